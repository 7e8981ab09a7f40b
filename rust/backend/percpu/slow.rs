// SPDX-License-Identifier: GPL-2.0

//! All of the per-CPU lock that is out of line, for C and Rust callers alike.
//!
//! `<linux/psrwlock/percpu_calls.h>` declares these for C, and `c_shim/percpu.c` exports them.

use super::object::{Token, UntypedPercpuLock};
use crate::algorithm::map::{Context, Map};
use crate::algorithm::wait::{GaveUp, Wait};
use crate::backend::contract::Backend;
use crate::backend::debug::{lockdep, might_sleep, NO_NEST};
use crate::backend::plain::slow::traced;
use crate::bindings as c;
use kernel::error::code::EINTR;
use kernel::ffi::c_int;

/// Reads the shared lock. Returns a token, or an error number if `wait` lets it give up.
#[cold]
#[inline(never)]
#[no_mangle]
#[link_section = ".sched.text"]
pub(super) extern "C" fn __percpu_psread_lock_slow(
    lock: &UntypedPercpuLock,
    map: u32,
    ctx: u32,
    wait: Wait,
    subclass: u32,
) -> c_int {
    let map = Map::from_bits(map);
    let ctx = (ctx != c::PSRW_PRIO_ANY).then(|| Context::from_bits(ctx));
    lock.shared()
        .read_lock(map, ctx, wait, subclass)
        .map_or(EINTR.to_errno(), |place| Token::shared(place).0)
}

/// Ends a read section, of which lockdep has already been told.
#[cold]
#[inline(never)]
#[no_mangle]
pub(super) extern "C" fn __percpu_psread_unlock_slow(lock: &UntypedPercpuLock, token: Token) {
    match token.place() {
        Some(place) => lock.shared().raw().read_unlock(place),
        None => lock.gate().read_unlock_slow(),
    }
}

/// The first half of a write lock. Returns 0 or `-EINTR`.
#[inline(never)]
#[no_mangle]
#[link_section = ".sched.text"]
pub(super) extern "C" fn __percpu_pswrite_close(
    lock: &UntypedPercpuLock,
    map: u32,
    wait: Wait,
    subclass: u32,
) -> c_int {
    might_sleep();
    // This wait is for readers of every stage, so a deadlock must be reported before it.
    lockdep!(__pswrite_dep_check(lock.shared(), map, subclass, NO_NEST));
    close(lock, wait).map_or_else(|GaveUp| EINTR.to_errno(), |()| 0)
}

/// A frame of its own, so that perf finds every caller in C at the same depth.
#[inline(never)]
#[link_section = ".sched.text"]
fn close(lock: &UntypedPercpuLock, wait: Wait) -> Result<(), GaveUp> {
    // SAFETY: The lock stays in place until it is destroyed or dropped, and both wait as required.
    let close = || unsafe { lock.gate().close(wait) };
    traced(lock.shared(), true, Some(Context::Preemptible), close)
}

/// The second half of a write unlock.
#[inline(never)]
#[no_mangle]
pub(super) extern "C" fn __percpu_pswrite_reopen(lock: &UntypedPercpuLock) {
    lock.gate().reopen();
}

#[inline(never)]
#[no_mangle]
pub(super) extern "C" fn __percpu_psrwlock_is_contended(lock: &UntypedPercpuLock) -> bool {
    lock.gate().has_writers()
}

/// Ends a Rust lock. No call can be in progress, but a write guard may have been forgotten.
#[inline(never)]
#[export_name = "psrwlock_rust_percpu_drop"]
#[link_section = ".sched.text"]
pub(super) fn drop_lock(lock: &mut UntypedPercpuLock) {
    might_sleep();
    lock.gate().settle();
    // SAFETY: The lock is initialised, and nothing will use it again.
    unsafe { c::__percpu_psrwlock_free(lock.as_ptr()) };
}
