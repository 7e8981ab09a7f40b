// SPDX-License-Identifier: GPL-2.0

//! The sift: the readers inside, by context, while writers wait for them.
//!
//! Those that were inside when it began are *early*, and may be of any context. So are those that
//! enter at the first stage, where writers wait with nothing masked. The others are *late*, and are
//! counted a second time under their context. A writer shuts a context only when no early reader is
//! left and no late one below it, and then waits for the late readers that it has.
//!
//! | Bits  | Holds                                                     |
//! |-------|-----------------------------------------------------------|
//! | 0-2   | [`OPEN`], [`UNSURE`] and [`WATCHED`]                      |
//! | 3-4   | the stage: above the first, the highest context shut out  |
//! | 5-40  | the late readers of each of three contexts                |
//! | 41-63 | all readers; a copy of the uncontended word's count field |
//!
//! A sift belongs to no writer. Any of them may take its next step, which is one exchange on this
//! word. Only a writer that has shut a context must stay, masked, for as long as that stage lasts.

use super::map::Context::{self, Hardirq, NonPreemptible, Preemptible, Softirq};
use super::platform::{Atomic, Atomic32, AtomicRmw, Platform};
use super::sleep::Rooms;
use super::uc::{self, check_for_leaks, readers, MOVING, SIFTING, WRITER};
use super::wait::Role;
use super::RawLock;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

/// Readers are counted here. Without it, only the late counts have a meaning.
const OPEN: u64 = 1;
/// Some of the count is in the uncontended word, so no writer may go by it.
const UNSURE: u64 = 2;
/// A writer sleeps until the last early reader has left.
const WATCHED: u64 = 4;
const STAGE_SHIFT: u32 = 3;
const STAGE: u64 = 3 << STAGE_SHIFT;
const LATE_SHIFT: u32 = 5;
const LATE_BITS: u32 = 12;
/// The most late readers of one context. Any more are counted as early.
pub(crate) const MOST_LATE: u64 = (1 << LATE_BITS) - 1;
const READER: u64 = (uc::READER as u64) << u32::BITS;
const LATE_COUNTS: u64 = READER - (1 << LATE_SHIFT);

const LATE_CONTEXTS: [Context; 3] = [NonPreemptible, Softirq, Hardirq];

/// One late reader of `ctx`.
const fn late(ctx: Context) -> u64 {
    1 << (LATE_SHIFT + (ctx as u32 - 1) * LATE_BITS)
}

/// Where a reader is counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    /// In the uncontended word, or in the sift while there is one.
    Early,
    /// That, and among the late readers of a context.
    Late(Context),
}

/// What a sift needs next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Need {
    /// A few steps of the writer that begins or ends it.
    Moment,
    /// Readers to leave, which are early or have been shut out.
    Time,
    /// A writer to shut this context.
    Shut(Context),
    /// A writer to take the lock.
    Take,
}

/// A value of the sift's word.
#[derive(Clone, Copy)]
pub(crate) struct Sift(pub(crate) u64);

impl Sift {
    /// The stage that it has reached.
    pub(crate) fn stage(self) -> Context {
        Context::from_bits((self.0 >> STAGE_SHIFT) as u32)
    }

    /// Whether a reader may enter at `stage`.
    pub(super) fn admits(self, stage: Context) -> bool {
        self.0 & OPEN != 0 && !self.is_shut_to(stage)
    }

    /// Whether a writer has shut out the readers that enter at `stage`.
    pub(super) fn is_shut_to(self, stage: Context) -> bool {
        self.stage() != Preemptible && self.stage() >= stage
    }

    /// Whether any reader inside may be of the lowest context.
    fn has_early_readers(self) -> bool {
        let late: u64 = LATE_CONTEXTS.map(|ctx| self.late(ctx)).iter().sum();
        self.0 & OPEN != 0 && self.0 / READER != late
    }

    pub(crate) fn need(self) -> Need {
        if self.0 & (OPEN | UNSURE) != OPEN {
            return Need::Moment;
        }
        if self.has_early_readers() {
            return Need::Time;
        }
        match LATE_CONTEXTS.into_iter().find(|&ctx| self.late(ctx) != 0) {
            Some(lowest) if lowest > self.stage() => Need::Shut(lowest),
            Some(_) => Need::Time,
            None => Need::Take,
        }
    }

    fn late(self, ctx: Context) -> u64 {
        (self.0 / late(ctx)) & MOST_LATE
    }

    /// All its readers, as the uncontended word counts them.
    fn count(self) -> u32 {
        readers((self.0 >> u32::BITS) as u32)
    }

    /// Where a reader that entered at `stage` would be counted.
    fn place(self, stage: Context) -> Place {
        if stage == Preemptible || self.late(stage) == MOST_LATE {
            Place::Early
        } else {
            Place::Late(stage)
        }
    }
}

/// What a reader in `place` adds to the late counts.
fn lateness(place: Place) -> u64 {
    match place {
        Place::Early => 0,
        Place::Late(ctx) => late(ctx),
    }
}

/// The readers' side.
impl<P: Platform> RawLock<P> {
    pub(super) fn sift(&self) -> Sift {
        Sift(self.sift.load(Relaxed))
    }

    /// Takes the lock for reading, unless `stage` is shut or the sift is over.
    pub(super) fn enter_sift(&self, stage: Context) -> Option<Place> {
        let enter = |word: u64| {
            let added = READER + lateness(Sift(word).place(stage));
            Sift(word).admits(stage).then(|| word.wrapping_add(added))
        };
        // Pairs with the release in `begin_sift`, which passes on the last write section.
        let old = self.sift.update(Acquire, enter).ok()?;
        if old & UNSURE == 0 {
            check_for_leaks(Sift(old).count());
        }
        Some(Sift(old).place(stage))
    }

    /// Ends a read section, after which the lock may be freed. If there is no sift, it fails, and
    /// the reader is an early one in the uncontended word.
    pub(super) fn leave_sift(&self, place: Place) -> bool {
        let address = self.address();
        let leave = |word: u64| {
            let counted = if word & OPEN != 0 { READER } else { 0 };
            let word = word.wrapping_sub(counted + lateness(place));
            let is_watched = Sift(word).has_early_readers();
            word & !if is_watched { 0 } else { WATCHED }
        };
        // Pairs with the acquire in `end_sift` or `undo_sift`.
        let old = self.sift.change(Release, leave);
        if old & !leave(old) & WATCHED != 0 {
            address.wake(Rooms::inside(Role::Writer));
        }
        old & OPEN != 0
    }

    /// Makes an early reader of a late one. Enough of those can starve a writer.
    pub(super) fn make_early(&self, ctx: Context) {
        self.sift.fetch_add(late(ctx).wrapping_neg(), Relaxed);
    }
}

/// The writers' side. The count moves with interrupts off, since other writers spin meanwhile, and
/// each word is opened before the other is closed, so that no reader has to.
impl<P: Platform> RawLock<P> {
    /// Begins a sift, unless the uncontended word has changed from `uc`, which has no writer.
    pub(super) fn begin_sift(&self, uc: u32) -> bool {
        P::with_irqs_off(|| {
            // Pairs with the release that ended the last write section, or undid the last sift.
            if self.uc.cmpxchg(uc, uc | MOVING, Acquire).is_err() {
                return false;
            }
            // Pairs with the acquire in `enter_sift`.
            self.sift.fetch_add(OPEN | UNSURE, Release);
            // The acquire pairs with the release of each reader that has left by the fast path. The
            // release pairs with the acquire of whoever sees the bit: it must find the sift open.
            let uc = self.uc.fetch_add(SIFTING - MOVING, AcqRel);
            let count = u64::from(readers(uc)) << u32::BITS;
            // Pairs with the acquire in `end_sift` or `undo_sift`.
            self.sift.fetch_add(count.wrapping_sub(UNSURE), Release);
            true
        })
    }

    /// Shuts out `ctx` and all below it, if the word is still `sift`. The caller has masked `ctx`.
    pub(super) fn shut(&self, sift: Sift, ctx: Context) -> bool {
        let shut = (sift.0 & !STAGE) | ((ctx as u64) << STAGE_SHIFT);
        self.sift.cmpxchg(sift.0, shut, Relaxed).is_ok()
    }

    /// Takes the lock for writing, if there is a sift that has no readers.
    pub(super) fn end_sift(&self) -> bool {
        let end = |word: u64| (Sift(word).need() == Need::Take).then_some(0);
        // Pairs with the releases in `leave_sift` and `begin_sift`.
        if self.sift.update(Acquire, end).is_err() {
            return false;
        }
        let discard = readers(self.uc.fetch_add(WRITER.wrapping_sub(SIFTING), Relaxed));
        self.uc.fetch_sub(discard, Relaxed);
        true
    }

    /// Asks the last early reader for a wakeup. Returns whether there is one to ask.
    pub(super) fn watch_sift(&self) -> bool {
        let watch = |word: u64| {
            (word & UNSURE == 0 && Sift(word).has_early_readers()).then_some(word | WATCHED)
        };
        self.sift.update(Relaxed, watch).is_ok()
    }

    /// Moves the count back to the uncontended word, unless another writer has taken the sift beyond
    /// `stage`. The writers that sleep until it has no readers are woken.
    pub(super) fn undo_sift(&self, stage: Context) {
        let claim = |word: u64| {
            let is_ours = word & (OPEN | UNSURE) == OPEN && Sift(word).stage() == stage;
            is_ours.then_some((word & !STAGE) | UNSURE)
        };
        let asleep = P::with_irqs_off(|| {
            // Pairs with the last release in `begin_sift`: we must find its `SIFTING`.
            self.sift.update(Acquire, claim).ok()?;
            let discard = readers(self.uc.fetch_sub(SIFTING - MOVING, Relaxed));
            // Pairs with the release in `leave_sift`, on behalf of the next writer.
            let sift = Sift(self.sift.change(Acquire, |word| word & LATE_COUNTS));
            Some(self.step_down(sift.count().wrapping_sub(discard)))
        });
        self.address().wake(asleep.unwrap_or(Rooms::NONE));
    }
}
