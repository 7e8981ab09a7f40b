// SPDX-License-Identifier: GPL-2.0

//! The calls on a plain lock: fast path, slow path and lockdep, put together as
//! `<linux/psrwlock/fast.h>` does for C.

use super::object::UntypedLock;
use super::slow;
use crate::algorithm::map::{Context, Map};
use crate::algorithm::masks::Masks;
use crate::algorithm::sift::Place;
use crate::algorithm::wait::{GaveUp, Wait};
use crate::backend::contract::Backend;
use crate::backend::debug::{context_bits, lockdep, might_sleep, NO_NEST};
use crate::linux::{Irqs, Linux};
#[cfg(not(PSRWLOCK_X86_ATOMIC))]
use crate::{algorithm::uc::READ_SLOW, backend::contract::PreemptOff, bindings as c};

impl UntypedLock {
    #[inline(always)]
    pub(crate) fn record_read(&self, map: Map, ctx: Option<Context>, subclass: u32, is_try: bool) {
        let (map, ctx) = (map.bits(), context_bits(ctx));
        lockdep!(__psread_dep_acquire(self, map, ctx, subclass, is_try));
    }

    /// Finishes a read that lockdep has recorded, and whose fast path had the outcome `fast`.
    #[inline(always)]
    fn finish_read(
        &self,
        fast: Result<(), u32>,
        map: Map,
        ctx: Option<Context>,
        wait: Wait,
    ) -> Result<Place, GaveUp> {
        let place = match fast {
            Ok(()) => Place::Early,
            Err(seen) => {
                lockdep!(__psrw_dep_contended(self, 0));
                // The freezer warns of a task that seems to hold a lock.
                if wait == Wait::Freezable {
                    lockdep!(__psread_dep_release(self));
                }
                let result = slow::read_lock(self, map, ctx, wait, seen);
                if wait == Wait::Freezable {
                    self.record_read(map, ctx, 0, true);
                }
                result.inspect_err(|_| {
                    lockdep!(__psread_dep_release(self));
                })?
            }
        };
        lockdep!(__psrw_dep_acquired(self));
        Ok(place)
    }

    #[inline(always)]
    fn read_trylock(&self, map: Map, ctx: Option<Context>) -> Result<Place, GaveUp> {
        let place = match self.raw().read_lock_fast() {
            Ok(()) => Place::Early,
            Err(seen) => slow::read_lock(self, map, ctx, Wait::Never, seen)?,
        };
        self.record_read(map, ctx, 0, true);
        Ok(place)
    }

    #[inline(always)]
    pub(crate) fn write_trylock(&self, map: Map) -> Result<Masks<Linux>, GaveUp> {
        let mut masks = Masks::new(Irqs::Counted);
        if !self.raw().write_lock_fast(map, &mut masks) {
            slow::write_lock(self, map, Wait::Never, &mut masks)?;
        }
        lockdep!(__pswrite_dep_acquire(self, map.bits(), 0, NO_NEST));
        Ok(masks)
    }

    /// Turns a write section into one of an early reader in `ctx`.
    #[inline(always)]
    pub(crate) fn downgrade(
        &self,
        map: Map,
        ctx: Option<Context>,
        masks: &mut Masks<Linux>,
    ) -> Place {
        lockdep!(__pswrite_dep_release(self));
        slow::downgrade(self, map, masks);
        self.record_read(map, ctx, 0, true);
        Place::Early
    }

    #[inline]
    pub(crate) fn is_locked(&self) -> bool {
        self.raw().is_locked()
    }
}

// SAFETY: The algorithm gives that exclusion, and its words belong to no thread.
unsafe impl Backend for UntypedLock {
    type Place = Place;

    #[inline(always)]
    fn read_lock(
        &self,
        map: Map,
        ctx: Option<Context>,
        wait: Wait,
        subclass: u32,
    ) -> Result<Place, GaveUp> {
        if wait == Wait::Never {
            return self.read_trylock(map, ctx);
        }
        if ctx == Some(Context::Preemptible) {
            might_sleep();
        }
        self.record_read(map, ctx, subclass, false);
        self.finish_read(self.raw().read_lock_fast(), map, ctx, wait)
    }

    #[inline(always)]
    fn read_unlock(&self, place: Place) {
        lockdep!(__psread_dep_release(self));
        if place != Place::Early || !self.raw().read_unlock_fast() {
            slow::read_unlock(self, place);
        }
    }

    // Where Rust reaches the preemption count and the kernel's atomics through calls, four of those
    // cost more than `read_lock()` and `read_unlock()` do. So there C does two steps at once.
    #[cfg(not(PSRWLOCK_X86_ATOMIC))]
    #[inline(always)]
    fn read_lock_any(&self, map: Map, subclass: u32) -> Result<(Place, PreemptOff), GaveUp> {
        // SAFETY: The lock is initialised, and `map` is its own.
        let seen = unsafe { c::__psrw_helper_arrive_any(self.as_ptr(), map.bits(), subclass) };
        // SAFETY: That call has disabled preemption.
        let preempt = unsafe { PreemptOff::adopt() };
        let fast = (seen & READ_SLOW == 0).then_some(()).ok_or(seen);
        Ok((self.finish_read(fast, map, None, Wait::Forever)?, preempt))
    }

    #[cfg(not(PSRWLOCK_X86_ATOMIC))]
    #[inline(always)]
    fn read_unlock_any(&self, place: Place, preempt: PreemptOff) {
        if place != Place::Early {
            return self.read_unlock(place);
        }
        // SAFETY: The lock is initialised, and the caller hands over an early read section.
        if unsafe { c::__psrw_helper_depart_any(self.as_ptr()) } {
            // That call has enabled preemption.
            core::mem::forget(preempt);
        } else {
            slow::read_unlock(self, place);
        }
    }

    #[inline(always)]
    fn write_lock(&self, map: Map, wait: Wait, subclass: u32) -> Result<Masks<Linux>, GaveUp> {
        if map.has_sleepers() {
            might_sleep();
        }
        let since = lockdep!(__pswrite_dep_check(self, map.bits(), subclass, NO_NEST));
        let mut masks = Masks::new(Irqs::Counted);
        let contended = !self.raw().write_lock_fast(map, &mut masks);
        if contended {
            slow::write_lock(self, map, wait, &mut masks)?;
        }
        lockdep!(__pswrite_dep_acquire(self, map.bits(), subclass, NO_NEST));
        if contended {
            lockdep!(__psrw_dep_contended(self, since));
        }
        lockdep!(__psrw_dep_acquired(self));
        Ok(masks)
    }

    #[inline(always)]
    fn write_unlock(&self, map: Map, masks: &mut Masks<Linux>) {
        lockdep!(__pswrite_dep_release(self));
        if !self.raw().write_unlock_fast(map, masks) {
            slow::write_unlock(self, masks);
        }
    }

    #[inline(always)]
    fn late_context(place: Place) -> Option<Context> {
        match place {
            Place::Early => None,
            Place::Late(ctx) => Some(ctx),
        }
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
        slow::__psrwlock_is_contended(self)
    }
}
