// SPDX-License-Identifier: GPL-2.0

//! The one copy of the slow paths in the kernel, with the contention tracepoints around them.
//!
//! `c_shim/module.c` exports these under their plain names, for the guards in other modules. Those
//! that wait are in the scheduler's text, for the reason that `c_shim/contention.c` gives.

use super::object::UntypedLock;
use crate::algorithm::map::{Context, Map};
use crate::algorithm::masks::Masks;
use crate::algorithm::sift::Place;
use crate::algorithm::wait::{GaveUp, Wait};
use crate::bindings as c;
use crate::linux::Linux;
use kernel::error::code::EINTR;

/// Runs a wait between `contention_begin` and `contention_end`.
#[inline(always)]
pub(crate) fn traced<T>(
    lock: &UntypedLock,
    write: bool,
    ctx: Option<Context>,
    wait: impl FnOnce() -> Result<T, GaveUp>,
) -> Result<T, GaveUp> {
    let (address, spins) = (lock.as_ptr().cast(), ctx != Some(Context::Preemptible));
    // SAFETY: The address is that of a lock, which outlives the wait.
    unsafe { c::__psrw_helper_contention_begin(address, write, spins) };
    let result = wait();
    let err = if result.is_ok() { 0 } else { EINTR.to_errno() };
    // SAFETY: The tracepoint only records the address.
    unsafe { c::__psrw_helper_contention_end(address, err) };
    result
}

#[cold]
#[inline(never)]
#[export_name = "psrwlock_rust_read_lock"]
#[link_section = ".sched.text"]
pub(crate) fn read_lock(
    lock: &UntypedLock,
    map: Map,
    ctx: Option<Context>,
    wait: Wait,
    seen: u32,
) -> Result<Place, GaveUp> {
    let slow = || lock.raw().read_lock_slow(map, ctx, wait, seen);
    if wait == Wait::Never {
        slow()
    } else {
        traced(lock, false, ctx, slow)
    }
}

/// For a late reader, or for an early one whose fast path failed.
#[cold]
#[inline(never)]
#[export_name = "psrwlock_rust_read_unlock"]
pub(crate) fn read_unlock(lock: &UntypedLock, place: Place) {
    match place {
        Place::Early => lock.raw().read_unlock_slow(),
        Place::Late(_) => lock.raw().read_unlock(place),
    }
}

#[cold]
#[inline(never)]
#[export_name = "psrwlock_rust_write_lock"]
#[link_section = ".sched.text"]
pub(crate) fn write_lock(
    lock: &UntypedLock,
    map: Map,
    wait: Wait,
    masks: &mut Masks<Linux>,
) -> Result<(), GaveUp> {
    let mut slow = || lock.raw().write_lock_slow(map, wait, masks);
    if wait == Wait::Never {
        slow()
    } else {
        traced(lock, true, Some(map.writer()), slow)
    }
}

#[cold]
#[inline(never)]
#[export_name = "psrwlock_rust_write_unlock"]
pub(crate) fn write_unlock(lock: &UntypedLock, masks: &mut Masks<Linux>) {
    lock.raw().write_unlock_slow(masks);
}

#[inline(never)]
#[export_name = "psrwlock_rust_downgrade"]
pub(crate) fn downgrade(lock: &UntypedLock, map: Map, masks: &mut Masks<Linux>) {
    lock.raw().downgrade(map, masks);
}

/// C calls this one too.
#[inline(never)]
#[no_mangle]
pub(crate) extern "C" fn __psrwlock_is_contended(lock: &UntypedLock) -> bool {
    lock.raw().is_contended()
}
