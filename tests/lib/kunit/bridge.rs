// SPDX-License-Identifier: GPL-2.0

//! KUnit suites in Rust, on both series: the long-term one has no `#[kunit_tests]` and no threads.
//!
//! Each suite is a crate, which takes this file as a module and ends in a [`suite!`].

#![allow(dead_code, reason = "no suite uses all of it")]

use core::ptr::from_ref;
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};
use kernel::bindings::{kunit, kunit_case, kunit_suite};
use kernel::error::to_result;
use kernel::ffi::{c_char, c_void};
use kernel::prelude::*;
use psrwlock::Context;

/// C's `struct deadline`.
#[repr(C)]
struct Deadline {
    left_ns: i64,
    longest_poll_ns: i64,
    polled: u64,
}

type Callback = unsafe extern "C" fn(*mut c_void);
type ThreadCallback = unsafe extern "C" fn(*mut c_void, u32);

// `Context` and `enum lock_access` both number the contexts by `PSRW_PRIO_*`.
unsafe extern "C" {
    pub(crate) fn bridge_run(test: *mut c_void, body: extern "C" fn() -> i32);
    pub(crate) safe fn bridge_fail(line: u32);
    #[link_name = "bridge_is_in"]
    pub(crate) safe fn is_in(context: Context) -> bool;
    safe fn bridge_mask(context: Context);
    safe fn bridge_unmask(context: Context);
    safe fn bridge_deadline_in(ms: u32) -> Deadline;
    safe fn bridge_deadline_passed(deadline: &mut Deadline) -> bool;
    #[link_name = "bridge_sleep"]
    pub(crate) safe fn sleep_us(us: u32);
    fn bridge_threads(count: u32, f: ThreadCallback, arg: *mut c_void) -> i32;
    fn run_in_interrupt(context: Context, f: Callback, arg: *mut c_void);
    fn partner_start(f: Callback, arg: *mut c_void) -> bool;
    fn partner_blocks() -> bool;
    fn partner_sleeps() -> bool;
    fn partner_signal(fatal: bool);
    fn partner_returns() -> bool;
}

/// Fails the running case unless the condition holds, and goes on. For any thread or interrupt.
macro_rules! check {
    ($holds:expr) => {
        if !$holds {
            $crate::bridge::bridge_fail(line!());
        }
    };
}

/// Defines the suite `$suite`, with a case for each function. A body may use `?`.
macro_rules! suite {
    ($suite:literal, $(fn $name:ident() $body:block)*) => {
        $(
            /// # Safety
            ///
            /// `test` must be the test that is running.
            unsafe extern "C" fn $name(test: *mut kernel::bindings::kunit) {
                extern "C" fn body() -> i32 {
                    let body = || -> Result {
                        $body
                        Ok(())
                    };
                    body().map_or_else(Error::to_errno, |()| 0)
                }
                // SAFETY: By the contract above.
                unsafe { $crate::bridge::bridge_run(test.cast(), body) }
            }
        )*

        const _: () = {
            use core::ptr::addr_of_mut;
            use kernel::bindings::{kunit_case, kunit_suite};
            use $crate::bridge::{new_case, new_suite, LAST_CASE};

            static mut CASES: [kunit_case; [$(stringify!($name)),*].len() + 1] =
                [$(new_case(concat!(stringify!($name), "\0"), $name),)* LAST_CASE];
            static mut SUITE: kunit_suite = new_suite($suite, addr_of_mut!(CASES).cast());

            // This is where `kunit_test_suite()` would put it. Newer compilers give the section of
            // a `#[used]` item a flag, which can keep the linker from joining it to C's.
            #[export_name = concat!($suite, "_entry")]
            #[link_section = ".kunit_test_suites"]
            static mut ENTRY: *mut kunit_suite = addr_of_mut!(SUITE);
        };
    };
}

// SAFETY: All zeroes is a valid `kunit_case`, and the one that ends a list.
pub(crate) const LAST_CASE: kunit_case = unsafe { core::mem::zeroed() };

/// `name` ends with a NUL.
pub(crate) const fn new_case(
    name: &'static str,
    run: unsafe extern "C" fn(*mut kunit),
) -> kunit_case {
    kunit_case {
        run_case: Some(run),
        name: name.as_ptr().cast(),
        ..LAST_CASE
    }
}

pub(crate) const fn new_suite(name: &str, cases: *mut kunit_case) -> kunit_suite {
    // SAFETY: All zeroes is a valid `kunit_suite`, with no name and no hooks.
    let mut suite: kunit_suite = unsafe { core::mem::zeroed() };
    let mut at = 0;
    while at < name.len() {
        suite.name[at] = name.as_bytes()[at] as c_char;
        at += 1;
    }
    suite.test_cases = cases;
    suite
}

/// The argument for a callback, which only reads through it.
fn erase<F>(f: &F) -> *mut c_void {
    from_ref(f).cast_mut().cast()
}

/// # Safety
///
/// `f` must point to a live `F`.
unsafe extern "C" fn call<F: Fn()>(f: *mut c_void) {
    // SAFETY: By the contract above.
    unsafe { (*f.cast::<F>())() }
}

/// Calls `f` with `context` masked.
pub(crate) fn masked<R>(context: Context, f: impl FnOnce() -> R) -> R {
    bridge_mask(context);
    let result = f();
    bridge_unmask(context);
    result
}

/// Calls `f` in a hardirq of this CPU.
pub(crate) fn in_hardirq<F: Fn() + Sync>(f: F) {
    // SAFETY: `f` may be shared, and the interrupt is over when this returns.
    unsafe { run_in_interrupt(Context::Hardirq, call::<F>, erase(&f)) }
}

/// Calls `f` on each of `count` threads, all at once.
pub(crate) fn on_threads<F: Fn() + Sync>(count: u32, f: F) -> Result {
    /// # Safety
    ///
    /// As for [`call`].
    unsafe extern "C" fn thread<F: Fn()>(f: *mut c_void, _index: u32) {
        // SAFETY: By the contract above.
        unsafe { call::<F>(f) }
    }
    // SAFETY: `f` may be shared, and the threads have ended when this returns.
    to_result(unsafe { bridge_threads(count, thread::<F>, erase(&f)) })
}

fn within(ms: u32, condition: impl Fn() -> bool) -> bool {
    let mut deadline = bridge_deadline_in(ms);
    while !bridge_deadline_passed(&mut deadline) {
        if condition() {
            return true;
        }
        core::hint::spin_loop();
    }
    condition()
}

/// Spins until `condition` holds. Returns false at a deadline.
pub(crate) fn soon(condition: impl Fn() -> bool) -> bool {
    within(10_000, condition)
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
            unsafe { partner_start(call::<F>, erase(f)) }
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
        let mut result = Ok(());
        // SAFETY: The partner was started above. It borrows from this frame, which must stay.
        while !unsafe { partner_returns() } {
            result = Err(EBUSY);
        }
        result
    }

    pub(crate) fn cue(&self) {
        self.cued.store(true, SeqCst);
    }

    pub(crate) fn finishes(&self) -> bool {
        soon(|| self.done.load(SeqCst))
    }

    /// Whether it is still not done a moment from now.
    pub(crate) fn stays_out(&self) -> bool {
        !within(5, || self.done.load(SeqCst))
    }

    /// Cues it, and tells whether it is still not done several grace periods later.
    pub(crate) fn blocks(&self) -> bool {
        self.cue();
        // SAFETY: `run` lends out `self` only between the start and the join.
        unsafe { partner_blocks() }
    }

    /// The caller sleeps too, since a waiter may spin for as long as the lock's owner runs.
    pub(crate) fn falls_asleep(&self) -> bool {
        soon(|| {
            sleep_us(1000);
            // SAFETY: `run` lends out `self` only between the start and the join.
            unsafe { partner_sleeps() }
        })
    }

    pub(crate) fn signal(&self, fatal: bool) {
        // SAFETY: `run` lends out `self` only between the start and the join.
        unsafe { partner_signal(fatal) }
    }
}
