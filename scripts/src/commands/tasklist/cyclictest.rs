// SPDX-License-Identifier: GPL-2.0

//! A load with cyclictest beside it: a real-time thread on each CPU but the scanner's, which is the
//! last. Each asks to be woken every millisecond.

use anyhow::{ensure, Context, Result};

use super::load::Forks;
use crate::guest::{Guest, SETTLE_CLOCK};

/// Long enough to cover cyclictest's second, so that it measures nothing but the load.
pub const LOAD_MS: u32 = 1200;

/// What the toolchain needs.
pub const PACKAGE: &str = "rt-tests";

/// Makes `guest` ready for [`script`].
pub fn equip(guest: Guest<'_>) -> Guest<'_> {
    guest.program("/usr/bin/cyclictest").run(SETTLE_CLOCK)
}

/// The script for a guest with so many `cpus`, whose load has these `options` and `forkers`.
///
/// It does without `--mlockall`. The guest has no swap, and unlocking the threads' stacks keeps
/// preemption off for far longer than anything in the load does.
pub fn script(cpus: u32, options: &str, forkers: &str) -> String {
    let (threads, last) = (cpus - 1, cpus - 2);
    format!(
        "/load {options} {LOAD_MS} {forkers} &
         sleep 0.02; cyclictest --quiet --priority=90 --interval=1000 --distance=0 \
            --affinity=0-{last} --threads={threads} --duration=1
         wait $!"
    )
}

/// What [`script`] gives on one kernel.
pub struct Played {
    pub forks: Forks,
    pub wakeup_us: f64,
}

impl Played {
    /// Reads its output. A scan must have run if, and only if, the load `scans`.
    pub fn parse(cpus: u32, scans: bool, text: &str) -> Result<Self> {
        let forks = Forks::parse(text)?;
        ensure!(scans == (forks.scans > 0.0), "no scan ran during the load");
        let wakeup_us = worst_wakeup_us(cpus, text)?;
        Ok(Self { forks, wakeup_us })
    }
}

/// The greatest of the maxima in cyclictest's summary, which has a line for each thread.
fn worst_wakeup_us(cpus: u32, summary: &str) -> Result<f64> {
    let maximum = |line: &str| line.split_once("Max:")?.1.trim().parse::<u32>().ok();
    let maxima = Vec::from_iter(summary.lines().filter_map(maximum).filter(|&it| it > 0));
    let worst = maxima
        .iter()
        .max()
        .filter(|_| maxima.len() == cpus as usize - 1);
    let worst =
        worst.with_context(|| format!("cyclictest did not measure each CPU:\n{summary}"))?;
    Ok((*worst).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_thread_of_cyclictest_must_have_measured() {
        let line =
            |max: &u32| format!("T: 0 ( 71) P:90 I:1000 C: 9 Min: 5 Act: 6 Avg: 7 Max:{max:8}\n");
        let summary = |maxima: &[u32]| String::from_iter(maxima.iter().map(line));
        assert_eq!(
            worst_wakeup_us(4, &summary(&[20, 12345678, 30])).unwrap(),
            12345678.0
        );
        assert!(worst_wakeup_us(4, &summary(&[20, 30])).is_err());
        assert!(worst_wakeup_us(4, &summary(&[20, 0, 30])).is_err());
    }
}
