// SPDX-License-Identifier: GPL-2.0

//! The state of a [`Gate`], which turns readers off their fast path for as long as writers need that.
//!
//! Readers look at one word with preemption off, and take the fast path if it is zero. A grace
//! period lies between the word leaving zero and any writer going ahead, and another between the
//! last writer leaving and the word returning to zero. So readers need no barriers, and a writer
//! that comes before the word has returned waits for no grace period at all.
//!
//! | Writers | Flags                   | Meaning                   | When the grace period is over |
//! |---------|-------------------------|---------------------------|-------------------------------|
//! | none    | none                    | the fast path is open     |                               |
//! | some    | [`PENDING`]             | readers may not know yet  | [`PASSED`]                    |
//! | some    | [`PASSED`]              | writers may go ahead      |                               |
//! | some    | [`PASSED`], [`PENDING`] | they came back in time    | [`PASSED`]                    |
//! | none    | [`PENDING`]             | the writers have left     | the fast path opens           |
//! | none    | [`PENDING`], [`STALE`]  | one left after it began   | another begins                |
//!
//! Every step is one atomic change of the word, so nothing here masks interrupts or spins.

use super::percpu::Gate;
use super::platform::{Atomic, Atomic32, AtomicRmw, Event};
use super::scalable::{Callback, PerCpu};
use super::sleep::sleep_on;
use super::wait::{GaveUp, Wait};
use core::sync::atomic::Ordering::{AcqRel, Relaxed};

/// A grace period is under way. Whoever sets this starts it, and has the use of the head.
const PENDING: u32 = 1;
/// A whole grace period has gone by since the word was last zero.
const PASSED: u32 = 2;
/// The last writer left after the pending grace period began, so that one does not cover it.
const STALE: u32 = 4;
/// Somebody sleeps until the end of a grace period.
const SLEEPING: u32 = 8;
/// One writer between [`Gate::enter`] and [`Gate::reopen`].
const WRITER: u32 = 16;

impl<P: PerCpu> Gate<P> {
    /// Whether a reader may take its fast path. The answer holds until it enables preemption.
    #[inline(always)]
    pub(crate) fn is_open(&self) -> bool {
        self.state.load(Relaxed) == 0
    }

    /// Whether any writer has entered and not yet left. A hint.
    pub(crate) fn has_writers(&self) -> bool {
        self.state.load(Relaxed) >= WRITER
    }

    /// Closes the fast path, and sleeps until all that readers did on it can be seen.
    ///
    /// # Safety
    ///
    /// From now on `self` must stay in place until [`Self::settle`] or [`Self::wait_until_idle`]
    /// has returned.
    #[inline(always)]
    pub(super) unsafe fn enter(&self, wait: Wait) -> Result<(), GaveUp> {
        if self.change(|word| if word == 0 { PENDING } else { word } + WRITER) == 0 {
            if wait == Wait::Forever {
                // No signal can end this, but unlike a callback it heeds `rcu_expedited`.
                P::synchronize_rcu();
                self.grace_period_over();
            } else {
                // SAFETY: We set `PENDING`, and the caller keeps `self` in place.
                unsafe { P::call_rcu(self) };
            }
        }
        sleep_on::<P>(&self.state, SLEEPING, wait, |word| word & PASSED != 0)
            .inspect_err(|_| self.reopen())
    }

    /// Undoes a successful [`Self::enter`], in any context. The gate opens a grace period or two
    /// after the last writer has called this. `self` may be freed before this returns.
    pub(crate) fn reopen(&self) {
        let old = self.change(|word| match word - WRITER {
            rest if rest >= WRITER => rest,
            rest if rest & PENDING != 0 => rest | STALE,
            rest => rest | PENDING,
        });
        if old - WRITER < WRITER && old & PENDING == 0 {
            // SAFETY: We set `PENDING`, and the caller of `enter` keeps `self` in place.
            unsafe { P::call_rcu(self) };
        }
    }

    /// Sleeps until the fast path is open. A writer may still be on its way to [`Self::reopen`].
    #[inline(always)]
    pub(crate) fn wait_until_idle(&self) {
        let _ = sleep_on::<P>(&self.state, SLEEPING, Wait::Forever, |word| word == 0);
    }

    /// Sleeps until no callback is pending. Writers that have entered must never leave.
    #[inline(always)]
    pub(crate) fn settle(&self) {
        let _ = sleep_on::<P>(&self.state, SLEEPING, Wait::Forever, |word| {
            word & PENDING == 0
        });
    }

    /// Changes the word, and returns what it was.
    fn change(&self, change: impl Fn(u32) -> u32) -> u32 {
        // The changes pair with each other, and with the acquire in `sleep_on`. So a grace period
        // begins after every write section that it is to cover, and is over for whoever sees that.
        self.state.change(AcqRel, change)
    }
}

// SAFETY: That is the gate's head, which only whoever has set `PENDING` may use.
unsafe impl<P: PerCpu> Callback for Gate<P> {
    const HEAD: usize = core::mem::offset_of!(Self, head);

    /// Takes the step that [`PENDING`] stood for.
    fn grace_period_over(&self) {
        let key = self.state.key();
        // Whoever sees `PASSED` also sees this.
        self.collect();
        let old = self.change(|word| match word & !(WRITER - 1) {
            0 if word & STALE == 0 => 0,
            0 => PASSED | PENDING,
            writers => writers | PASSED,
        });
        if old < WRITER && old & STALE != 0 {
            // SAFETY: We kept `PENDING`, and the caller of `enter` keeps `self` in place.
            unsafe { P::call_rcu(self) };
        }
        if old & SLEEPING != 0 {
            P::count(Event::WAKEUP);
            P::wake_all(key);
        }
    }
}
