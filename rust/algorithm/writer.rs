// SPDX-License-Identifier: GPL-2.0

//! The writer's slow paths.

use super::late::Late;
use super::map::Map;
use super::masks::Masks;
use super::platform::{AtomicRmw, Event, Platform};
use super::reader::Place;
use super::uc::{readers, READER, SIFTING, SLOW_WRITER, WQ_ACTIVE, WRITER};
use super::wait::{spin_until, GaveUp, Role, Wait, Waiter};
use super::RawLock;
use core::sync::atomic::Ordering::{AcqRel, Relaxed, Release};

impl<P: Platform> RawLock<P> {
    /// Goes on from a [`Self::write_lock_fast`] that failed. `wait` is not [`Wait::Never`].
    ///
    /// Only a writer that has masked nothing yet can give up.
    pub(crate) fn write_lock_slow(
        &self,
        map: Map,
        wait: Wait,
        masks: &mut Masks<P>,
    ) -> Result<(), GaveUp> {
        let waiter = |role, ctx| Waiter {
            lock: self,
            map,
            role,
            ctx,
            wait,
        };
        P::count(Event::write_slow(map.writer()));

        masks.raise(map.writer());
        self.take_turn(&waiter(Role::Queued, map.writer()))?;
        self.open_stages(map);

        // A reader that is shut out spins, so its context must be masked here first.
        masks.raise(map.first());
        // The acquire pairs with the release of each reader that has left by the fast path. The
        // release pairs with `read_lock_fast`: a trylock that sees the bit must find its stage open.
        let uc = self.uc.fetch_add(SIFTING, AcqRel);
        self.early.take_over(readers(uc));

        for stage in map.stages() {
            masks.raise(stage);
            if let Some(late) = self.late_readers(map, stage) {
                late.shut();
                if !late.is_empty() {
                    P::count(Event::stage_wait(stage));
                    spin_until::<P>(|| late.is_empty());
                }
            } else if !self.early.is_empty() {
                P::count(Event::stage_wait(stage));
            }
            // After the first stage, only `make_early` can have added to these.
            self.early
                .wait_until_empty(&waiter(Role::Sifting, stage))
                .inspect_err(|_| self.give_up(map, masks))?;
        }

        self.take_sifted_lock();
        self.set_owner(map, P::current_task);
        Ok(())
    }

    fn late_stages(&self, map: Map) -> impl Iterator<Item = &Late<P>> {
        map.stages()
            .filter_map(move |stage| self.late_readers(map, stage))
    }

    /// Readies the words that readers turn to once they see `SIFTING`.
    fn open_stages(&self, map: Map) {
        self.early.open();
        if self.parked.adopt() {
            self.read_unlock(Place::Early);
        }
        for late in self.late_stages(map) {
            if late.open() {
                self.read_unlock(Place::Early);
            }
        }
    }

    /// Becomes an ordinary writer, with the parked readers next in line.
    fn take_sifted_lock(&self) {
        let to_writer = WRITER.wrapping_sub(SLOW_WRITER | SIFTING);
        let discard = readers(self.uc.fetch_add(to_writer, Relaxed));
        let granted = self.parked.grant();
        if granted != 0 {
            P::count(Event::READ_PHASE);
        }
        if granted != discard {
            self.uc.fetch_add(granted.wrapping_sub(discard), Relaxed);
        }
    }

    /// Undoes a sift that is still at its first stage. Parked readers then let themselves in.
    fn give_up(&self, map: Map, masks: &mut Masks<P>) {
        // Readers count in the uncontended word again from here. It is short of those inside until
        // we add them below, but `SLOW_WRITER` keeps writers out until then.
        let discard = readers(self.uc.fetch_sub(SIFTING, Relaxed));
        let mut inside = self.early.close();
        for late in self.late_stages(map) {
            if late.orphan() {
                inside = inside.wrapping_add(READER);
            }
        }
        if self.parked.orphan() {
            inside = inside.wrapping_add(READER);
        }
        self.step_down(SLOW_WRITER, inside.wrapping_sub(discard), masks);
    }

    /// Goes on from a [`Self::write_unlock_fast`] that failed.
    pub(crate) fn write_unlock_slow(&self, masks: &mut Masks<P>) {
        self.step_down(WRITER, 0, masks);
    }

    /// Makes an early reader of the writer, and lets in the readers that wait for it.
    pub(crate) fn downgrade(&self, map: Map, masks: &mut Masks<P>) {
        self.set_owner(map, || 0);
        self.step_down(WRITER, READER, masks);
    }

    /// Clears the writer's `bit` and adds `count` readers, in one step after which the lock may be
    /// freed. Then lowers the masks, and wakes those that the bit held up.
    fn step_down(&self, bit: u32, count: u32, masks: &mut Masks<P>) {
        let key = self.uc.key();
        let change = |uc: u32| Some((uc & !(bit | WQ_ACTIVE)).wrapping_add(count));
        // Pairs with the acquire of each later holder.
        let (Ok(uc) | Err(uc)) = self.uc.update(Release, change);
        masks.lower();
        if uc & WQ_ACTIVE != 0 {
            P::count(Event::WAKEUP);
            P::wake_all(key);
        }
    }
}
