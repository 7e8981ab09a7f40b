// SPDX-License-Identifier: GPL-2.0

//! The reader's slow paths.

use super::map::Context::{self, NonPreemptible, Preemptible};
use super::map::Map;
use super::platform::{Atomic, AtomicRmw, Event, Platform};
use super::turns::{Role, Ticket, Turns};
use super::uc::{check_for_leaks, CONTENDED, MOVING, PASSED, READER, SIFTING, WRITER};
use super::wait::{GaveUp, Manner, Obstacle, View, Wait, Waiter};
use super::RawLock;
use core::sync::atomic::Ordering::{Acquire, Relaxed};

/// Where a reader is counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    /// In the uncontended word, or in the sift while there is one.
    Early,
    /// That, and among the late readers of a context.
    Late(Context),
}

/// A reader that has met a writer.
struct Reader<'a, P: Platform> {
    waiter: Waiter<'a, P>,
    ctx: Context,
    /// The stage that shuts it out.
    stage: Context,
}

impl<P: Platform> RawLock<P> {
    /// Goes on from a [`Self::read_lock_fast`] that returned `seen`.
    ///
    /// The reader is in `ctx`. For `None` it has disabled preemption, and is in the highest context
    /// of the map that it has masked.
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
        let came = ctx.unwrap_or_else(P::caller_context);
        let manner = match (ctx, came) {
            (Some(_), Preemptible) => Manner::Sleepy,
            (None, Preemptible) => Manner::Preemptible,
            _ => Manner::Atomic,
        };
        let reads_in = ctx.unwrap_or(map.clamp(came.max(NonPreemptible)));
        P::count(Event::read_slow(reads_in));

        // One that cannot sleep must not wait for preemptible readers, which may need its CPU.
        let waits_first = came == Preemptible && reads_in == map.first();
        let reader = Reader {
            waiter: Waiter {
                lock: self,
                map,
                role: Role::Reader,
                manner,
                wait,
            },
            ctx: reads_in,
            stage: if waits_first { Preemptible } else { reads_in },
        };
        let result = reader.enter(seen);
        if ctx.is_some() {
            P::preempt_enable();
        }
        if let Ok(Place::Late(_)) = result {
            P::count(Event::READ_LATE);
        }
        result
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
        // Only a count that keeps moving between the two words can make this go round.
        while !self.leave_sift(Place::Early) && !self.read_unlock_fast() {
            P::relax();
        }
    }
}

impl<P: Platform> Reader<'_, P> {
    #[inline]
    fn enter(&self, seen: u32) -> Result<Place, GaveUp> {
        if self.waiter.wait == Wait::Never {
            let place = self.stay(seen).and_then(|place| self.enter_now(place));
            return place.ok_or(GaveUp);
        }

        self.enter_briefly(seen).or_else(|ticket| {
            self.waiter
                .in_turn(ticket, |view, is_due| self.attempt_in_turn(view, is_due))
        })
    }

    #[inline]
    fn enter_briefly(&self, mut seen: u32) -> Result<Place, Ticket> {
        let mut spot = None;
        if seen & CONTENDED != 0 && self.queues() {
            self.withdraw(seen);
            spot = self.waiter.line_up();
            // Pairs with the same releases as the fast path does.
            seen = self.waiter.lock.uc.fetch_add(READER, Acquire);
        }
        let place = match self.stay(seen) {
            Some(place) if seen & (WRITER | SIFTING) == 0 => return Ok(place),
            Some(place) => {
                drop(spot);
                place
            }
            None => self.waiter.briefly(spot, |view| self.attempt(view).ok())?,
        };
        self.outlast_writer(place)
    }

    /// Whether it waits for a claim. One in a higher context may have interrupted the claimant.
    #[inline]
    fn queues(&self) -> bool {
        let map = self.waiter.map;
        self.ctx == map.first() && self.ctx <= map.queue_context()
    }

    /// Takes back what it has added to the uncontended word, which was `seen` before.
    #[inline]
    fn withdraw(&self, seen: u32) {
        if seen & SIFTING == 0 {
            self.waiter.lock.read_unlock(Place::Early);
        }
    }

    /// Makes a place of what it has added to the word that was `seen`, unless it has to wait first.
    #[inline]
    fn stay(&self, seen: u32) -> Option<Place> {
        let lock = self.waiter.lock;
        if seen & CONTENDED != 0 {
            let turns = lock.turns();
            if (turns.is_empty() && self.queues()) || self.gives_way(turns, seen & WRITER != 0) {
                self.withdraw(seen);
                return None;
            }
            if !self.queues() {
                let is_news = |uc: u32| uc & (WRITER | SIFTING | PASSED | CONTENDED) == CONTENDED;
                let pass = |uc: u32| is_news(uc).then_some(uc | PASSED);
                let _ = lock.uc.update(Relaxed, pass);
            }
        }
        match seen & SIFTING {
            0 => Some(Place::Early),
            _ => lock.enter_sift(self.stage),
        }
    }

    /// Whether it waits for writers that have tickets, although its own stage may be open.
    fn gives_way(&self, turns: Turns, was_held_up: bool) -> bool {
        let Waiter { map, wait, .. } = self.waiter;
        if !turns.has(Role::Writer) {
            return false;
        }
        if self.stage == Preemptible {
            return true;
        }
        // A thread that has been held up once stays out for the whole turn. Otherwise a slow one
        // would get in between every two writers.
        (was_held_up || turns.has_begun())
            && wait != Wait::Never
            && self.ctx <= map.first().max(NonPreemptible)
            && !P::in_handler()
    }

    /// The same, for a reader that is not counted. It must not wait for preemptible readers.
    fn keeps_giving_way(&self, turns: Turns) -> bool {
        let Waiter { lock, map, .. } = self.waiter;
        self.gives_way(turns, true)
            && !(self.stage != Preemptible
                && map.reads_in(Preemptible)
                && lock.sift().has_early_readers())
    }

    /// Gets the reader counted, perhaps behind a writer that holds the lock.
    fn attempt(&self, view: View) -> Result<Place, Obstacle> {
        if (view.is_claimed() && self.queues()) || self.keeps_giving_way(view.turns) {
            return Err(Obstacle::Turn);
        }
        self.count_in(view.uc)
    }

    /// Gets the reader in. One that may be preempted when it next pauses is left uncounted.
    fn attempt_in_turn(&self, view: View, is_due: bool) -> Result<Place, Obstacle> {
        if !is_due && self.keeps_giving_way(view.turns) {
            return Err(Obstacle::Turn);
        }
        if self.waiter.manner == Manner::Atomic {
            return Ok(self.spin_in(self.count_in(view.uc)?));
        }
        if view.uc & WRITER != 0 {
            return Err(Obstacle::Holder);
        }
        self.enter_now(self.count_in(view.uc)?)
            .ok_or(Obstacle::Holder)
    }

    /// Adds the reader to whichever word has the count, which `uc` has just shown.
    fn count_in(&self, uc: u32) -> Result<Place, Obstacle> {
        let lock = self.waiter.lock;
        // Pairs with the release that sets `SIFTING`.
        if uc & SIFTING == 0 && lock.uc.fetch_add(READER, Acquire) & SIFTING == 0 {
            return Ok(Place::Early);
        }
        lock.enter_sift(self.stage).ok_or(Obstacle::Holder)
    }

    /// Whether a reader that is counted is in. Only a writer that holds the lock can be ahead of it.
    fn is_in(&self) -> bool {
        // Pairs with the release that ends a write section.
        self.waiter.lock.uc.load(Acquire) & WRITER == 0
    }

    /// Keeps its `place` only if it need not wait there.
    fn enter_now(&self, place: Place) -> Option<Place> {
        if self.is_in() {
            return Some(place);
        }
        self.waiter.lock.read_unlock(place);
        None
    }

    fn spin_in(&self, place: Place) -> Place {
        while !self.is_in() {
            P::relax();
        }
        place
    }

    /// Waits in its `place` for as long as it can be sure of its CPU.
    fn outlast_writer(&self, place: Place) -> Result<Place, Ticket> {
        if self.waiter.manner == Manner::Atomic {
            return Ok(self.spin_in(place));
        }
        self.waiter
            .briefly(None, |view| (view.uc & WRITER == 0).then_some(place))
            .inspect_err(|_| self.waiter.lock.read_unlock(place))
    }
}
