// SPDX-License-Identifier: GPL-2.0

//! The long wait: holding a ticket for one of the [`super::turns`], with the caller's own masks.

use super::platform::{Atomic32, AtomicRmw, Event, Platform, Timer};
use super::short::SHORT_NS;
use super::sift::Need;
use super::turns::{Role, Status, Ticket, Turns};
use super::uc::{CONTENDED, SIFTING, WRITER};
use super::wait::{GaveUp, Manner, Obstacle, View, Waiter};
use core::sync::atomic::Ordering::{AcqRel, Relaxed};

/// How long a turn may go unused before it is skipped: longer than most interrupts take.
pub(crate) const PATIENCE_NS: u64 = 50_000;
/// The same where that would make a convoy: long enough for a task or a virtual CPU to run again.
pub(crate) const CONVOY_NS: u64 = 8_000_000;
/// The wait after which a waiter starves: about a time slice.
pub(crate) const STARVING_NS: u64 = 2_000_000;

/// For how long a spinner has seen a turn unused.
struct Patience<P: Platform> {
    at: Option<(Ticket, u64)>,
    timer: P::Timer,
    /// The waiter is a reader that can afford to wait, and came when no other was being waited for.
    /// So it may be a slow one that has come back.
    may_be_the_cause: bool,
}

impl<P: Platform> Patience<P> {
    fn new(waiter: &Waiter<'_, P>) -> Self {
        Self {
            at: None,
            timer: P::Timer::default(),
            may_be_the_cause: waiter.role == Role::Reader
                && waiter.manner != Manner::Atomic
                && !waiter.lock.sift().has_early_readers(),
        }
    }

    /// Whether those whose turn it is have had the lock within reach for too long.
    fn is_lost(&mut self, waiter: &Waiter<'_, P>, view: View) -> bool {
        let View { uc, turns } = view;
        if uc & WRITER != 0 || (uc & SIFTING != 0 && waiter.lock.sift().need() == Need::Time) {
            self.at = None;
            return false;
        }
        if self.at.replace(turns.progress()) != Some(turns.progress()) {
            self.timer = P::Timer::default();
        }
        // Writers that are skipped have to wait for the readers again. If those are slow, or if
        // writers are slow to wake, a group of them would get through one at a time.
        // And one that sleeps would never get through at all.
        let is_costly = match waiter.map.has_sleepers() {
            true => turns.is_group_of_writers() || turns.is_starving(),
            false => turns.is_group_of_writers() && turns.is_starving(),
        };
        self.timer.has_spun(
            if is_costly && self.may_be_the_cause && P::shares_its_cpu() {
                CONVOY_NS
            } else {
                PATIENCE_NS + u64::from(back_off::<P>(view)) * PAUSE_NS
            },
        )
    }
}

impl<P: Platform> Waiter<'_, P> {
    /// Repeats `attempt`, which learns whether the waiter's turn has come, for as long as it takes.
    #[cold]
    pub(super) fn in_turn<T>(
        &self,
        mut ticket: Ticket,
        mut attempt: impl FnMut(View, bool) -> Result<T, Obstacle>,
    ) -> Result<T, GaveUp> {
        let (mut waiting, mut patience) = (P::Timer::default(), Patience::new(self));
        // One that can sleep has had its spin, and gets another whenever it has been woken.
        let (mut awake, mut preemptions) = (None::<P::Timer>, None);
        let result = loop {
            let view @ View { turns, .. } = self.lock.view();
            let is_due = match turns.status(ticket) {
                Status::Lapsed => {
                    // It may have been woken in the place of a writer of a later turn.
                    self.leave(ticket, false);
                    ticket = self.join();
                    continue;
                }
                status => status == Status::Due,
            };
            let obstacle = match attempt(view, is_due) {
                Ok(result) => break Ok(result),
                Err(obstacle) => obstacle,
            };
            if !turns.is_starving() && self.starves(&mut waiting) {
                let starving = turns.starving();
                let _ = self.lock.turns.cmpxchg(turns.0, starving.0, Relaxed);
            }

            let is_fresh = || awake.as_mut().is_some_and(|it| !it.has_run(SHORT_NS));
            if self.manner == Manner::Sleepy
                && obstacle != Obstacle::Moment
                && !(is_due && self.may_spin(&mut preemptions, is_fresh))
            {
                P::count(Event::SPIN_LOST);
                if preemptibly::<P, _>(|| self.lock.sleep(ticket, self.wait)).is_err() {
                    break Err(GaveUp);
                }
                (awake, preemptions) = (Some(P::Timer::default()), None);
            } else if obstacle == Obstacle::Turn && patience.is_lost(self, view) {
                self.skip(turns);
            } else {
                let is_urgent = obstacle == Obstacle::Moment || P::in_handler();
                preemptibly::<P, _>(|| {
                    P::delay(if is_urgent { 0 } else { back_off::<P>(view) });
                    P::relax();
                });
            }
        };
        if self.manner == Manner::Sleepy && result.is_ok() && awake.is_none() {
            P::count(Event::SPIN_WON);
        }
        self.leave(ticket, result.is_ok());
        result
    }

    /// Whether the part of its wait that counts, which `waiting` adds up, has grown too long.
    fn starves(&self, waiting: &mut P::Timer) -> bool {
        if self.map.has_sleepers() {
            return waiting.has_run(STARVING_NS);
        }
        // Here the mark serves only to make a slow reader patient. Time that a stopped CPU has
        // cost, be it this one or a writer's, is no sign of such a reader.
        self.lock.sift().has_early_readers() && waiting.has_spun(STARVING_NS)
    }

    /// Draws a ticket.
    #[cold]
    pub(super) fn join(&self) -> Ticket {
        let (old, _) = self.change_turns(|turns| turns.joined(self.role));
        // Pairs with the acquire of a newcomer that sees the bit, or of whoever clears it.
        self.lock.uc.or(CONTENDED, AcqRel);
        P::count(match self.role {
            Role::Reader => Event::READ_PARKED,
            Role::Writer => Event::WRITE_QUEUED,
        });
        if !old.is_stalled() {
            P::count(Event::SPIN_OFF);
        }
        old.ticket_for(self.role)
    }

    /// Hands its ticket back, having `entered` or given up.
    fn leave(&self, ticket: Ticket, entered: bool) {
        let (old, new) = self.change_turns(|turns| match turns.left(ticket, entered) {
            left if entered && self.manner == Manner::Sleepy && self.role == Role::Writer => {
                left.moving().fed()
            }
            left if entered => left.moving(),
            left => left,
        });
        if entered && self.role == Role::Reader && old.status(ticket) == Status::Due {
            P::count(Event::READ_GRANTED);
        }
        self.lock.mend_contended(true);
        self.announce(ticket, old, new);
    }

    /// Ends the present turn, unless it has got on since it was `seen`.
    fn skip(&self, seen: Turns) {
        let (old, new) = self.change_turns(|turns| match turns.progress() == seen.progress() {
            true => turns.skipped(),
            false => turns,
        });
        if new != old {
            P::count(Event::TURN_SKIPPED);
            self.announce(old.present(), old, new);
        }
    }

    /// Returns what they were, and what they have become.
    fn change_turns(&self, change: impl Fn(Turns) -> Turns) -> (Turns, Turns) {
        // The changes pair with each other: the last writer to give up must see any sift that an
        // earlier one has left to it.
        let old = Turns(self.lock.turns.change(AcqRel, |word| change(Turns(word)).0));
        let new = change(old);
        let is_new_turn = !new.is_empty() && (old.is_empty() || new.present() != old.present());
        if is_new_turn && new.present().role() == Role::Reader {
            P::count(Event::READ_PHASE);
        }
        (old, new)
    }

    fn announce(&self, ticket: Ticket, old: Turns, new: Turns) {
        let announce = || self.lock.announce(ticket, old, new);
        if self.manner == Manner::Sleepy {
            // QRCU comes here on `PREEMPT_RT` too, where a waitqueue's lock sleeps.
            preemptibly::<P, _>(announce);
        } else if self.map.has_sleepers() {
            announce();
        }
    }
}

/// The longest that a pause is likely to take.
const PAUSE_NS: u64 = 100;

/// The pauses between two polls during a sift. A poll reads the clock and switches preemption, which
/// would slow a reader that shares the waiter's core.
const PAUSES_IN_A_SIFT: u32 = 15;

/// The extra pauses between two polls of a long wait. A crowd must not swamp the lock's cache line.
fn back_off<P: Platform>(View { uc, turns }: View) -> u32 {
    let crowd = turns.waiters().min(P::cpus()).min(512).saturating_sub(8);
    (4 * crowd).max(u32::from(uc & SIFTING != 0) * PAUSES_IN_A_SIFT)
}

/// Runs `f` without the waiter's own `preempt_disable`.
fn preemptibly<P: Platform, R>(f: impl FnOnce() -> R) -> R {
    P::preempt_enable();
    let result = f();
    P::preempt_disable();
    result
}
