// SPDX-License-Identifier: GPL-2.0

//! The time, which all CPUs share. Steps take none.
//!
//! When nobody can go on, it may advance to the earliest deadline. It may also leap to a deadline
//! that somebody asks about, as if every CPU had stopped meanwhile.

use super::{engine, observe, trace, with};
use crate::engine::Upset;

/// A little before a power of two, so that a time of fewer bits wraps in many executions.
pub(super) const START_NS: u64 = (1 << 40) - 60_000;

/// The time in nanoseconds, for one that is no part of the lock.
pub(crate) fn peek() -> u64 {
    with(|m| m.now)
}

/// The same for an actor, whose spin then goes on whenever time passes.
pub(crate) fn read() -> u64 {
    observe(|observer| observer.reads_clock());
    with(|m| {
        let now = m.now;
        m.task().frame.read_clock_at.get_or_insert(now);
        now
    })
}

/// Whether it is `time` yet. If not, the actor's next pause ends then.
pub(crate) fn has_reached(time: u64) -> bool {
    let left = time.saturating_sub(read());
    if left == 0 {
        return true;
    }
    if left > with(|m| m.policy.haste) && !engine().chance(Upset::Timeout) {
        with(|m| {
            let deadline = &mut m.task().frame.deadline;
            *deadline = Some(deadline.map_or(time, |other| other.min(time)));
        });
        return false;
    }
    advance_to(time, false);
    true
}

/// Lets time pass, because nobody can go on if all `is_quiet`.
pub(super) fn advance_to(time: u64, is_quiet: bool) {
    let ns = time - peek();
    trace::time(ns);
    observe(|observer| observer.time_passes(ns, is_quiet));
    with(|m| m.now = time);
}
