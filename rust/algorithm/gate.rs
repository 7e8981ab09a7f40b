// SPDX-License-Identifier: GPL-2.0

//! The gate, which keeps newcomers from overtaking those whose wait has become long.
//!
//! Such a waiter is a *member* of the present *round*, and shuts the gate to the kind of holder that
//! it waits for. A newcomer of that kind waits for the round to end, and for no later one. The round
//! ends when its last member has left, or when its *lease* has run out while the lock is within the
//! members' reach. They renew the lease whenever they run. Any that are still waiting when it runs out
//! join the next round, with a longer one.
//!
//! | Bits  | Holds                                                      |
//! |-------|------------------------------------------------------------|
//! | 0-13  | the members; any more shut the gate without being counted  |
//! | 14-18 | [`READERS`], [`WRITERS`], [`ASLEEP`], [`OWED`], [`UNUSED`] |
//! | 19-26 | the number of the round                                    |
//! | 27-42 | with [`UNUSED`], the time from which that has been so      |
//! | 43-63 | the time at which the lease runs out                       |
//!
//! The gate is only advice. A count that is full, a number that has come round again or a clock
//! that is wrong can cost time, but not exclusion.

use super::platform::{Atomic, Atomic32, AtomicRmw, Platform};
use super::sleep::Rooms;
use super::uc::CONTENDED;
use super::wait::Role;
use super::RawLock;
use crate::bindings as c;
use core::sync::atomic::Ordering::{AcqRel, Relaxed};

const MEMBERS: u64 = c::PSRW_GATE_MEMBERS as u64;
/// It is shut to readers.
const READERS: u64 = 1 << 14;
/// It is shut to writers.
const WRITERS: u64 = 1 << 15;
/// Somebody sleeps until the round ends.
const ASLEEP: u64 = 1 << 16;
/// A member is owed its turn, so the lease binds every ordinary caller.
const OWED: u64 = 1 << 17;
/// A newcomer has found the lock within the members' reach.
const UNUSED: u64 = 1 << 18;
const ROUND: u64 = 0xff << 19;
const SINCE: u64 = 0xffff << 27;
const UNTIL: u64 = u64::MAX << c::PSRW_GATE_UNTIL_SHIFT;

/// The word's unit of time. [`SINCE`] wraps after 268 ms, and [`UNTIL`] after 8.6 s.
pub(crate) const TICK_NS: u64 = c::PSRW_GATE_TICK_NS as u64;
/// The longest lease: the default period of CPU bandwidth control, after which even a throttled
/// task runs again.
pub(crate) const LONGEST_LEASE_NS: u64 = 100_000_000;

/// The flag that shuts it to `role`.
fn flag(role: Role) -> u64 {
    match role {
        Role::Reader => READERS,
        Role::Writer => WRITERS,
    }
}

/// The number of a round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Round(u64);

/// A value of the gate's word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Gate(pub(crate) u64);

impl Gate {
    #[inline]
    fn get(self, field: u64) -> u64 {
        (self.0 & field) >> field.trailing_zeros()
    }

    fn with(self, field: u64, value: u64) -> Self {
        Self((self.0 & !field) | ((value << field.trailing_zeros()) & field))
    }

    pub(crate) fn round(self) -> Round {
        Round(self.get(ROUND))
    }

    #[inline]
    pub(crate) fn members(self) -> u64 {
        self.get(MEMBERS)
    }

    pub(crate) fn is_shut_to(self, role: Role) -> bool {
        self.0 & flag(role) != 0
    }

    pub(crate) fn is_shut(self) -> bool {
        self.0 & (READERS | WRITERS) != 0
    }

    /// Whether `round` goes on. If the gate is open, it has only the same number as an earlier one.
    pub(crate) fn is_shut_in(self, round: Round) -> bool {
        self.round() == round && self.is_shut()
    }

    pub(super) fn is_owed(self) -> bool {
        self.0 & OWED != 0
    }

    /// The time in `field`, of which that has only the low bits, if it is within `span` of `now`.
    fn time(self, field: u64, now: u64, span: u64) -> Option<u64> {
        let spare = u64::BITS - field.count_ones();
        let ahead = (self.get(field).wrapping_sub(now / TICK_NS) << spare) as i64 >> spare;
        let time = (now / TICK_NS).saturating_add_signed(ahead) * TICK_NS;
        (time.abs_diff(now) <= span + TICK_NS).then_some(time)
    }

    /// When the lease runs out, or `now` if it has.
    pub(crate) fn lease_end(self, now: u64) -> u64 {
        let end = self
            .time(UNTIL, now, LONGEST_LEASE_NS)
            .filter(|_| self.is_shut());
        end.unwrap_or(now).max(now)
    }

    /// When the lock will have gone unused for `ns`, or `now` if it has. `None` if nobody has seen
    /// it unused.
    pub(super) fn unused_until(self, ns: u64, now: u64) -> Option<u64> {
        let since = self.time(SINCE, now, ns).filter(|&it| it <= now + TICK_NS);
        let end = since.map_or(now, |since| since + ns);
        (self.0 & UNUSED != 0).then_some(end)
    }

    /// Unused from `now` on.
    pub(super) fn unused_from(self, now: u64) -> Self {
        Self(self.with(SINCE, now / TICK_NS).0 | UNUSED)
    }

    /// With one more member, if that one `is_new` and there is room.
    pub(super) fn joined(self, is_new: bool) -> Self {
        self.with(MEMBERS, MEMBERS.min(self.members() + u64::from(is_new)))
    }

    /// Shut to `role`, by a member that is held up at the time `now`, and asks for a lease of `ns`.
    pub(crate) fn shut(self, role: Role, now: u64, ns: u64, is_owed: bool) -> Self {
        let (left, asked) = (self.lease_end(now) - now, ns.min(LONGEST_LEASE_NS));
        let shut = Self((self.0 & !UNUSED) | flag(role) | if is_owed { OWED } else { 0 });
        // Renewing in steps keeps a running member from writing to the lock at every poll.
        match asked > left + left / 8 || !self.is_shut() {
            true => shut.with(UNTIL, (now + asked).div_ceil(TICK_NS)),
            false => shut,
        }
    }

    /// At the beginning of the next round.
    pub(crate) fn opened(self) -> Self {
        Self(0).with(ROUND, self.get(ROUND) + 1)
    }
}

impl<P: Platform> RawLock<P> {
    #[inline]
    pub(super) fn gate(&self) -> Gate {
        Gate(self.gate.load(Relaxed))
    }

    /// Changes the gate if it is still `old`, and returns whether it did. The end of a round wakes
    /// those that sleep at it.
    pub(super) fn change_gate(&self, old: Gate, new: Gate) -> bool {
        let is_changed = self.gate.cmpxchg(old.0, new.0, Relaxed).is_ok();
        if is_changed && old.is_shut() != new.is_shut() {
            self.follow_gate(old.is_shut());
        }
        if is_changed && old.0 & !new.0 & ASLEEP != 0 {
            self.call(Rooms::AT_GATE);
        }
        is_changed
    }

    /// Takes a member out of `round`, unless that is over. The lock has been in use until `now`.
    #[cold]
    pub(super) fn leave_round(&self, round: Round, mut now: impl FnMut() -> u64) {
        loop {
            let gate = self.gate();
            let left = match gate.members() {
                0 | 1 => gate.opened(),
                _ if gate.0 & UNUSED == 0 => Gate(gate.0 - 1),
                _ => Gate(gate.0 - 1).unused_from(now()),
            };
            if gate.round() != round || self.change_gate(gate, left) {
                return;
            }
        }
    }

    /// Makes `CONTENDED` say whether the gate is shut. As far as the caller knows, it `is_set`.
    ///
    /// If that takes the bit from a writer in its short wait, that one sets it again.
    #[inline]
    pub(super) fn follow_gate(&self, mut is_set: bool) {
        while is_set != self.gate().is_shut() {
            is_set = !is_set;
            // These pair with each other, and with the acquire of a newcomer that sees the bit. So
            // the last to change it sees every change to the gate that came with an earlier one.
            match is_set {
                true => self.uc.or(CONTENDED, AcqRel),
                false => self.uc.and(!CONTENDED, AcqRel),
            }
        }
    }

    /// Asks for a wakeup at the end of `round`. Returns whether that is still to come.
    pub(super) fn watch_gate(&self, round: Round) -> bool {
        let watch = |word: u64| Gate(word).is_shut_in(round).then_some(word | ASLEEP);
        self.gate.update(Relaxed, watch).is_ok()
    }
}
