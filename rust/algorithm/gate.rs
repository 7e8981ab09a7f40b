// SPDX-License-Identifier: GPL-2.0

//! The gate, which keeps newcomers from overtaking those whose wait has become long.
//!
//! Such a waiter is a *member* of the present *round*, and shuts the gate to the kind of holder that
//! it waits for. A newcomer of that kind waits for the round to end, and for no later one. The round
//! ends when its last member has left, or when the members have let the lock go unused for the length
//! of their *lease*. Any that are still waiting then join the next round, with a longer lease.
//!
//! | Bits  | Holds                                                           |
//! |-------|-----------------------------------------------------------------|
//! | 0-13  | the members; any more shut the gate without being counted       |
//! | 14-17 | [`READERS`], [`WRITERS`], [`ASLEEP`] and [`UNUSED`]             |
//! | 18-25 | the number of the round                                         |
//! | 26-40 | the lease                                                       |
//! | 41-63 | with [`UNUSED`], the time at which the lease began to run       |
//!
//! The gate is only advice. A count that is full, a number that has come round again or a clock
//! that is wrong can cost time, but not exclusion.

use super::platform::{Atomic, Atomic32, AtomicRmw, Platform};
use super::uc::CONTENDED;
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
/// A newcomer has found the lock within the members' reach, and none of them has run since.
const UNUSED: u64 = 1 << 17;
const ROUND: u64 = 0xff << 18;
const LEASE: u64 = c::PSRW_GATE_LEASE;
const SINCE: u64 = 0x7f_ffff << 41;

/// The word's unit of time. A lease can reach 134 ms, and [`SINCE`] wraps after 34 s.
pub(crate) const TICK_NS: u64 = c::PSRW_GATE_TICK_NS as u64;

/// What somebody holds or wants the lock for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Reader,
    Writer,
}

impl Role {
    fn flag(self) -> u64 {
        match self {
            Self::Reader => READERS,
            Self::Writer => WRITERS,
        }
    }
}

/// The number of a round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Round(u64);

/// A value of the gate's word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Gate(pub(crate) u64);

impl Gate {
    fn get(self, field: u64) -> u64 {
        (self.0 & field) >> field.trailing_zeros()
    }

    fn with(self, field: u64, value: u64) -> Self {
        Self((self.0 & !field) | ((value << field.trailing_zeros()) & field))
    }

    pub(crate) fn round(self) -> Round {
        Round(self.get(ROUND))
    }

    pub(crate) fn members(self) -> u64 {
        self.get(MEMBERS)
    }

    pub(crate) fn is_shut_to(self, role: Role) -> bool {
        self.0 & role.flag() != 0
    }

    pub(crate) fn is_shut(self) -> bool {
        self.0 & (READERS | WRITERS) != 0
    }

    pub(super) fn has_sleepers(self) -> bool {
        self.0 & ASLEEP != 0
    }

    pub(crate) fn lease_ns(self) -> u64 {
        self.get(LEASE) * TICK_NS
    }

    /// For how long the lock has gone unused at the time `now`, if anybody has seen it so.
    pub(super) fn unused_ns(self, now: u64) -> Option<u64> {
        // The sign is kept, since another CPU's clock may be a little ahead.
        let ticks = self.with(SINCE, now / TICK_NS).0.wrapping_sub(self.0) as i64;
        let ticks = ticks.unsigned_abs() >> SINCE.trailing_zeros();
        (self.0 & UNUSED != 0).then_some(ticks * TICK_NS + now % TICK_NS)
    }

    /// With a lease that runs from `now`.
    pub(super) fn unused_from(self, now: u64) -> Self {
        Self(self.with(SINCE, now / TICK_NS).0 | UNUSED)
    }

    /// With one more member, if there is room.
    pub(super) fn joined(self) -> Self {
        self.with(MEMBERS, MEMBERS.min(self.members() + 1))
    }

    /// Shut to `role`, by a member that is running and asks for a lease of `ns`.
    pub(super) fn shut(self, role: Role, ns: u64) -> Self {
        let (lease, asked) = (self.get(LEASE), ns.div_ceil(TICK_NS));
        // Growing in steps keeps a running member from writing to the lock at every poll.
        let is_step = asked > lease + lease / 8;
        let shut = Self((self.0 & !UNUSED) | role.flag());
        shut.with(LEASE, if is_step { asked } else { lease })
    }

    /// Without a member that leaves at the time `now`. The lease of the others starts again.
    pub(super) fn left(self, now: u64) -> Self {
        match self.members() {
            0 | 1 => self.opened(),
            _ => Self(self.0 - 1).with(SINCE, now / TICK_NS),
        }
    }

    /// At the beginning of the next round.
    pub(super) fn opened(self) -> Self {
        Self(0).with(ROUND, self.get(ROUND) + 1)
    }
}

impl<P: Platform> RawLock<P> {
    #[inline]
    pub(super) fn gate(&self) -> Gate {
        Gate(self.gate.load(Relaxed))
    }

    /// Changes the gate if it is still `old`, and returns whether it did.
    pub(super) fn change_gate(&self, old: Gate, new: Gate) -> bool {
        let is_changed = self.gate.cmpxchg(old.0, new.0, Relaxed).is_ok();
        if is_changed && old.is_shut() != new.is_shut() {
            self.follow_gate(old.is_shut());
        }
        is_changed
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
        let watch = |word: u64| (Gate(word).round() == round).then_some(word | ASLEEP);
        self.gate.update(Relaxed, watch).is_ok()
    }
}
