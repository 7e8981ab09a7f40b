// SPDX-License-Identifier: GPL-2.0

//! A waiter, and what it sees. Readers and writers wait alike: first in [`super::short`], and if
//! that is not enough in [`super::long`].
//!
//! A waiter has disabled preemption once. It undoes that whenever it pauses in a long wait.

use super::map::{Context, Map};
use super::platform::{Atomic, Atomic32, Platform};
use super::turns::{Role, Turns};
use super::uc::{CONTENDED, PASSED};
use super::RawLock;
use crate::bindings as c;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

/// What may end a wait before the lock is taken. Only a waiter that can sleep heeds signals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub(crate) enum Wait {
    /// Do not wait at all.
    Never = c::PSRW_WAIT_NEVER,
    /// Nothing.
    Forever = c::PSRW_WAIT_FOREVER,
    /// Any signal.
    Interruptible = c::PSRW_WAIT_INTERRUPTIBLE,
    /// A fatal signal.
    Killable = c::PSRW_WAIT_KILLABLE,
    /// Nothing, but the waiter may be frozen while it sleeps.
    Freezable = c::PSRW_WAIT_FREEZABLE,
}

/// A wait ended without the lock, as its [`Wait`] allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GaveUp;

/// Why an attempt to enter has failed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Obstacle {
    /// It is somebody else's turn.
    Turn,
    /// Somebody holds the lock.
    Holder,
    /// Something that the waiter must stay awake for.
    Moment,
}

/// What a waiter may do with its CPU.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Manner {
    /// Nothing but keep it.
    Atomic,
    /// Lose it to a task that preempts it.
    Preemptible,
    /// That, or give it up.
    Sleepy,
}

/// Somebody who waits for a lock.
pub(super) struct Waiter<'a, P: Platform> {
    pub(super) lock: &'a RawLock<P>,
    pub(super) map: Map,
    pub(super) role: Role,
    pub(super) manner: Manner,
    pub(super) wait: Wait,
}

/// What a waiter sees when it polls.
#[derive(Clone, Copy)]
pub(super) struct View {
    pub(super) uc: u32,
    pub(super) turns: Turns,
}

impl View {
    /// Whether a writer has a *claim*: its wait is short, and it has set `CONTENDED` to be next.
    #[inline]
    pub(super) fn is_claimed(self) -> bool {
        self.uc & CONTENDED != 0 && self.turns.is_empty()
    }
}

impl<P: Platform> Waiter<'_, P> {
    /// Whether one that could sleep had better spin. With no writer to watch, `is_fresh` decides.
    pub(super) fn may_spin(
        &self,
        preemptions: &mut Option<usize>,
        is_fresh: impl FnOnce() -> bool,
    ) -> bool {
        if (self.role == Role::Reader && !P::readers_spin()) || P::need_resched(preemptions) {
            return false;
        }
        let has_owner = self.map.top() == Context::Preemptible;
        match has_owner.then(|| self.lock.owner.load(Relaxed)) {
            None | Some(0) => is_fresh(),
            Some(task) => P::is_running(task),
        }
    }
}

impl<P: Platform> RawLock<P> {
    #[inline]
    pub(super) fn turns(&self) -> Turns {
        Turns(self.turns.load(Relaxed))
    }

    #[inline]
    pub(super) fn view(&self) -> View {
        // Pairs with the release that ends a write section, and with those that set `CONTENDED` and
        // `SIFTING`: the turns and the sift are no older than those bits.
        let uc = self.uc.load(Acquire);
        let turns = self.turns();
        View { uc, turns }
    }

    /// Makes `CONTENDED` say whether anybody has a ticket. The caller has last left it `is_set`.
    ///
    /// If that takes the bit from the first in the queue, it will set it again.
    #[inline]
    pub(super) fn mend_contended(&self, mut is_set: bool) {
        while is_set == self.turns().is_empty() {
            is_set = !is_set;
            // These pair with each other and with `Waiter::join`: the last to change the bit sees
            // every change to the turns that came with an earlier one.
            if is_set {
                self.uc.or(CONTENDED, AcqRel);
            } else {
                self.uc.and(!(CONTENDED | PASSED), AcqRel);
            }
        }
    }
}
