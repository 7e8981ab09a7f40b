// SPDX-License-Identifier: GPL-2.0

//! Sleeping and waking.
//!
//! The waiters of one turn sleep in one [`Room`], and are *called* when their turn comes: all at
//! once if they are readers, and one if they are writers. That writer answers for the others. It
//! calls the next when it enters or gives up, and before it sleeps again it asks whoever holds it
//! up for another call.

use super::map::Context::Preemptible;
use super::platform::{Atomic, Atomic32, AtomicRmw, Event, Key, Platform};
use super::turns::{Role, Status, Ticket, Turns};
use super::uc::{ASLEEP, SIFTING, WRITER};
use super::wait::{GaveUp, Wait};
use super::RawLock;
use core::marker::PhantomData;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

const ROOMS: u16 = ASLEEP.count_ones() as u16;

/// Where the waiters of a turn sleep. The turns that have waiters at one time have different rooms.
#[derive(Clone, Copy)]
pub(super) struct Room(Ticket);

impl Room {
    fn of(ticket: Ticket) -> Self {
        Self(Ticket(ticket.0 % ROOMS))
    }

    fn all() -> impl Iterator<Item = Self> {
        (0..ROOMS).map(Ticket).map(Self)
    }

    /// Its bit in [`ASLEEP`].
    fn flag(self) -> u32 {
        1 << (ASLEEP.trailing_zeros() + u32::from(self.0 .0))
    }
}

/// The rooms of one lock, which may outlive it.
pub(super) struct Rooms<P>(Key, PhantomData<P>);

impl<P: Platform> Rooms<P> {
    /// Each has an address inside the lock. They share their low bits, which the compiler takes to be
    /// zero, though C can pack a lock so that they are not.
    fn key(&self, room: Room) -> Key {
        Key(self.0 .0 + size_of::<u64>() * usize::from(room.0 .0))
    }

    #[inline(never)]
    fn call(&self, room: Room) {
        P::count(Event::WAKEUP);
        match room.0.role() {
            Role::Reader => P::wake_all(self.key(room)),
            Role::Writer => P::wake_one(self.key(room)),
        }
    }

    /// Calls each room whose flag is in `uc`.
    #[inline]
    pub(super) fn wake(&self, uc: u32) {
        let flagged = Room::all().filter(|room| uc & room.flag() != 0);
        flagged.for_each(|room| self.call(room));
    }

    /// Calls the writers, whichever room they are in.
    pub(super) fn wake_writers(&self) {
        let writers = Room::all().filter(|room| room.0.role() == Role::Writer);
        writers.for_each(|room| self.call(room));
    }
}

impl<P: Platform> RawLock<P> {
    #[inline]
    pub(super) fn rooms(&self) -> Rooms<P> {
        Rooms(self.uc.key(), PhantomData)
    }

    /// Sleeps once, unless the holder of `ticket` has something to do.
    pub(super) fn sleep(&self, ticket: Ticket, wait: Wait) -> Result<(), GaveUp> {
        let mut has_slept = false;
        P::sleep_until(self.rooms().key(Room::of(ticket)), wait, || {
            if core::mem::replace(&mut has_slept, true) || !self.ask_for_call(ticket) {
                return true;
            }
            P::count(Event::SLEEP);
            false
        })
    }

    /// Returns whether somebody else will call the room of `ticket`.
    fn ask_for_call(&self, ticket: Ticket) -> bool {
        match self.turns().status(ticket) {
            Status::Lapsed => false,
            Status::Later => true,
            Status::Due => match self.flag_under(WRITER | SIFTING, Room::of(ticket)) {
                None => false,
                Some(uc) if uc & WRITER != 0 => true,
                // A sift that is past its first stage can end only in a write section.
                Some(_) if !self.sift().admits(Preemptible) => true,
                Some(_) => ticket.role() == Role::Writer && self.watch_sift(),
            },
        }
    }

    /// Has `room` called at the end of one of the `bits`, if any is set. Returns the word then.
    fn flag_under(&self, bits: u32, room: Room) -> Option<u32> {
        let flag = |uc: u32| (uc & bits != 0).then_some(uc | room.flag());
        // The acquire pairs with the release that sets `SIFTING`. The release pairs with the
        // acquire in `step_down`: those that it wakes must see whose turn it is.
        self.uc.update(AcqRel, flag).ok()
    }

    /// Wakes those that need to know that the turns have gone from `old` to `new`, by the loss of
    /// one or all of the holders of `ticket`.
    pub(super) fn announce(&self, ticket: Ticket, old: Turns, new: Turns) {
        if new.status(ticket) == Status::Lapsed {
            P::wake_all(self.rooms().key(Room::of(ticket)));
        }
        let is_news = new.present() != old.present() || ticket.role() == Role::Writer;
        let room = Room::of(new.present());
        if is_news && !new.is_empty() && self.flag_under(WRITER, room).is_none() {
            self.rooms().call(room);
        }
    }
}

/// Sleeps until `done` is true of `word`, whose last value it reads with acquire ordering.
///
/// A sleeper first sets `flag` in a value of which `done` is false. Whoever makes `done` true must
/// wake the word's sleepers if it finds the flag.
pub(super) fn sleep_on<P: Platform>(
    word: &P::Atomic,
    flag: u32,
    wait: Wait,
    done: impl Fn(u32) -> bool,
) -> Result<(), GaveUp> {
    // Pairs with the release of whoever makes `done` true.
    let load = || word.load(Acquire);

    if done(load()) {
        return Ok(());
    }
    P::sleep_until(word.key(), wait, || loop {
        let value = load();
        if done(value) {
            return true;
        }
        if value & flag != 0 {
            P::count(Event::SLEEP);
            return false;
        }
        let _ = word.cmpxchg(value, value | flag, Relaxed);
    })
}
