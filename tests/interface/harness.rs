// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for `partner.c` and `rust_cases.c`, which the tests call from their own thread.

use core::ptr::from_ref;
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};
use kernel::ffi::c_void;
use kernel::prelude::*;
use kernel::time::{delay::fsleep, Delta};
use psrwlock::Context;

const SECOND_NS: u64 = 1_000_000_000;

type Callback = unsafe extern "C" fn(*const c_void);

unsafe extern "C" {
    pub(crate) safe fn interface_fail(line: u32);
    #[link_name = "interface_is_in"]
    pub(crate) safe fn is_in(context: Context) -> bool;
    safe fn interface_mask(context: Context);
    safe fn interface_unmask(context: Context);
    safe fn interface_clock() -> u64;
    fn interface_in_hardirq(f: Callback, arg: *const c_void);
    fn partner_start(f: Callback, arg: *const c_void) -> bool;
    fn partner_sleeps() -> bool;
    fn partner_signal(fatal: bool);
    fn partner_join();
}

/// # Safety
///
/// `f` must point to a live `F`.
unsafe extern "C" fn call<F: Fn()>(f: *const c_void) {
    // SAFETY: By the contract above.
    unsafe { (*f.cast::<F>())() }
}

/// Calls `f` with `context` masked.
pub(crate) fn masked<R>(context: Context, f: impl FnOnce() -> R) -> R {
    interface_mask(context);
    let result = f();
    interface_unmask(context);
    result
}

/// Calls `f` in a hardirq of this CPU.
pub(crate) fn in_hardirq<F: Fn() + Sync>(f: F) {
    // SAFETY: `f` may be shared, and the interrupt is over when this returns.
    unsafe { interface_in_hardirq(call::<F>, from_ref(&f).cast()) }
}

fn within(ns: u64, condition: impl Fn() -> bool) -> bool {
    let start = interface_clock();
    while interface_clock() - start < ns {
        if condition() {
            return true;
        }
        core::hint::spin_loop();
    }
    condition()
}

/// Spins until `condition` holds. Returns false at a deadline.
pub(crate) fn soon(condition: impl Fn() -> bool) -> bool {
    within(10 * SECOND_NS, condition)
}

/// A thread on another CPU, which waits for its cue.
///
/// Only [`Partner::run`] makes one.
pub(crate) struct Partner {
    cued: AtomicBool,
    done: AtomicBool,
}

impl Partner {
    /// Calls `here`, and `there` in the partner once `here` has cued it or has returned.
    pub(crate) fn run(here: impl FnOnce(&Self), there: impl Fn() + Sync) -> Result {
        fn start<F: Fn() + Sync>(f: &F) -> bool {
            // SAFETY: `f` may be shared, and `run` keeps it until the thread has ended.
            unsafe { partner_start(call::<F>, from_ref(f).cast()) }
        }

        let partner = Self {
            cued: AtomicBool::new(false),
            done: AtomicBool::new(false),
        };
        let thread = || {
            soon(|| partner.cued.load(SeqCst));
            there();
            partner.done.store(true, SeqCst);
        };
        start(&thread).then_some(()).ok_or(ENODEV)?;
        here(&partner);
        partner.cue();
        // SAFETY: The partner was started above.
        unsafe { partner_join() };
        Ok(())
    }

    pub(crate) fn cue(&self) {
        self.cued.store(true, SeqCst);
    }

    pub(crate) fn finishes(&self) -> bool {
        soon(|| self.done.load(SeqCst))
    }

    /// Whether it is still not done a moment from now.
    pub(crate) fn stays_out(&self) -> bool {
        !within(SECOND_NS / 200, || self.done.load(SeqCst))
    }

    /// The caller sleeps too, since a waiter may spin for as long as the lock's owner runs.
    pub(crate) fn falls_asleep(&self) -> bool {
        soon(|| {
            fsleep(Delta::from_millis(1));
            // SAFETY: `run` lends out `self` only between the start and the join.
            unsafe { partner_sleeps() }
        })
    }

    pub(crate) fn signal(&self, fatal: bool) {
        // SAFETY: `run` lends out `self` only between the start and the join.
        unsafe { partner_signal(fatal) }
    }
}
