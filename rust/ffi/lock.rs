// SPDX-License-Identifier: GPL-2.0

//! The slow paths of C callers, as `<linux/psrwlock/calls.h>` declares them.
//!
//! C has no guards. So a reader's place goes into a note on its CPU, and a writer's masks go into
//! the lock.
//!
//! `__psread_*` and `__pswrite_*` are called by `<linux/psrwlock/fast.h>` alone, which passes a live
//! lock and its own map, and calls each at the point where the fast path left off.

use crate::algorithm::map::{Context, Map};
use crate::algorithm::masks::Masks;
use crate::algorithm::wait::{GaveUp, Wait};
use crate::backend::plain::slow;
use crate::backend::UntypedLock;
use crate::bindings as c;
use crate::linux::{Irqs, Linux};
use kernel::error::code::EINTR;
use kernel::ffi::c_int;

fn to_errno(result: Result<(), GaveUp>) -> c_int {
    result.map_or(EINTR.to_errno(), |()| 0)
}

#[no_mangle]
#[link_section = ".sched.text"]
extern "C" fn __psread_lock_slow(
    lock: &UntypedLock,
    map: u32,
    ctx: u32,
    wait: Wait,
    seen: u32,
) -> c_int {
    let ctx = (ctx != c::PSRW_PRIO_ANY).then(|| Context::from_bits(ctx));
    let place = slow::read_lock(lock, Map::from_bits(map), ctx, wait, seen);
    to_errno(place.map(|place| lock.raw().note(place)))
}

#[no_mangle]
extern "C" fn __psread_unlock_slow(lock: &UntypedLock) {
    lock.raw().read_unlock_slow();
}

#[no_mangle]
extern "C" fn __psread_unlock_noted(lock: &UntypedLock) {
    lock.raw().read_unlock_noted();
}

#[no_mangle]
#[link_section = ".sched.text"]
extern "C" fn __pswrite_lock_slow(lock: &UntypedLock, map: u32, wait: Wait) -> c_int {
    let mut masks = Masks::new(Irqs::Saved(0));
    let result = slow::write_lock(lock, Map::from_bits(map), wait, &mut masks);
    if let (Context::Hardirq, Irqs::Saved(flags)) = (masks.level, masks.irqs) {
        // SAFETY: A writer that has risen this far holds the lock, and the field is the holder's.
        unsafe { (*lock.as_ptr()).state.__bindgen_anon_1.irq_flags = flags };
    }
    to_errno(result)
}

/// Takes a C writer's masks back out of the lock.
///
/// # Safety
///
/// The caller must hold `lock` for writing.
unsafe fn take_masks(lock: &UntypedLock, map: Map) -> Masks<Linux> {
    let mut masks = Masks::new(Irqs::Saved(0));
    masks.level = map.top();
    if masks.level == Context::Hardirq {
        // SAFETY: The field is the holder's, and on this map the union holds the flags.
        masks.irqs = Irqs::Saved(unsafe { (*lock.as_ptr()).state.__bindgen_anon_1.irq_flags });
    }
    masks
}

/// # Safety
///
/// The caller must hold `lock` for writing.
#[no_mangle]
unsafe extern "C" fn __pswrite_unlock_slow(lock: &UntypedLock, map: u32) {
    // SAFETY: By the contract above.
    let mut masks = unsafe { take_masks(lock, Map::from_bits(map)) };
    slow::write_unlock(lock, &mut masks);
}

/// # Safety
///
/// The caller must hold `lock` for writing.
#[no_mangle]
unsafe extern "C" fn __pswrite_downgrade(lock: &UntypedLock, map: u32) {
    let map = Map::from_bits(map);
    // SAFETY: By the contract above.
    let mut masks = unsafe { take_masks(lock, map) };
    slow::downgrade(lock, map, &mut masks);
}
