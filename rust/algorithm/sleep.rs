// SPDX-License-Identifier: GPL-2.0

//! Where a lock's waiters sleep, and who wakes them.
//!
//! There are four rooms: readers and writers each have one at the gate, and one inside it. Readers
//! are woken all at once, and writers one at a time. A writer that has been woken answers for the
//! others in its room: it calls the next when it enters or gives up.
//!
//! Each room has a flag in the uncontended word, which asks the writer that is inside to call it.

use super::platform::{Atomic, Atomic32, AtomicRmw, Event, Key, Platform};
use super::uc::{ASLEEP, WRITER};
use super::wait::{GaveUp, Role, Wait};
use super::RawLock;
use core::iter::from_fn;
use core::marker::PhantomData;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

/// A set of rooms, as their flags in [`ASLEEP`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Rooms(u32);

impl Rooms {
    pub(super) const NONE: Self = Self(0);
    pub(super) const AT_GATE: Self = Self::nth(0b1100);
    const OF_WRITERS: Self = Self::nth(0b1010);

    const fn nth(bits: u32) -> Self {
        Self(bits << ASLEEP.trailing_zeros())
    }

    pub(super) const fn inside(role: Role) -> Self {
        Self::nth(1 << role as u32)
    }

    pub(super) const fn at_gate(role: Role) -> Self {
        Self::nth(4 << role as u32)
    }

    /// Those that are flagged in `uc`.
    pub(super) const fn flagged(uc: u32) -> Self {
        Self(uc & ASLEEP)
    }

    pub(super) fn of_writers(self) -> Self {
        Self(self.0 & Self::OF_WRITERS.0)
    }

    pub(super) fn contains(self, room: Self) -> bool {
        self.0 & room.0 != 0
    }

    pub(super) fn add(&mut self, rooms: Self) {
        self.0 |= rooms.0;
    }

    /// Removes `rooms`, and returns those of them that it had.
    pub(super) fn take(&mut self, rooms: Self) -> Self {
        let taken = self.0 & rooms.0;
        self.0 ^= taken;
        Self(taken)
    }

    #[inline]
    fn each(mut self) -> impl Iterator<Item = Self> {
        from_fn(move || {
            (self != Self::NONE).then(|| self.take(Self(self.0 & self.0.wrapping_neg())))
        })
    }
}

/// The address of a lock, which may outlive it.
pub(super) struct Address<P>(Key, PhantomData<P>);

impl<P: Platform> Address<P> {
    /// Each room has an address inside the lock. They share their low bits, which the compiler takes
    /// to be zero, though C can pack a lock so that they are not.
    pub(super) fn key(&self, room: Rooms) -> Key {
        let number = room.0.trailing_zeros() - ASLEEP.trailing_zeros();
        Key(self.0 .0 + size_of::<u64>() * number as usize)
    }

    /// Wakes the readers of `rooms`, and the first writer of each.
    #[inline]
    pub(super) fn wake(&self, rooms: Rooms) {
        for room in rooms.each() {
            self.wake_room(room);
        }
    }

    pub(super) fn has_sleepers(&self, rooms: Rooms) -> bool {
        rooms.each().any(|room| P::has_sleepers(self.key(room)))
    }

    #[inline(never)]
    fn wake_room(&self, room: Rooms) {
        P::count(Event::WAKEUP);
        match Rooms::OF_WRITERS.contains(room) {
            true => P::wake_one(self.key(room)),
            false => P::wake_all(self.key(room)),
        }
    }
}

impl<P: Platform> RawLock<P> {
    #[inline]
    pub(super) fn address(&self) -> Address<P> {
        Address(self.uc.key(), PhantomData)
    }

    /// Wakes `rooms`, or leaves that to the unlock of a writer for which they would have to wait.
    pub(super) fn call(&self, rooms: Rooms) {
        if rooms != Rooms::NONE && self.flag_under(WRITER, rooms).is_none() {
            self.address().wake(rooms);
        }
    }

    /// Has `rooms` woken at the end of one of the `bits`, if any is set. Returns the word then.
    pub(super) fn flag_under(&self, bits: u32, rooms: Rooms) -> Option<u32> {
        let flag = |uc: u32| (uc & bits != 0).then_some(uc | rooms.0);
        // The acquire pairs with the release that sets `SIFTING`. The release pairs with the lock of
        // the room, which the waker takes: it must find the sleeper, and that one the gate open.
        self.uc.update(AcqRel, flag).ok()
    }
}

/// Sleeps until `done` is true of `word`, whose last value it reads with acquire ordering.
///
/// A sleeper first sets `flag` in a value of which `done` is false. Whoever makes `done` true must
/// wake the word's sleepers if it finds the flag.
#[inline(always)]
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
