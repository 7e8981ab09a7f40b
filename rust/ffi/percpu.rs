// SPDX-License-Identifier: GPL-2.0

//! The one step of the per-CPU lock that C callers do not share with Rust ones.

use crate::backend::UntypedPercpuLock;

/// Precedes the end of a lock, whose last writer may still be inside its unlock.
#[no_mangle]
#[link_section = ".sched.text"]
extern "C" fn __percpu_psrwlock_wait_until_idle(lock: &UntypedPercpuLock) {
    lock.gate().wait_until_idle();
}
