// SPDX-License-Identifier: GPL-2.0

//! The fast paths of [`PsRwLock::read_any`](crate::PsRwLock::read_any), at one call each.
//!
//! Rust reaches both the preemption count and the kernel's atomics through calls, and four of those
//! cost more than `read_lock()` and `read_unlock()` do. So here C does both steps at once.

use crate::algorithm::map::Map;
use crate::algorithm::uc::{READ_SLOW, SIFTING};
use crate::algorithm::wait::{GaveUp, Wait};
use crate::bindings as c;
use crate::debug::lockdep;
use crate::guard::PreemptOff;
use crate::slow;
use crate::untyped::{Place, UntypedLock};

/// Disables preemption, and does what [`UntypedLock::read_lock`] does for no fixed context.
#[inline(always)]
pub(crate) fn lock(
    lock: &UntypedLock,
    map: Map,
    subclass: u32,
) -> Result<(Place, PreemptOff), GaveUp> {
    // SAFETY: The lock is initialised, and `map` is its own.
    let seen = unsafe { c::__psrw_helper_enter_any(lock.as_ptr(), map.bits(), subclass) };
    // SAFETY: That call has disabled preemption.
    let preempt = unsafe { PreemptOff::adopt() };
    let mut place = Place::Early;
    if seen & READ_SLOW != 0 {
        lockdep!(__psrw_dep_contended(lock, 0));
        place = slow::read_lock(lock, map, None, Wait::Forever, seen)?;
    }
    lockdep!(__psrw_dep_acquired(lock));
    Ok((place, preempt))
}

/// Does what [`UntypedLock::read_unlock`] does, and enables preemption.
#[inline(always)]
pub(crate) fn unlock(lock: &UntypedLock, place: Place, preempt: PreemptOff) {
    if place != Place::Early {
        return lock.read_unlock(place);
    }
    // SAFETY: The lock is initialised, and the caller hands over an early read section.
    if unsafe { c::__psrw_helper_leave_any(lock.as_ptr()) } & SIFTING == 0 {
        // That call has enabled preemption.
        core::mem::forget(preempt);
    } else {
        slow::read_unlock(lock, place);
    }
}
