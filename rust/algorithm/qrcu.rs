// SPDX-License-Identifier: GPL-2.0

//! QRCU, after Oleg Nesterov's of 2006: sleepable RCU whose grace periods cost next to nothing.
//!
//! A reader counts itself in one of two counters, and stays there until it leaves. So an updater
//! that has seen each counter at zero, at whatever two moments, has outlasted every reader that was
//! inside when it began. That argument needs no lock and does not care which counter is current.
//!
//! The original adds one to the current counter, and moves that bias when it flips. An updater that
//! adds up the counters without the lock can then miss the bias, and mistake a reader for it. Here
//! the counters hold readers alone, which also spares a reader the original's retry loop.
//!
//! A *flip* steers new readers to the other counter, so that the one they leave can drain. Any
//! updater may flip, once it has seen the counter that is not current at zero. So each flip vouches
//! for such a sight, and updaters that wait together share them. None of them waits for another.

use super::platform::{Atomic, Atomic32, AtomicRmw, Event, Key};
use super::scalable::Fences;
use super::sleep::sleep_on;
use super::wait::Wait;
use crate::bindings as c;
use core::cell::Cell;
use core::sync::atomic::Ordering::{Relaxed, Release};

/// In a counter: updaters sleep until it has no readers.
const SLEEPING: u32 = c::PSRW_QRCU_SLEEPING;
/// In a counter: one reader.
pub(crate) const READER: u32 = c::PSRW_QRCU_READER;

/// The words of one domain, all zero in a new one. This is C's `struct qrcu_state`.
///
/// `<linux/qrcu.h>` has the same read side for C callers.
#[repr(C)]
#[derive(Default)]
pub(crate) struct RawQrcu<P: Fences> {
    pub(crate) counters: [P::Atomic; 2],
    /// How many flips there have been. Its lowest bit names the *current* counter, which new
    /// readers join. As with a seqcount, nobody may stand still for exactly 2³² steps of it.
    pub(crate) flips: P::Atomic,
}

impl<P: Fences> RawQrcu<P> {
    /// Begins a read section. Returns the index of its counter, and what that held before.
    #[inline(always)]
    pub(crate) fn read_lock(&self) -> (u32, u32) {
        let index = self.flips.load(Relaxed) % 2;
        let seen = self.counter(index).fetch_add(READER, Relaxed);
        // Pairs with the first fence in `synchronize`: it sees us, or we see its caller's update.
        P::fence_after_rmw();
        (index, seen)
    }

    /// Ends a read section, and returns whether to call [`Self::wake_updater`]. Either way the
    /// domain may already be freed.
    #[inline(always)]
    #[must_use]
    pub(crate) fn read_unlock(&self, index: u32) -> bool {
        // Pairs with the second fence in `synchronize`.
        self.counter(index).fetch_sub(READER, Release) == READER | SLEEPING
    }

    /// Wakes the updaters that sleep on the counter at this address.
    pub(crate) fn wake_updater(counter: Key) {
        P::count(Event::WAKEUP);
        P::wake_all(counter);
    }

    /// Sleeps until every read section that had begun has ended.
    #[inline(always)]
    pub(crate) fn synchronize(&self) {
        // Pairs with the fence in `read_lock`.
        P::fence();
        let [first, second] = &self.counters;
        if first.load(Relaxed) >= READER || second.load(Relaxed) >= READER {
            self.wait_for_readers();
        }
        // Pairs with the release in `read_unlock`, or with that of a flip which vouches for it.
        P::fence();
    }

    #[cold]
    #[link_section = ".sched.text"]
    fn wait_for_readers(&self) {
        let first = self.flips.load(Relaxed);
        let mut is_pending = self
            .counters
            .each_ref()
            .map(|it| it.load(Relaxed) >= READER);
        let mut flips = first;
        loop {
            // The first flip may rest on a sight from before we began. The next two cannot.
            if self.drain(flips) || flips != first {
                is_pending[!flips as usize % 2] = false;
            }
            if is_pending == [false; 2] {
                return;
            }
            self.flip(flips);
            flips = flips.wrapping_add(1);
        }
    }

    /// Sleeps until the counter that is not current after so many `flips` has been seen without
    /// readers. Returns true if the caller saw that, and false if whoever made the next flip did.
    #[inline(always)]
    fn drain(&self, flips: u32) -> bool {
        let (counter, is_empty) = (self.counter(!flips), Cell::new(false));
        // Pairs with the fence in `read_lock`, for the updaters that began before the last flip.
        P::fence();
        let has_flipped = || {
            // Pairs with the fence in `flip`: it sees our flag, or we see the flip.
            P::fence();
            self.flips.load(Relaxed) != flips
        };
        let _ = sleep_on::<P>(counter, SLEEPING, Wait::Forever, |word| {
            is_empty.set(word < READER);
            is_empty.get() || has_flipped()
        });
        Self::clear_flag(counter);
        is_empty.get()
    }

    /// Follows [`Self::drain`], and makes its counter current unless another updater has done so.
    fn flip(&self, flips: u32) {
        // Pairs with the second fence in `synchronize`, and passes on what `drain` has acquired.
        let result = self.flips.cmpxchg(flips, flips.wrapping_add(1), Release);
        if result.is_ok() {
            // Pairs with the second fence in `drain`.
            P::fence();
            // A reader may have joined that counter late, having chosen it before the last flip.
            // Those who sleep for that one would now wait for new readers as well.
            Self::clear_flag(self.counter(!flips));
        }
    }

    /// Clears [`SLEEPING`], and wakes those who rely on it, unless the last reader has done so.
    fn clear_flag(counter: &P::Atomic) {
        let clear = |word: u32| (word & SLEEPING != 0).then_some(word & !SLEEPING);
        if counter
            .update(Relaxed, clear)
            .is_ok_and(|old| old >= READER)
        {
            Self::wake_updater(counter.key());
        }
    }

    #[inline(always)]
    pub(crate) fn counter(&self, index: u32) -> &P::Atomic {
        &self.counters[index as usize % 2]
    }
}
