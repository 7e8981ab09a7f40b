// SPDX-License-Identifier: GPL-2.0

//! The kernel's queued spinlock: first come, first served, or in a guest a free-for-all.
//!
//! It orders nothing, which is less than the kernel's does. Some callers do not queue, so the lock
//! must not lean on it.

use super::word::{self, Id};
use super::{cpu, wait, with};
use crate::engine::Change;
use std::sync::atomic::Ordering::Relaxed;

/// The word has the tickets that have been drawn, and below them those that have been served.
const TICKET: u64 = 1 << 16;

/// Where an actor is in a queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Spot {
    Outside,
    Behind,
    Head,
}

fn move_to(spot: Spot) {
    with(|m| m.task().frame.spot = spot);
}

/// Where the running actor is.
pub(crate) fn spot() -> Spot {
    with(|m| m.task().frame.spot)
}

#[track_caller]
pub(crate) fn lock(queue: Id) {
    assert!(cpu::masks().preempt > 0, "a preemptible waiter queues");
    let polls = wait::suspend_polls();
    move_to(Spot::Behind);
    if with(|m| m.policy.is_guest) {
        while word::change(queue, Change::Exchange { old: 0, new: 1 }, Relaxed) != 0 {
            wait::relax();
        }
    } else {
        let mut seen = word::change(queue, Change::Add(TICKET), Relaxed);
        let ticket = seen / TICKET;
        while seen % TICKET != ticket {
            wait::relax();
            seen = word::load(queue, Relaxed);
        }
    }
    move_to(Spot::Head);
    wait::resume_polls(polls);
}

#[track_caller]
pub(crate) fn unlock(queue: Id) {
    assert!(cpu::masks().preempt > 0, "the queue's head is preemptible");
    let polls = wait::suspend_polls();
    // The word is zero whenever nobody is in the queue, as the kernel's is.
    let old = word::peek(queue);
    let is_alone = with(|m| m.policy.is_guest) || old / TICKET == old % TICKET + 1;
    if !is_alone || word::change(queue, Change::Exchange { old, new: 0 }, Relaxed) != old {
        word::change(queue, Change::Add(1), Relaxed);
    }
    move_to(Spot::Outside);
    wait::resume_polls(polls);
}
