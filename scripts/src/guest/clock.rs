// SPDX-License-Identifier: GPL-2.0

//! Tells an x86 guest how fast its clock runs, so that `mdelay()` and `udelay()` are right.
//!
//! A parallel guest reads the host's time stamp counter. Left to itself, its kernel times that
//! counter against an emulated timer while the host interrupts it, and can be wrong by any factor.

use std::sync::LazyLock;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use crate::kernel::Kernel;

static HOST_KHZ: LazyLock<u64> = LazyLock::new(|| {
    let (start, first) = sample();
    thread::sleep(Duration::from_millis(50));
    let (end, last) = sample();
    (last.wrapping_sub(first) as f64 / (end - start).as_secs_f64() / 1e3) as u64
});

/// The words for the command line of `kernel`.
pub(super) fn cmdline(kernel: &Kernel) -> Result<String> {
    let hz = kernel.config()?.value("HZ").parse::<u64>();
    let (khz, hz) = (*HOST_KHZ, hz.context("the kernel has no CONFIG_HZ")?);
    Ok(format!("tsc_early_khz={khz} lpj={}", khz * 1000 / hz))
}

/// The time and the counter at one moment: of several tries, the one that was disturbed least.
fn sample() -> (Instant, u64) {
    let tries = [(); 16].map(|()| (Instant::now(), counter(), Instant::now()));
    let best = tries.into_iter().min_by_key(|(from, _, to)| *to - *from);
    best.map(|(time, count, _)| (time, count))
        .expect("there were tries")
}

fn counter() -> u64 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: Every x86-64 CPU has the instruction, and it touches no memory.
    return unsafe { std::arch::x86_64::_rdtsc() };
    #[cfg(not(target_arch = "x86_64"))]
    unreachable!("only an x86-64 host has the toolchain")
}
