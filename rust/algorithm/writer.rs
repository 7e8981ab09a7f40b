// SPDX-License-Identifier: GPL-2.0

//! The writer's slow paths.

use super::map::Context::{self, Preemptible};
use super::map::Map;
use super::masks::Masks;
use super::platform::{Atomic, Atomic32, AtomicRmw, Event, Platform};
use super::sift::Need;
use super::sleep::Rooms;
use super::uc::{readers, ASLEEP, CONTENDED, MOVING, READER, SIFTING, SLOW, WRITER};
use super::wait::{GaveUp, Role, Wait};
use super::waiter::{Standing, Waiter};
use super::RawLock;
use core::mem::replace;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// A writer that waits.
struct Writer<'a, P: Platform> {
    waiter: Waiter<'a, P>,
    masks: &'a mut Masks<P>,
    /// The stage that it has brought the sift to. It keeps that masked while the stage lasts.
    stage: Context,
    /// It has set `CONTENDED` in its present short wait, so the gate was open then.
    has_claimed: bool,
    /// It has begun a sift, and so must undo that if it gives up.
    has_sifted: bool,
}

impl<P: Platform> RawLock<P> {
    /// Goes on from a [`Self::write_lock_fast`] that failed.
    #[inline]
    #[link_section = ".sched.text"]
    pub(crate) fn write_lock_slow(
        &self,
        map: Map,
        wait: Wait,
        masks: &mut Masks<P>,
    ) -> Result<(), GaveUp> {
        P::preempt_disable();
        let mut writer = Writer {
            waiter: Waiter::new(self, map, Role::Writer, Preemptible, wait),
            masks,
            stage: Preemptible,
            has_claimed: false,
            has_sifted: false,
        };
        let result = match wait {
            Wait::Never => writer.try_lock(),
            _ => writer.lock(),
        };
        P::preempt_enable();
        result
    }

    /// Tells all waiters that the holders are slow, unless there are none. If that takes a sift, it
    /// sets `has_sifted`.
    #[cold]
    fn stall(&self, map: Map, has_sifted: &mut bool) -> bool {
        loop {
            let uc = self.uc.load(Relaxed);
            if uc & (WRITER | MOVING | SIFTING) != 0 || readers(uc) == 0 {
                return self.mark_slow();
            }
            if self.begin_sift(uc) {
                P::count(Event::stage_wait(map.first()));
                *has_sifted = true;
                return true;
            }
        }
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
        let address = self.address();
        let rooms = self.step_down(count);
        masks.set(Preemptible);
        address.wake(rooms);
    }

    /// Ends `WRITER` or `MOVING` and adds `count` readers, in one step after which the lock may be
    /// freed. Returns whom to wake.
    #[inline]
    pub(super) fn step_down(&self, count: u32) -> Rooms {
        let change = |uc: u32| (uc & !(WRITER | MOVING | SLOW | ASLEEP)).wrapping_add(count);
        // Pairs with the acquire of each later holder.
        Rooms::flagged(self.uc.change(Release, change))
    }
}

impl<P: Platform> Writer<'_, P> {
    #[inline(always)]
    fn lock(&mut self) -> Result<(), GaveUp> {
        let Waiter {
            lock, map, came, ..
        } = self.waiter;
        P::count(Event::write_slow(map.writer()));
        self.waiter.may_sleep = map.has_sleepers() && came == Preemptible;

        let result = self.wait_for_lock();
        if result.is_err() && (self.has_sifted || self.stage != Preemptible) {
            // Any other writer that needs the sift is woken, and begins its own.
            lock.undo_sift(self.stage);
            self.masks.set(Preemptible);
        }
        self.waiter.finish(result.is_ok());
        result
    }

    #[inline(always)]
    fn wait_for_lock(&mut self) -> Result<(), GaveUp> {
        let lock = self.waiter.lock;
        while !self.wait_briefly() && !self.wait_at_stage()? {
            if let Standing::AtGate(round) = self.waiter.standing {
                let patience = self.waiter.patience(false);
                self.waiter.pass_gate(round, patience, || false)?;
            } else {
                self.waiter.outlast(false, || lock.stalled_by())?;
            }
        }
        Ok(())
    }

    /// The short wait. Returns whether it has got the lock. If not, the gate is shut, the lock is
    /// stalled, another task wants the CPU, or the writer has shut a stage.
    #[inline]
    fn wait_briefly(&mut self) -> bool {
        let Waiter { lock, map, .. } = self.waiter;
        // The queue holds up readers and writers of this context, so none may land on top of it.
        let floor = map.writer();
        self.masks.set(floor);
        if self.waiter.may_queue() {
            self.waiter.join_queue();
        }

        for polls in 1.. {
            // Pairs with the release that sets `SIFTING`.
            let uc = lock.uc.load(Acquire);
            if self.waiter.meets_gate(uc).is_some() {
                break;
            }
            if self.advance(uc, floor) {
                return true;
            }
            if self.stage != Preemptible || lock.stalled_at(uc).is_some() {
                break;
            }
            if uc & CONTENDED == 0 && !self.defers_claim(uc, polls) {
                // Pairs with `follow_gate`: if the gate has just opened, we must find it open.
                lock.uc.or(CONTENDED, Acquire);
                // The holders may well have left while that fetched the line.
                if !replace(&mut self.has_claimed, true) {
                    continue;
                }
            }
            let stall = || lock.stall(map, &mut self.has_sifted);
            if !self.waiter.spin(polls, stall) {
                break;
            }
        }
        self.has_claimed = false;
        lock.follow_gate(true);
        self.waiter.leave_queue();
        self.masks.set(self.stage);
        false
    }

    /// Whether the writer inside may still take the lock straight back. It may for a moment where the
    /// kernel's own locks prefer a running CPU: among sleepers, and in a guest.
    #[inline]
    fn defers_claim(&self, uc: u32, polls: u32) -> bool {
        polls < P::DEFERRED_POLLS && readers(uc) == 0 && (self.waiter.may_sleep || P::is_guest())
    }

    /// Waits for the late readers that it has shut out, if it has. Returns whether it has the lock.
    #[inline]
    fn wait_at_stage(&mut self) -> Result<bool, GaveUp> {
        while self.stage != Preemptible {
            if self.waiter.may_sleep && P::is_signalled(self.waiter.wait) {
                return Err(GaveUp);
            }
            // If another writer takes the sift over, this one's next short wait is a whole one.
            self.waiter.time.short_until = None;
            P::relax();
            if self.advance(self.waiter.lock.uc.load(Relaxed), Preemptible) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Takes the lock if nobody holds it, and the gate allows that.
    fn try_lock(&mut self) -> Result<(), GaveUp> {
        // Pairs with the release that sets `SIFTING`.
        let uc = self.waiter.lock.uc.load(Acquire);
        let is_free = match uc & SIFTING {
            0 => uc & !CONTENDED == 0,
            _ => self.waiter.lock.sift().need() == Need::Take,
        };
        if is_free && self.waiter.try_gate() && self.take(uc) {
            return Ok(());
        }
        self.masks.set(Preemptible);
        Err(GaveUp)
    }

    /// Goes as far towards the lock as it can without waiting, and returns whether it has it. If not,
    /// it has masked its stage or `floor`, and no more.
    #[inline]
    fn advance(&mut self, uc: u32, floor: Context) -> bool {
        let is_free = match uc & SIFTING != 0 || self.stage != Preemptible {
            true => self.sift(uc),
            false => uc & !CONTENDED == 0,
        };
        if is_free && self.take(uc) {
            return true;
        }
        self.masks.set(floor.max(self.stage));
        false
    }

    /// Shuts the next context if the sift needs that. Returns whether no reader is left in it.
    #[cold]
    fn sift(&mut self, uc: u32) -> bool {
        let sift = self.waiter.lock.sift();
        if sift.stage() != self.stage {
            // Another writer has taken the sift further.
            self.stage = Preemptible;
        }
        if let (SIFTING, Need::Shut(ctx)) = (uc & SIFTING, sift.need()) {
            // A reader that is shut out spins, so its context must be masked here first.
            self.masks.set(ctx);
            if self.waiter.lock.shut(sift, ctx) {
                P::count(Event::stage_wait(ctx));
                self.stage = ctx;
            }
        }
        uc & SIFTING != 0 && sift.need() == Need::Take
    }

    /// Takes a lock that nobody held when its word was `uc`. It has masked the top context either way.
    #[inline]
    fn take(&mut self, uc: u32) -> bool {
        let Waiter { lock, map, .. } = self.waiter;
        self.masks.set(map.top());
        // `CONTENDED` stays if the gate is shut, or a reader could slip past before it is back. The
        // end of a sift leaves it as it was.
        let may_be_shut = uc & CONTENDED != 0 && !self.has_claimed;
        let is_kept = uc & SIFTING != 0 || (may_be_shut && lock.gate().is_shut());
        let kept = if is_kept { CONTENDED } else { 0 };
        let is_taken = match uc & SIFTING {
            // Pairs with the release that ended each earlier section, and with `follow_gate`.
            0 => lock.uc.cmpxchg(uc, WRITER | kept, Acquire).is_ok(),
            _ => lock.end_sift(),
        };
        if is_taken {
            lock.set_owner(map, P::current_task);
            lock.follow_gate(is_kept);
        }
        is_taken
    }
}
