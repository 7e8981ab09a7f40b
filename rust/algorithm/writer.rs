// SPDX-License-Identifier: GPL-2.0

//! The writer's slow paths.

use super::map::Context::{self, Preemptible};
use super::map::Map;
use super::masks::Masks;
use super::platform::{Atomic, Atomic32, AtomicRmw, Event, Platform};
use super::queue::Spot;
use super::sift::Need;
use super::turns::{Role, Turns};
use super::uc::{readers, ASLEEP, CONTENDED, MOVING, PASSED, READER, SIFTING, WRITER};
use super::wait::{GaveUp, Manner, Obstacle, View, Wait, Waiter};
use super::RawLock;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

/// The pauses for which a writer holds back its claim when others queue behind it. A CPU that has
/// the lock's cache line gets through several short sections in the time that one would take here.
const LOITER_IN_A_CROWD: u32 = 8;
/// The same when it is alone, behind another writer. With fewer, `make bench ONLY=overcommit` barely
/// meets its target. With more, `make scale` misses its target for a writer's wait.
const LOITER_ALONE: u32 = 2;

/// A writer that waits.
struct Writer<'a, P: Platform> {
    waiter: &'a Waiter<'a, P>,
    masks: &'a mut Masks<P>,
    /// What it keeps masked in any case.
    floor: Context,
    /// The stage that it has brought the sift to. It keeps that masked while the stage lasts.
    stage: Context,
    /// Any claim is its own from now on.
    is_next: bool,
}

/// Whether a writer may go ahead of any that have tickets. A sleeper takes long to use its turn, so
/// a writer that is running need not wait for it.
#[inline]
fn may_pass(map: Map, turns: Turns) -> bool {
    turns.is_empty() || (map.has_sleepers() && !turns.is_starving())
}

impl<P: Platform> RawLock<P> {
    /// Goes on from a [`Self::write_lock_fast`] that failed. `wait` is not [`Wait::Never`].
    #[inline]
    pub(crate) fn write_lock_slow(
        &self,
        map: Map,
        wait: Wait,
        masks: &mut Masks<P>,
    ) -> Result<(), GaveUp> {
        P::count(Event::write_slow(map.writer()));
        // While others sleep, this is the usual way in, so it skips all that waiting needs.
        if map.has_sleepers() {
            let View { uc, turns } = self.view();
            let is_open = uc == CONTENDED && !turns.is_empty() && !turns.is_stalled();
            if is_open && may_pass(map, turns) && self.take_for_writing(map, masks, uc) {
                return Ok(());
            }
        }
        self.wait_to_write(map, wait, masks)
    }

    #[inline(never)]
    fn wait_to_write(&self, map: Map, wait: Wait, masks: &mut Masks<P>) -> Result<(), GaveUp> {
        P::preempt_disable();
        let manner = match P::caller_context() {
            Preemptible if map.has_sleepers() => Manner::Sleepy,
            Preemptible => Manner::Preemptible,
            _ => Manner::Atomic,
        };
        let waiter = &Waiter {
            lock: self,
            map,
            role: Role::Writer,
            manner,
            wait,
        };
        let mut writer = Writer {
            waiter,
            masks,
            floor: Preemptible,
            stage: Preemptible,
            is_next: false,
        };

        // A claim holds up the readers of this context, so none of them may land on it.
        writer.set_floor(map.writer());
        let spot = writer.line_up();
        let result = waiter
            .briefly(spot, |view| writer.attempt_briefly(view))
            .or_else(|ticket| {
                writer.set_floor(Preemptible);
                waiter.in_turn(ticket, |view, is_due| writer.attempt_in_turn(view, is_due))
            });
        P::preempt_enable();

        if result.is_err() && !self.turns().has(Role::Writer) {
            self.undo_sift();
        }
        result
    }

    /// Goes on from a [`Self::write_unlock_fast`] that failed.
    #[inline]
    pub(crate) fn write_unlock_slow(&self, masks: &mut Masks<P>) {
        self.end_write(0, masks);
    }

    /// Makes an early reader of the writer, and lets in the readers that wait for it.
    pub(crate) fn downgrade(&self, map: Map, masks: &mut Masks<P>) {
        self.set_owner(map, || 0);
        self.end_write(READER, masks);
    }

    #[inline]
    fn end_write(&self, count: u32, masks: &mut Masks<P>) {
        let rooms = self.rooms();
        let uc = self.step_down(count);
        masks.set(Preemptible);
        rooms.wake(uc);
    }

    /// Ends `WRITER` or `MOVING` and adds `count` readers, in one step after which the lock may be
    /// freed. Returns the word that says whom to wake.
    #[inline]
    pub(super) fn step_down(&self, count: u32) -> u32 {
        let change = |uc: u32| (uc & !(WRITER | MOVING | PASSED | ASLEEP)).wrapping_add(count);
        // The release pairs with the acquire of each later holder, and the acquire with the release
        // in `flag_under`.
        self.uc.change(AcqRel, change)
    }
}

impl<'a, P: Platform> Writer<'a, P> {
    /// Waits for the queue, and makes its claim if it can. Returns its spot if others are behind it.
    #[inline]
    fn line_up(&mut self) -> Option<Spot<'a, P>> {
        let lock = self.waiter.lock;
        let spot = self.waiter.line_up();
        if spot.is_none() {
            if lock.uc.load(Relaxed) == WRITER {
                P::delay(LOITER_ALONE);
            }
            if self.claim() {
                return None;
            }
        }
        let spot = spot.unwrap_or_else(|| lock.queue.wait());
        if spot.is_last() {
            return (!self.claim()).then_some(spot);
        }
        P::delay(LOITER_IN_A_CROWD);
        self.claim();
        Some(spot)
    }

    /// Sets `CONTENDED`, and returns whether it was the one to do so.
    #[inline]
    fn claim(&mut self) -> bool {
        let uc = &self.waiter.lock.uc;
        let seen = uc.load(Relaxed);
        if seen & CONTENDED != 0 {
            return false;
        }
        match uc.cmpxchg(seen, seen | CONTENDED, Relaxed) {
            Ok(_) => {}
            Err(now) if now & CONTENDED != 0 => return false,
            // Readers could make every exchange fail.
            Err(_) => uc.or(CONTENDED, Relaxed),
        }
        self.is_next = true;
        true
    }

    /// An attempt in a short wait. If it fails, the writer claims the lock.
    #[inline]
    fn attempt_briefly(&mut self, view: View) -> Option<()> {
        let lock = self.waiter.lock;
        if !self.is_next && !view.is_claimed() {
            self.is_next = !view.turns.is_empty() || self.claim();
        }
        if self.is_next && self.attempt(view, false, false).is_ok() {
            if view.turns.is_stalled() {
                lock.turns.change(Relaxed, |word| Turns(word).moving().0);
            }
            return Some(());
        }
        if self.is_next && view.uc & CONTENDED == 0 {
            lock.uc.or(CONTENDED, Relaxed);
        }
        None
    }

    /// An attempt in a long wait.
    fn attempt_in_turn(&mut self, view: View, is_due: bool) -> Result<(), Obstacle> {
        self.attempt(view, is_due, true)
            .map_err(|obstacle| match self.stage {
                Preemptible => obstacle,
                _ => Obstacle::Moment,
            })
    }

    /// Goes as far towards the lock as it can without waiting. Readers that are inside are sifted
    /// if the wait `is_long`.
    #[inline]
    fn attempt(&mut self, view: View, is_due: bool, is_long: bool) -> Result<(), Obstacle> {
        let (lock, View { mut uc, turns }) = (self.waiter.lock, view);
        let may_go = is_due || may_pass(self.waiter.map, turns);
        loop {
            if self.stage != Preemptible && lock.sift().stage() != self.stage {
                self.stage = Preemptible;
                self.rest();
            }
            if !may_go && self.stage == Preemptible {
                return Err(Obstacle::Turn);
            }

            if uc & SIFTING != 0 {
                if self.sift()? {
                    return self.enter(true);
                }
            } else if uc & WRITER != 0 {
                return Err(Obstacle::Holder);
            } else if uc & MOVING != 0 {
                return Err(Obstacle::Moment);
            } else if readers(uc) == 0 {
                if self.take(uc, !turns.is_empty()) {
                    return self.enter(!turns.is_empty());
                }
            } else if !is_long && uc & PASSED == 0 {
                return Err(Obstacle::Holder);
            } else if lock.begin_sift(uc) {
                P::count(Event::stage_wait(self.waiter.map.first()));
            }
            // Pairs with the release that sets `SIFTING`.
            uc = lock.uc.load(Acquire);
        }
    }

    /// Takes the sift's next step. Returns whether that was the last, so that it has the lock.
    #[cold]
    fn sift(&mut self) -> Result<bool, Obstacle> {
        let sift = self.waiter.lock.sift();
        match sift.need() {
            Need::Time => return Err(Obstacle::Holder),
            Need::Count => return Err(Obstacle::Moment),
            Need::Shut(ctx) => {
                // A reader that is shut out spins, so its context must be masked here first.
                self.masks.set(ctx);
                if self.waiter.lock.shut(sift, ctx) {
                    P::count(Event::stage_wait(ctx));
                    self.stage = ctx;
                }
            }
            Need::Take => {
                self.masks.set(self.waiter.map.top());
                if self.waiter.lock.end_sift(sift) {
                    return Ok(true);
                }
            }
        }
        self.rest();
        Ok(false)
    }

    /// Takes a lock that nobody holds, if its word is still `uc`.
    #[inline]
    fn take(&mut self, uc: u32, is_contended: bool) -> bool {
        let taken = WRITER | if is_contended { CONTENDED } else { 0 };
        self.masks.set(self.waiter.map.top());
        // Pairs with the release that ended each earlier section, and with that in `Waiter::join`.
        let is_taken = self.waiter.lock.uc.cmpxchg(uc, taken, Acquire).is_ok();
        if !is_taken {
            self.rest();
        }
        is_taken
    }

    #[inline]
    fn enter(&self, is_contended: bool) -> Result<(), Obstacle> {
        self.waiter.lock.set_owner(self.waiter.map, P::current_task);
        self.waiter.lock.mend_contended(is_contended);
        Ok(())
    }

    #[inline]
    fn set_floor(&mut self, floor: Context) {
        self.floor = floor;
        self.rest();
    }

    /// Masks no more than it must while it waits.
    #[inline]
    fn rest(&mut self) {
        self.masks.set(self.floor.max(self.stage));
    }
}
