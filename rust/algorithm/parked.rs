// SPDX-License-Identifier: GPL-2.0

//! The parked readers: those that a sifting writer has turned away.
//!
//! When the writer takes the lock it *grants* them the next phase: it moves their count to the
//! uncontended word and flips a bit to tell them. One bit is enough, since no other writer can take
//! the lock and flip it back until each of them has noticed and left.

use super::platform::{Atomic, AtomicRmw, Platform};
use super::uc::{readers, READER};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

const PHASE: u32 = 1;

/// The phase in which a reader parked.
#[derive(Clone, Copy)]
pub(super) struct Phase(u32);

/// The count of parked readers.
#[repr(transparent)]
#[derive(Default)]
pub(crate) struct Parked<P: Platform>(P::Atomic);

impl<P: Platform> Parked<P> {
    /// Parks a reader.
    pub(super) fn join(&self) -> Phase {
        Phase(self.0.fetch_add(READER, Relaxed) & PHASE)
    }

    /// Whether a writer has counted in the readers that parked in `phase`.
    pub(super) fn is_granted(&self, phase: Phase) -> bool {
        // Pairs with the release in `grant`: the reader must go on to see that writer's `WRITER`.
        self.0.load(Acquire) & PHASE != phase.0
    }

    /// Takes a reader off the count, unless a writer has already counted it in.
    pub(super) fn try_leave(&self, phase: Phase) -> bool {
        let leave = |word: u32| (word & PHASE == phase.0).then(|| word - READER);
        // A reader that fails goes on to unlock. That is a release, so it cannot pass this load and
        // get ahead of the writer's `WRITER`.
        self.0.update(Relaxed, leave).is_ok()
    }

    /// Ends the phase, and returns its readers. For a writer that has just set `WRITER`.
    pub(super) fn grant(&self) -> u32 {
        let next = !self.0.load(Relaxed) & PHASE;
        // Pairs with the acquire in `is_granted`.
        readers(self.0.swap(next, Release))
    }
}
