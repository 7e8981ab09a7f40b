// SPDX-License-Identifier: GPL-2.0

//! The early readers: those that were inside when a writer began to sift.
//!
//! They are of any context, so the writer waits for them at its first stage. A reader may leave
//! before the writer has moved it here; the count then wraps below zero until the writer adds it.

use super::platform::{Atomic, AtomicRmw, Event, Platform};
use super::uc::readers;
use super::wait::{GaveUp, Waiter};
use core::sync::atomic::Ordering::{Relaxed, Release};

/// No writer has given up since the count began, and moved it back to the uncontended word.
const OPEN: u32 = 1;
/// The writer sleeps until the count is zero.
const SLEEPING: u32 = 2;

/// The count of early readers.
#[repr(transparent)]
#[derive(Default)]
pub(crate) struct Early<P: Platform>(P::Atomic);

impl<P: Platform> Early<P> {
    /// Starts to count, from zero. For the writer, before it sets `SIFTING`.
    pub(super) fn open(&self) {
        self.0.store(OPEN, Relaxed);
    }

    /// Adds the readers that the writer found in the uncontended word.
    pub(super) fn take_over(&self, count: u32) {
        self.0.fetch_add(count, Relaxed);
    }

    /// Adds `delta` for a reader, unless the count has gone back to the uncontended word.
    ///
    /// The lock may be freed as soon as the count has dropped.
    pub(super) fn try_add(&self, delta: u32) -> bool {
        let key = self.0.key();
        let add = |word: u32| (word & OPEN != 0).then(|| word.wrapping_add(delta));
        // Pairs with the acquire in `wait_until_empty`. Later writers are ordered by the release of
        // the fast path that the reader has tried first.
        let Ok(old) = self.0.update(Release, add) else {
            return false;
        };
        if old & SLEEPING != 0 && readers(old.wrapping_add(delta)) == 0 {
            P::count(Event::WAKEUP);
            P::wake_all(key);
        }
        true
    }

    /// Whether there is nobody to wait for. A hint.
    pub(super) fn is_empty(&self) -> bool {
        readers(self.0.load(Relaxed)) == 0
    }

    /// Waits for the last early reader to leave.
    pub(super) fn wait_until_empty(&self, waiter: &Waiter<'_, P>) -> Result<(), GaveUp> {
        waiter.until(&self.0, SLEEPING, |word| readers(word) == 0)
    }

    /// Stops counting, and returns the readers that remain. For a writer that gives up: after one
    /// that succeeds, no reader is left to come here.
    pub(super) fn close(&self) -> u32 {
        readers(self.0.swap(0, Relaxed))
    }
}
