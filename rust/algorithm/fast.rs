// SPDX-License-Identifier: GPL-2.0

//! The fast paths: one atomic operation on the uncontended word, and a branch.
//!
//! `<linux/psrwlock/fast.h>` has the same steps for C callers. When one fails, the caller goes on
//! to the slow path of the same name.

use super::map::{Context, Map};
use super::masks::Masks;
use super::platform::{Atomic, Atomic32, AtomicRmw, Platform};
use super::uc::{READER, READ_SLOW, SIFTING, WRITER};
use super::RawLock;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

impl<P: Platform> RawLock<P> {
    /// Enters as an early reader, or returns the word that [`Self::read_lock_slow`] needs.
    #[inline(always)]
    pub(crate) fn read_lock_fast(&self) -> Result<(), u32> {
        // Pairs with the release in `write_unlock_fast` or `step_down`.
        let seen = self.uc.fetch_add(READER, Acquire);
        if seen & READ_SLOW == 0 {
            Ok(())
        } else {
            Err(seen)
        }
    }

    /// Leaves as an early reader. On success the lock may already be freed.
    #[inline(always)]
    #[must_use]
    pub(crate) fn read_unlock_fast(&self) -> bool {
        // Pairs with the acquire in `write_lock_fast`, or the one that sets `SIFTING`.
        self.uc.fetch_sub(READER, Release) & SIFTING == 0
    }

    /// Takes an idle lock for writing, or changes nothing.
    #[inline(always)]
    #[must_use]
    pub(crate) fn write_lock_fast(&self, map: Map, masks: &mut Masks<P>) -> bool {
        masks.set(map.top());
        // Pairs with the release that ended each earlier section.
        if self.uc.cmpxchg(0, WRITER, Acquire).is_err() {
            masks.set(Context::Preemptible);
            return false;
        }
        self.set_owner(map, P::current_task);
        true
    }

    /// Ends a write section, unless there may be somebody to wake. On success the lock may already
    /// be freed.
    #[inline(always)]
    #[must_use]
    pub(crate) fn write_unlock_fast(&self, map: Map, masks: &mut Masks<P>) -> bool {
        self.set_owner(map, || 0);
        // Either release pairs with the acquire of each later holder.
        if !map.has_sleepers() {
            self.uc.clear_low_byte_release();
        } else if self.uc.cmpxchg(WRITER, 0, Release).is_err() {
            return false;
        }
        masks.set(Context::Preemptible);
        true
    }

    /// Whether anybody holds the lock or is in the act of taking it.
    #[inline]
    pub(crate) fn is_locked(&self) -> bool {
        self.uc.load(Relaxed) != 0
    }

    /// Tells spinners which task to watch, on a map where the writer can be preempted.
    #[inline(always)]
    pub(super) fn set_owner(&self, map: Map, task: impl FnOnce() -> usize) {
        if map.top() == Context::Preemptible {
            self.owner.store(task(), Relaxed);
        }
    }
}
