// SPDX-License-Identifier: GPL-2.0

//! The parked readers: those that a sifting writer has turned away.
//!
//! When the writer takes the lock it *grants* them the next phase: it moves their count to the
//! uncontended word and flips a bit to tell them. One bit is enough, since no other writer can take
//! the lock and flip it back until each of them has noticed and left.
//!
//! A writer that gives up cannot do that, for the next might give up too and flip the bit back. But
//! the lock must not look idle to other writers until the readers wake. So it leaves a proxy in the
//! uncontended word, as it does for [`super::late`] readers.

use super::platform::{Atomic, AtomicRmw, Platform};
use super::uc::{readers, READER};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

const PHASE: u32 = 1;
/// The count has a proxy, and is above zero.
const ORPHANED: u32 = 2;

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

    /// Takes a reader off the count. Returns whether it must remove a reader from the uncontended
    /// word: itself if a writer has counted it in already, or else the proxy.
    pub(super) fn leave(&self, phase: Phase) -> bool {
        let has_proxy_to_itself = |word: u32| word & !PHASE == READER | ORPHANED;
        let leave = |word: u32| match word & PHASE == phase.0 {
            true if has_proxy_to_itself(word) => Some(phase.0),
            true => Some(word - READER),
            false => None,
        };
        // A reader that fails goes on to unlock. That is a release, so it cannot pass this load and
        // get ahead of the writer's `WRITER`.
        self.0
            .update(Relaxed, leave)
            .map_or(true, has_proxy_to_itself)
    }

    /// For a writer that gives up. Returns whether it must add a proxy.
    pub(super) fn orphan(&self) -> bool {
        let mark = |word: u32| Some(word | if readers(word) == 0 { 0 } else { ORPHANED });
        let (Ok(old) | Err(old)) = self.0.update(Relaxed, mark);
        readers(old) != 0
    }

    /// For a writer that is about to sift. Returns whether it must remove a proxy.
    pub(super) fn adopt(&self) -> bool {
        let unmark = |word: u32| (word & ORPHANED != 0).then(|| word - ORPHANED);
        self.0.update(Relaxed, unmark).is_ok()
    }

    /// Ends the phase, and returns its readers. For a writer that has just set `WRITER`.
    pub(super) fn grant(&self) -> u32 {
        let next = !self.0.load(Relaxed) & PHASE;
        // Pairs with the acquire in `is_granted`.
        readers(self.0.swap(next, Release))
    }
}
