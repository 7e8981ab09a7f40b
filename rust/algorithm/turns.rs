// SPDX-License-Identifier: GPL-2.0

//! The turns in which those go whose wait has become long.
//!
//! Turns are numbered. Readers have the even ones and writers the odd ones, and a turn lasts until
//! all its waiters have entered. A writers' turn takes in every writer that comes until the first
//! of them has the lock, so they all wait for the same readers, however many they are.
//!
//! | Bits  | Holds                                               |
//! |-------|-----------------------------------------------------|
//! | 0-41  | the waiters of the present turn and of the next two |
//! | 42-45 | [`BEGUN`], [`STALLED`], [`STARVING`] and [`GROUP`]  |
//! | 48-63 | the number of the present turn                      |
//!
//! A turn grants nothing: each waiter lets itself in. So a turn can be ended early, and those that
//! it leaves over find their tickets [`Status::Lapsed`] and draw new ones. That also makes up for
//! a count that is full, and for a ticket so old that its number has come round again.

use crate::bindings as c;

const COUNTS: u64 = c::PSRW_TURNS_COUNTS;
const COUNT_BITS: u32 = COUNTS.count_ones() / AHEAD as u32;
/// The most waiters that a turn counts.
pub(crate) const MOST_WAITERS: u64 = (1 << COUNT_BITS) - 1;
/// The turns that can have waiters at one time.
const AHEAD: u16 = 3;
/// A writer has entered in this turn, so later ones must wait for another.
const BEGUN: u64 = COUNTS + 1;
/// No waiter has entered since the last ticket was drawn, so a newcomer would spin in vain.
const STALLED: u64 = BEGUN << 1;
/// Somebody has waited for so long that this turn must be kept to, even at a cost.
const STARVING: u64 = BEGUN << 2;
/// This turn has had at least [`FEWEST_IN_GROUP`] writers.
const GROUP: u64 = BEGUN << 3;
/// Fewer writers than this cannot make a convoy of more than two read sections.
const FEWEST_IN_GROUP: u64 = 3;
const NUMBER_SHIFT: u32 = 48;

/// What a waiter wants the lock for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Reader,
    Writer,
}

/// The number of a turn.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Ticket(pub(super) u16);

impl Ticket {
    /// Whose turn it is.
    pub(super) fn role(self) -> Role {
        match self.0 % 2 {
            0 => Role::Reader,
            _ => Role::Writer,
        }
    }
}

/// What a ticket is good for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    /// The present turn.
    Due,
    /// One to come.
    Later,
    /// Nothing.
    Lapsed,
}

/// A value of the turns' word. While anybody waits, the present turn has waiters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Turns(pub(crate) u64);

impl Turns {
    pub(super) fn present(self) -> Ticket {
        Ticket((self.0 >> NUMBER_SHIFT) as u16)
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 & COUNTS == 0
    }

    /// The waiters of all turns.
    pub(crate) fn waiters(self) -> u32 {
        (0..AHEAD).map(|ahead| self.count(ahead) as u32).sum()
    }

    /// Whether the present turn or the next has waiters in `role`.
    pub(super) fn has(self, role: Role) -> bool {
        self.count((self.present().role() != role).into()) != 0
    }

    pub(super) fn status(self, ticket: Ticket) -> Status {
        match self.ahead(ticket) {
            Some(0) => Status::Due,
            Some(_) => Status::Later,
            None => Status::Lapsed,
        }
    }

    /// The present turn and its waiters, which change whenever it gets on.
    pub(super) fn progress(self) -> (Ticket, u64) {
        (self.present(), self.count(0))
    }

    pub(super) fn has_begun(self) -> bool {
        self.0 & BEGUN != 0
    }

    pub(super) fn is_group_of_writers(self) -> bool {
        self.0 & GROUP != 0
            || (self.present().role() == Role::Writer && self.count(0) >= FEWEST_IN_GROUP)
    }

    pub(super) fn is_stalled(self) -> bool {
        self.0 & STALLED != 0
    }

    pub(crate) fn is_starving(self) -> bool {
        self.0 & STARVING != 0
    }

    /// The ticket that a new waiter would draw.
    pub(super) fn ticket_for(self, role: Role) -> Ticket {
        let is_too_late = match role {
            Role::Reader => self.has(Role::Writer),
            Role::Writer => self.has_begun(),
        };
        let ahead = match self.present().role() == role {
            true if is_too_late => 2,
            true => 0,
            false => 1,
        };
        Ticket(self.present().0.wrapping_add(ahead))
    }

    /// With a new waiter.
    pub(super) fn joined(self, role: Role) -> Self {
        let ahead = self.ticket_for(role).0.wrapping_sub(self.present().0);
        let has_room = self.count(ahead) < MOST_WAITERS;
        let joined = Self(self.0 + u64::from(has_room) * one(ahead));
        Self(joined.without_empty_turns().0 | STALLED)
    }

    /// Without the holder of `ticket`, which has `entered` or else has given up.
    pub(super) fn left(self, ticket: Ticket, entered: bool) -> Self {
        let Some(ahead) = self.ahead(ticket) else {
            return self;
        };
        let left = Self(self.0 - one(ahead));
        if left.count(0) == 0 {
            left.skipped()
        } else if entered && ahead == 0 && ticket.role() == Role::Writer {
            Self(left.0 | BEGUN | if self.is_group_of_writers() { GROUP } else { 0 })
        } else {
            left
        }
    }

    /// With the present turn over.
    pub(super) fn skipped(self) -> Self {
        self.advanced(1).without_empty_turns()
    }

    /// After somebody has entered.
    pub(super) fn moving(self) -> Self {
        Self(self.0 & !STALLED)
    }

    /// After somebody has waited for too long.
    pub(super) fn starving(self) -> Self {
        Self(self.0 | STARVING)
    }

    /// After the one that was starving may have entered.
    pub(super) fn fed(self) -> Self {
        Self(self.0 & !STARVING)
    }

    fn without_empty_turns(self) -> Self {
        match (0..AHEAD).find(|&ahead| self.count(ahead) != 0) {
            None | Some(0) => self,
            Some(ahead) => self.advanced(ahead),
        }
    }

    /// So many `turns` later, with no flags.
    fn advanced(self, turns: u16) -> Self {
        let number = u64::from(self.present().0.wrapping_add(turns));
        Self((number << NUMBER_SHIFT) | ((self.0 & COUNTS) / one(turns)))
    }

    /// How many turns come before that of `ticket`, unless it has lapsed.
    fn ahead(self, ticket: Ticket) -> Option<u16> {
        let ahead = ticket.0.wrapping_sub(self.present().0);
        (ahead < AHEAD && self.count(ahead) != 0).then_some(ahead)
    }

    fn count(self, ahead: u16) -> u64 {
        (self.0 / one(ahead)) & MOST_WAITERS
    }
}

/// One waiter of the turn that is so far `ahead`.
const fn one(ahead: u16) -> u64 {
    1 << (ahead as u32 * COUNT_BITS)
}
