// SPDX-License-Identifier: GPL-2.0

//! The late readers of one context: those that entered while a writer was at a lower stage.
//!
//! They stay counted here until they unlock. The writer waits for them only after it has shut
//! their context out, so readers that overlap cannot keep it waiting.
//!
//! A writer that gives up cannot move them back to the uncontended word, because each will come
//! here to unlock. It leaves one *proxy* reader there for all of them. The last to leave takes the
//! proxy along, unless the next writer has taken the count over first.

use super::platform::{Atomic, AtomicRmw, Platform};
use super::uc::{check_for_leaks, readers, READER};
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

/// A writer is about, and has not yet come to this stage.
const OPEN: u32 = 1;
/// While the count is above zero, it has a proxy.
const ORPHANED: u32 = 2;

/// The count of one context's late readers.
#[repr(transparent)]
#[derive(Default)]
pub(crate) struct Late<P: Platform>(P::Atomic);

impl<P: Platform> Late<P> {
    /// Admits readers from now on. Returns whether the caller must remove a proxy.
    pub(super) fn open(&self) -> bool {
        // Pairs with the acquire in `try_enter`, and passes on the last write section.
        let (Ok(old) | Err(old)) = self.0.update(Release, |word| Some(readers(word) | OPEN));
        readers(old) != 0
    }

    /// Admits no more readers.
    pub(super) fn shut(&self) {
        self.0.fetch_sub(OPEN, Relaxed);
    }

    /// Admits no more readers, for a writer that gives up. Returns whether it must add a proxy.
    pub(super) fn orphan(&self) -> bool {
        // Pairs with the release in `leave`, on behalf of the next writer.
        readers(self.0.fetch_add(ORPHANED - OPEN, Acquire)) != 0
    }

    /// Whether [`Self::try_enter`] is worth a try.
    pub(super) fn is_open(&self) -> bool {
        self.0.load(Relaxed) & OPEN != 0
    }

    /// Whether every reader has left.
    pub(super) fn is_empty(&self) -> bool {
        // Pairs with the release in `leave`.
        readers(self.0.load(Acquire)) == 0
    }

    /// Takes the lock for reading, unless this context is shut out.
    pub(super) fn try_enter(&self) -> bool {
        let enter = |word: u32| (word & OPEN != 0).then(|| word + READER);
        // Pairs with the release in `open`.
        let entered = self.0.update(Acquire, enter);
        entered.map(check_for_leaks).is_ok()
    }

    /// Ends a read section. Returns whether the caller must remove the proxy; if not, the lock may
    /// already be freed.
    pub(super) fn leave(&self) -> bool {
        // The release pairs with `is_empty` and `orphan`. The acquire pairs with the other readers'
        // release here, so that the proxy's departure covers their sections too.
        self.0.fetch_sub(READER, AcqRel) == READER | ORPHANED
    }
}
