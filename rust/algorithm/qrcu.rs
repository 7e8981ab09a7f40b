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
//! Flipping is only for progress: it steers new readers away from the counter that is waited for.

use super::map::{Context, Map};
use super::masks::Masks;
use super::platform::{Atomic, Atomic32, AtomicRmw, Event, Key};
use super::scalable::Fences;
use super::sleep::sleep_on;
use super::wait::Wait;
use super::RawLock;
use crate::bindings as c;
use core::sync::atomic::Ordering::{Relaxed, Release};

/// In a counter: the updater sleeps until it has no readers.
const SLEEPING: u32 = c::PSRW_QRCU_SLEEPING;
/// In a counter: one reader.
pub(crate) const READER: u32 = c::PSRW_QRCU_READER;

/// The map of the updaters' lock, which makes a mutex of it.
const MUTEX: Map = Map::new(Context::Preemptible, &[Context::Preemptible]);

/// The words of one domain, all zero in a new one. This is C's `struct qrcu_state`.
///
/// `<linux/qrcu.h>` has the same read side for C callers.
#[repr(C)]
#[derive(Default)]
pub(crate) struct RawQrcu<P: Fences> {
    pub(crate) counters: [P::Atomic; 2],
    /// The index of the counter that new readers join.
    pub(crate) current: P::Atomic,
    /// Held by the one updater that may flip `current` and sleep on a counter.
    updaters: RawLock<P>,
}

impl<P: Fences> RawQrcu<P> {
    /// Begins a read section. Returns the index of its counter, and what that held before.
    #[inline(always)]
    pub(crate) fn read_lock(&self) -> (u32, u32) {
        let index = self.current.load(Relaxed);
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

    /// Wakes the updater that sleeps on the counter at this address.
    pub(crate) fn wake_updater(counter: Key) {
        P::count(Event::WAKEUP);
        P::wake_all(counter);
    }

    /// Sleeps until every read section that had begun has ended. `irqs` is any value: it is unused.
    #[inline(always)]
    pub(crate) fn synchronize(&self, irqs: P::Irqs) {
        // Pairs with the fence in `read_lock`.
        P::fence();
        let [first, second] = &self.counters;
        if first.load(Relaxed) >= READER || second.load(Relaxed) >= READER {
            self.wait_for_readers(irqs);
        }
        // Pairs with the release in `read_unlock`. We may have seen it without sleeping or locking.
        P::fence();
    }

    #[cold]
    fn wait_for_readers(&self, irqs: P::Irqs) {
        let mut masks = Masks::new(irqs);
        if !self.updaters.write_lock_fast(MUTEX, &mut masks) {
            let _ = self
                .updaters
                .write_lock_slow(MUTEX, Wait::Forever, &mut masks);
        }

        // A reader that chose its counter before the last flip may have joined it only since.
        let current = self.current.load(Relaxed);
        self.drain(current ^ 1);
        self.current.store(current ^ 1, Relaxed);
        self.drain(current);

        if !self.updaters.write_unlock_fast(MUTEX, &mut masks) {
            self.updaters.write_unlock_slow(&mut masks);
        }
    }

    /// Sleeps until a counter that is not current has been seen without readers.
    fn drain(&self, index: u32) {
        let counter = self.counter(index);
        let _ = sleep_on::<P>(counter, SLEEPING, Wait::Forever, |word| word < READER);
        if counter.load(Relaxed) & SLEEPING != 0 {
            counter.fetch_sub(SLEEPING, Relaxed);
        }
    }

    #[inline(always)]
    pub(crate) fn counter(&self, index: u32) -> &P::Atomic {
        &self.counters[index as usize % 2]
    }
}
