// SPDX-License-Identifier: GPL-2.0

//! The short wait: spinning with preemption off, behind the queue and behind any claim.

use super::platform::{Atomic, Event, Platform, Timer};
use super::queue::Spot;
use super::turns::Ticket;
use super::uc::CONTENDED;
use super::wait::{Manner, View, Waiter};
use core::sync::atomic::Ordering::{Acquire, Relaxed};

/// How long a wait is short: a little more than it costs to sleep and be woken.
pub(crate) const SHORT_NS: u64 = 25_000;
/// The most that it can last in the queue, and again at its front, while those ahead get on.
pub(crate) const LONGEST_SPIN_NS: u64 = 1_500_000;
/// The polls in which a writer that spins will take a lock that has come free.
const HANDOVER_POLLS: u32 = 8;

impl<P: Platform> Waiter<'_, P> {
    /// Waits to be the first in the queue, unless there is nobody to wait behind.
    #[inline]
    pub(super) fn line_up(&self) -> Option<Spot<'_, P>> {
        for _ in 0..HANDOVER_POLLS.min(P::POLLS_PER_CHECK) {
            let uc = self.lock.uc.load(Relaxed);
            if !self.lock.queue.is_empty() {
                break;
            }
            if uc & CONTENDED == 0 {
                return None;
            }
            // A claim on a free lock is about to be used, so the queue is not worth its cache misses.
            if uc != CONTENDED {
                break;
            }
            P::delay(1);
        }
        Some(self.lock.queue.wait())
    }

    /// Repeats `attempt` while the wait is short, and draws a ticket if that is not enough. Then it
    /// gives up its `spot`, if it has one.
    #[inline]
    pub(super) fn briefly<T>(
        &self,
        mut spot: Option<Spot<'_, P>>,
        attempt: impl FnMut(View) -> Option<T>,
    ) -> Result<T, Ticket> {
        let result = self.spin(&mut spot, attempt).ok_or_else(|| self.join());
        if self.manner == Manner::Sleepy && result.is_ok() {
            P::count(Event::SPIN_WON);
        }
        result
    }

    #[inline]
    fn spin<T>(
        &self,
        spot: &mut Option<Spot<'_, P>>,
        mut attempt: impl FnMut(View) -> Option<T>,
    ) -> Option<T> {
        let (mut timer, mut draining) = (P::Timer::default(), P::Timer::default());
        let mut view = self.lock.view();
        let (mut polls, mut fewest) = (0, view.turns.waiters());
        loop {
            if let Some(result) = attempt(view) {
                return Some(result);
            }
            // The checks take about as long as a pause, so they stand in for every other one.
            polls += 1;
            if polls % 2 == 0 {
                P::relax();
            } else {
                view.turns = self.lock.turns();
                // While the turns drain, stay out of them, or a busy lock would never be rid of them.
                if view.turns.waiters() < fewest && !draining.has_run(LONGEST_SPIN_NS) {
                    (timer, fewest) = (P::Timer::default(), view.turns.waiters());
                }
                if view.turns.is_stalled() || timer.has_run(SHORT_NS) {
                    return None;
                }
            }
            if polls % P::POLLS_PER_CHECK == 0 {
                spot.iter_mut().for_each(Spot::beat);
                if self.manner == Manner::Sleepy && !self.may_spin(&mut None, || true) {
                    return None;
                }
            }
            // Pairs with the same releases as `view` does.
            view.uc = self.lock.uc.load(Acquire);
        }
    }
}
