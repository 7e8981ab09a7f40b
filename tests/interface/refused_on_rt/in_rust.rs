// SPDX-License-Identifier: GPL-2.0

//! The calls that `PREEMPT_RT` refuses. They build for any other kernel.

use psrwlock::Context::{Hardirq, Preemptible};
use psrwlock::{map, PercpuPsRwLock, PsRwLock};

/// Writes a lock.
#[inline(never)]
pub fn write_plain(lock: &PsRwLock<u8, { map(Preemptible, &[Preemptible, Hardirq]) }>) -> bool {
    lock.write_interruptible().is_ok()
}

/// Writes a per-CPU lock.
#[inline(never)]
pub fn write_scalable(lock: &PercpuPsRwLock<u8, { map(Preemptible, &[Preemptible]) }>) -> bool {
    lock.write_interruptible().is_ok()
}
