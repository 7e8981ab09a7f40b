// SPDX-License-Identifier: GPL-2.0

//! The reader's slow paths.

use super::gate::Round;
use super::long::Patience;
use super::map::Context::{self, NonPreemptible, Preemptible};
use super::map::Map;
use super::platform::{Atomic, AtomicRmw, Event, Platform};
use super::sift::Place;
use super::uc::{check_for_leaks, CONTENDED, MOVING, READER, SIFTING, SLOW, WRITER};
use super::wait::{GaveUp, Role, Wait};
use super::waiter::Waiter;
use super::RawLock;
use core::sync::atomic::Ordering::Acquire;

/// A reader that has met a writer.
struct Reader<'a, P: Platform> {
    waiter: Waiter<'a, P>,
    ctx: Context,
    /// Where it is counted. It is inside from then on, except while `WRITER` is set.
    place: Option<Place>,
}

impl<P: Platform> RawLock<P> {
    /// Goes on from a [`Self::read_lock_fast`] that returned `seen`.
    ///
    /// The reader is in `ctx`. For `None` it has disabled preemption, and is in the highest context
    /// of the map that it has masked.
    #[link_section = ".sched.text"]
    pub(crate) fn read_lock_slow(
        &self,
        map: Map,
        ctx: Option<Context>,
        wait: Wait,
        seen: u32,
    ) -> Result<Place, GaveUp> {
        if seen & (WRITER | MOVING | SIFTING) == 0 {
            check_for_leaks(seen);
        }
        if ctx.is_some() {
            P::preempt_disable();
        }
        let mut waiter = Waiter::new(self, map, Role::Reader, ctx.unwrap_or(Preemptible), wait);
        waiter.may_sleep = ctx == Some(Preemptible) && wait != Wait::Never;
        let mut reader = Reader {
            ctx: ctx.unwrap_or(map.clamp(waiter.came.max(NonPreemptible))),
            waiter,
            place: (seen & SIFTING == 0).then_some(Place::Early),
        };
        P::count(Event::read_slow(reader.ctx));

        let result = match wait {
            Wait::Never => reader.try_lock(seen),
            _ => reader.lock(seen),
        };
        if result.is_err() {
            reader.withdraw();
        }
        reader.waiter.finish(result.is_ok());
        if ctx.is_some() {
            P::preempt_enable();
        }
        if let Some(Place::Late(_)) = reader.place {
            P::count(Event::READ_LATE);
        }
        reader.place.ok_or(GaveUp)
    }

    /// Ends a read section. The lock may be freed before this returns.
    pub(crate) fn read_unlock(&self, place: Place) {
        if place != Place::Early && self.leave_sift(place) {
            return;
        }
        if !self.read_unlock_fast() {
            self.read_unlock_slow();
        }
    }

    /// Goes on from a [`Self::read_unlock_fast`] that failed, and so left the reader counted.
    pub(crate) fn read_unlock_slow(&self) {
        self.note_stall();
        // Only a count that keeps moving between the two words can make this go round.
        while !self.leave_sift(Place::Early) && !self.read_unlock_fast() {
            P::relax();
        }
    }
}

impl<P: Platform> Reader<'_, P> {
    #[inline(always)]
    fn lock(&mut self, mut uc: u32) -> Result<(), GaveUp> {
        if uc & CONTENDED != 0 && self.takes_turns() {
            self.withdraw();
        }
        loop {
            let queues = self.place.is_none() && uc & CONTENDED != 0 && self.takes_turns();
            if queues {
                self.waiter.join_queue();
            }
            if self.place.is_none() {
                uc = self.arrive();
            }
            // No writer can get ahead of a reader that is counted.
            self.waiter.leave_queue();
            if let Some(round) = queues.then(|| self.waiter.meets_gate(uc)).flatten() {
                self.withdraw();
                self.pass_gate(round)?;
            } else if self.wait_briefly(uc) {
                return Ok(());
            } else {
                self.wait_long()?;
            }
            // Pairs with the release that ends a write section.
            uc = self.waiter.lock.uc.load(Acquire);
        }
    }

    fn try_lock(&mut self, mut seen: u32) -> Result<(), GaveUp> {
        if seen & CONTENDED != 0 && self.stage() == Preemptible {
            let is_claimed = !self.waiter.lock.gate().is_shut() && !self.waiter.is_urgent();
            if is_claimed || !self.waiter.try_gate() {
                return Err(GaveUp);
            }
        }
        if !self.enter(seen) && self.place.is_none() {
            // The sift that turned it away may have been undone since.
            seen = self.arrive();
        }
        self.enter(seen).then_some(()).ok_or(GaveUp)
    }

    /// Whether it goes by the queue and the gate. One that came masked does not wait for sleepers.
    #[inline]
    fn takes_turns(&self) -> bool {
        let Waiter { map, came, .. } = self.waiter;
        came == Preemptible || (self.waiter.may_queue() && !map.has_sleepers())
    }

    /// The stage that shuts it out. At the first, that is done by the gate, and so only to one that
    /// can afford to wait for writers who have lost their CPUs.
    fn stage(&self) -> Context {
        match self.waiter.map.has_sleepers() || self.waiter.is_urgent() {
            true => self.ctx,
            false => Preemptible,
        }
    }

    #[cold]
    #[link_section = ".sched.text"]
    fn pass_gate(&mut self, round: Round) -> Result<(), GaveUp> {
        let (lock, stage) = (self.waiter.lock, self.stage());
        if stage == Preemptible {
            let patience = self.waiter.patience(lock.has_stalled());
            return self.waiter.pass_gate(round, patience, || false);
        }
        // Any other enters a sift as a late reader. It stays out only while the writers are getting
        // through, for a slow one would otherwise get in between every two of them.
        let mut enter = || {
            self.place = lock.enter_sift(stage);
            self.place.is_some()
        };
        self.waiter
            .pass_gate(round, Patience::Urgent, || P::in_handler() || enter())
    }

    /// The short wait. Returns whether it is in. One that keeps its CPU has no other kind.
    #[inline]
    fn wait_briefly(&mut self, mut uc: u32) -> bool {
        let (lock, mut polls) = (self.waiter.lock, 0u32);
        while !self.enter(uc) {
            polls = polls.wrapping_add(1);
            if self.waiter.came != Preemptible {
                P::relax();
            } else if self.is_stalled(uc) || !self.waiter.spin(polls, || lock.mark_slow()) {
                return false;
            }
            // Pairs with the release that ends a write section, and the one that sets `SIFTING`.
            uc = lock.uc.load(Acquire);
            if self.place.is_none() && uc & SIFTING == 0 {
                uc = self.arrive();
            }
        }
        true
    }

    #[cold]
    #[link_section = ".sched.text"]
    fn wait_long(&mut self) -> Result<(), GaveUp> {
        // One that may sleep in its section can do so ahead of it too, and is then sure to be next.
        // Any other would hold up all writers if it lost its CPU while counted.
        if !self.waiter.may_sleep {
            self.withdraw();
        }
        let (lock, stage) = (self.waiter.lock, self.stage());
        // Pairs with the release that sets `SIFTING`.
        let stalled_by = || {
            lock.shuts_out(lock.uc.load(Acquire), stage)
                .then_some(Role::Writer)
        };
        self.waiter.outlast(self.place.is_some(), stalled_by)
    }

    #[inline]
    fn is_stalled(&self, uc: u32) -> bool {
        uc & (SLOW | SIFTING) != 0 && self.waiter.lock.shuts_out(uc, self.stage())
    }

    /// Adds the reader to the uncontended word, as the fast path does, and returns what that was.
    #[inline]
    fn arrive(&mut self) -> u32 {
        // Pairs with the same releases as the fast path does, and the one that sets `SIFTING`.
        let uc = self.waiter.lock.uc.fetch_add(READER, Acquire);
        self.place = (uc & SIFTING == 0).then_some(Place::Early);
        uc
    }

    /// Whether it is in, by a word `uc` that it has read with acquire ordering since it arrived. If a
    /// sift has turned it away, it tries that first.
    #[inline]
    fn enter(&mut self, uc: u32) -> bool {
        if self.place.is_none() {
            self.place = self.waiter.lock.enter_sift(self.stage());
        }
        self.place.is_some() && uc & WRITER == 0
    }

    #[inline]
    fn withdraw(&mut self) {
        if let Some(place) = self.place.take() {
            self.waiter.lock.read_unlock(place);
        }
    }
}

impl<P: Platform> RawLock<P> {
    /// Whether a reader that enters at `stage` has a long wait ahead, at the word `uc`.
    fn shuts_out(&self, uc: u32, stage: Context) -> bool {
        uc & SLOW != 0 || (uc & SIFTING != 0 && self.sift().is_shut_to(stage))
    }
}
