// SPDX-License-Identifier: GPL-2.0

//! Both locks on `PREEMPT_RT`: calls of `c_shim/rt.c`, which masks nothing. The per-CPU lock has no
//! gate there, and `<linux/psrwlock/percpu_rt.h>` says why.

use super::contract::Backend;
use super::debug::{context_bits, lockdep, NO_NEST};
use crate::algorithm::map::{Context, Map};
use crate::algorithm::masks::Masks;
use crate::algorithm::platform::Platform;
use crate::algorithm::wait::{GaveUp, Wait};
use crate::bindings as c;
use crate::linux::class::Class;
use crate::linux::compat::pin_init_from_closure;
use crate::linux::{Irqs, Linux};
use kernel::prelude::{Error, PinInit};
use kernel::types::Opaque;

/// Where a reader is counted. Given the map, C can tell.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    map: Map,
    /// The reader has disabled softirqs.
    bh_off: bool,
}

impl Place {
    /// For a reader that is about to enter.
    #[inline(always)]
    fn new(map: Map, ctx: u32) -> Self {
        // SAFETY: This may be called wherever the lock may, and `end` undoes it.
        let bh_off = unsafe { c::__psread_hold_off_softirqs(map.bits(), ctx) };
        Self { map, bh_off }
    }

    /// For a reader that has left, or has not got in.
    #[inline(always)]
    fn end(self) {
        if self.bh_off {
            Linux::bh_enable();
        }
    }
}

/// C's `struct psrwlock`. `PER_CPU` only keeps the two kinds of lock apart as types.
///
/// # Invariants
///
/// It is initialised and pinned. Every call on it passes the same map.
#[repr(transparent)]
pub struct RtLock<const PER_CPU: bool>(Opaque<c::psrwlock>);

pub(crate) type UntypedLock = RtLock<false>;
pub(crate) type UntypedPercpuLock = RtLock<true>;

impl UntypedLock {
    /// Makes an idle lock.
    #[inline]
    pub(crate) fn new(class: &'static Class) -> impl PinInit<Self> {
        Self::idle(class)
    }
}

impl UntypedPercpuLock {
    /// Makes an idle lock. Here it cannot fail.
    #[inline]
    pub(crate) fn new(class: &'static Class) -> impl PinInit<Self, Error> {
        Self::idle(class)
    }
}

impl<const PER_CPU: bool> RtLock<PER_CPU> {
    #[inline]
    fn idle<E>(class: &'static Class) -> impl PinInit<Self, E> {
        let init = move |slot: *mut Self| {
            // SAFETY: `slot` is valid for writes, and the lock stays there.
            unsafe {
                c::__psrwlock_init(slot.cast());
                class.admit(slot.cast());
            }
            Ok(())
        };
        // SAFETY: The closure always initialises the slot.
        unsafe { pin_init_from_closure(init) }
    }

    #[inline(always)]
    pub(crate) fn as_ptr(&self) -> *mut c::psrwlock {
        self.0.get()
    }

    #[inline(always)]
    pub(crate) fn write_trylock(&self, map: Map) -> Result<Masks<Linux>, GaveUp> {
        // SAFETY: By the type's invariants.
        writer(unsafe { c::__pswrite_trylock(self.as_ptr(), map.bits()) })
    }

    /// Turns a write section into one of a reader in `ctx`.
    #[inline(always)]
    pub(crate) fn downgrade(&self, map: Map, ctx: Option<Context>, _: &mut Masks<Linux>) -> Place {
        let place = Place::new(map, context_bits(ctx));
        // SAFETY: A guard cannot leave its task, so this one holds the lock for writing.
        unsafe { c::__pswrite_downgrade_to(self.as_ptr(), map.bits(), context_bits(ctx)) };
        place
    }

    #[inline]
    pub(crate) fn is_locked(&self) -> bool {
        // SAFETY: By the type's invariants.
        unsafe { c::__psrwlock_is_locked(self.as_ptr()) }
    }
}

// SAFETY: The kernel's locks give that exclusion, and belong to no thread while they are idle.
unsafe impl<const PER_CPU: bool> Backend for RtLock<PER_CPU> {
    type Place = Place;

    #[inline(always)]
    fn read_lock(
        &self,
        map: Map,
        ctx: Option<Context>,
        wait: Wait,
        subclass: u32,
    ) -> Result<Place, GaveUp> {
        let (lock, bits, ctx) = (self.as_ptr(), map.bits(), context_bits(ctx));
        let place = Place::new(map, ctx);
        // SAFETY: By the type's invariants.
        let (locked, crowded) = unsafe {
            let locked = match wait {
                Wait::Never => c::__psread_trylock(lock, bits, ctx),
                _ => c::__psread_lock(lock, bits, ctx, wait as u32, subclass) == 0,
            };
            (locked, c::__psrwlock_is_crowded(lock))
        };
        // Forgotten guards must not wrap the count of readers.
        assert!(!crowded, "psrwlock: too many forgotten guards");
        if !locked {
            place.end();
            return Err(GaveUp);
        }
        Ok(place)
    }

    #[inline(always)]
    fn read_unlock(&self, place: Place) {
        // SAFETY: A guard cannot leave its task, so this one holds the lock for reading. If it does
        // so in two ways, either keeps writers out, and it does not matter which ends first.
        unsafe { c::__psread_unlock(self.as_ptr(), place.map.bits()) };
        place.end();
    }

    #[inline(always)]
    fn write_lock(&self, map: Map, wait: Wait, subclass: u32) -> Result<Masks<Linux>, GaveUp> {
        let (lock, map) = (self.as_ptr(), map.bits());
        // SAFETY: By the type's invariants.
        writer(unsafe { c::__pswrite_lock(lock, map, wait as u32, subclass, NO_NEST) } == 0)
    }

    #[inline(always)]
    fn write_unlock(&self, map: Map, _: &mut Masks<Linux>) {
        // SAFETY: A guard cannot leave its task, so this one holds the lock for writing.
        unsafe { c::__pswrite_unlock(self.as_ptr(), map.bits()) }
    }

    #[inline(always)]
    fn disown(&self) {
        lockdep!(__psread_dep_disown(self));
    }

    #[inline(always)]
    fn adopt(&self) {
        lockdep!(__psread_dep_adopt(self));
    }

    #[inline]
    fn is_contended(&self) -> bool {
        // SAFETY: By the type's invariants.
        unsafe { c::__psrwlock_is_contended(self.as_ptr()) }
    }
}

/// The outcome of a write call.
#[inline(always)]
fn writer(locked: bool) -> Result<Masks<Linux>, GaveUp> {
    locked.then(|| Masks::new(Irqs::Counted)).ok_or(GaveUp)
}
