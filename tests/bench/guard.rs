// SPDX-License-Identifier: GPL-2.0

//! The benchmark's row for the Rust guard, compiled as any other module would compile it.

use core::ptr;
use kernel::prelude::*;
use psrwlock::Context::{Hardirq, NonPreemptible, Softirq};
use psrwlock::{new_psrwlock, PsRwLock};

/// The map of the `psrwlock_irq` row.
const MAP: u32 = psrwlock::map(NonPreemptible, &[NonPreemptible, Softirq, Hardirq]);

/// Large enough for the allocator to give it a cache line of its own.
type Lock = PsRwLock<[u8; 64], MAP>;

/// Written only while the benchmark has no threads.
static mut LOCK: Option<Pin<KBox<Lock>>> = None;

/// # Safety
///
/// No other function of this file may be running.
#[no_mangle]
unsafe extern "C" fn bench_guard_init() -> i32 {
    match KBox::pin_init(new_psrwlock!([0; 64]), GFP_KERNEL) {
        Ok(lock) => {
            // SAFETY: By the contract above.
            unsafe { LOCK = Some(lock) };
            0
        }
        Err(err) => err.to_errno(),
    }
}

/// # Safety
///
/// No other function of this file may be running.
#[no_mangle]
unsafe extern "C" fn bench_guard_exit() {
    // SAFETY: By the contract above.
    unsafe { LOCK = None };
}

#[no_mangle]
extern "C" fn bench_guard_read_pairs(n: u32) {
    // SAFETY: The two functions that write it promise not to run beside this one.
    if let Some(lock) = unsafe { &*ptr::addr_of!(LOCK) } {
        let lock: &Lock = lock;
        for _ in 0..n {
            drop(lock.read_any());
        }
    }
}
