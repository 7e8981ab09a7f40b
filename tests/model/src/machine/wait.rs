// SPDX-License-Identifier: GPL-2.0

//! Spinning, sleeping and waking.
//!
//! A spinner that can only see the same values again is blocked until one of them changes. So
//! every execution is finite, and a spin that can never end is a deadlock.
//!
//! There is no clock. A time limit runs out when nobody can go on, or by an upset.

use super::sched::{self, State};
use super::word::{self, Id};
use super::{cpu, engine, observe, trace, with, yielding, Machine, TALLY};
use crate::algorithm::map::Context;
use crate::algorithm::platform::Key;
use crate::algorithm::wait::{GaveUp, Wait};
use crate::engine::{Change, Upset};
use std::sync::atomic::Ordering::AcqRel;

/// The waitqueues. Keys share them, as in the kernel, but only once there are more keys than this.
const QUEUES: usize = 8;

/// The polls after which a preemptible spinner has had the scheduler's latest answers.
const PATIENCE: u32 = 2;

/// A word that an actor has read.
pub(super) struct Poll {
    pub(super) word: Id,
    /// How often the word had been written then, unless the value was stale.
    pub(super) version: Option<u64>,
}

/// An actor that has begun.
pub(super) struct Frame {
    pub(super) actor: usize,
    /// What it has read since it last paused.
    pub(super) polls: Vec<Poll>,
    /// The pauses in a row before which it had nothing new to see.
    pub(super) idle_polls: u32,
    pub(super) stale_loads: u32,
    /// The shortest time limit that it has asked about since it last paused.
    pub(super) limit: Option<u64>,
    /// A limit that has run out while it was blocked.
    pub(super) run_out: Option<u64>,
    /// Its CPU is to stop in the wait that is being observed.
    stops: bool,
}

impl Frame {
    pub(super) fn new(actor: usize) -> Self {
        Self {
            actor,
            polls: Vec::new(),
            idle_polls: 0,
            stale_loads: 0,
            limit: None,
            run_out: None,
            stops: false,
        }
    }
}

#[derive(Default)]
pub(super) struct Queues {
    locks: Vec<Id>,
    keys: Vec<Key>,
}

pub(super) fn make_queues() {
    let locks = (0..QUEUES).map(|_| word::new()).collect();
    with(|m| m.queues.locks = locks);
}

/// Takes and drops the lock of a waitqueue, for the ordering that this gives.
#[track_caller]
fn lock_queue(key: Key) {
    let lock = with(|m| {
        let Queues { locks, keys } = &mut m.queues;
        if !keys.contains(&key) {
            keys.push(key);
        }
        locks[keys.iter().take_while(|&&other| other != key).count() % QUEUES]
    });
    word::change(lock, Change::Add(1), AcqRel);
}

/// Forgets what the actor has read, because it is in no loop that would read it again.
pub(crate) fn forget_polls() {
    with(|m| {
        m.task().frame.polls.clear();
        m.task().frame.idle_polls = 0;
        m.task().frame.limit = None;
    });
}

/// Whether the actor has read something, and all of it still stands.
fn has_seen_all() -> bool {
    with(|m| {
        let polls = &m.tasks[m.me].frame.polls;
        let stands = |poll: &Poll| poll.version == Some(m.words[poll.word.0].version);
        !polls.is_empty() && polls.iter().all(stands)
    })
}

/// The pause in a loop that polls.
pub(crate) fn relax() {
    let is_idle = has_seen_all();
    let is_stuck = with(|m| {
        m.spend_step();
        let preemptible = m.cpu().masks.context() == Context::Preemptible;
        let polls = &mut m.task().frame.idle_polls;
        *polls = if is_idle { *polls + 1 } else { 0 };
        *polls >= if preemptible { PATIENCE } else { 1 }
    });
    if is_stuck {
        trace::note("spins");
        let limit = with(|m| m.task().frame.limit);
        observe(|observer| observer.waits(limit));
        let stops = with(|m| std::mem::take(&mut m.task().frame.stops));
        sched::block(if stops {
            State::Stopped
        } else {
            State::Spinning
        });
    }
    with(|m| m.task().frame.limit = None);
    for poll in with(|m| std::mem::take(&mut m.task().frame.polls)) {
        if poll.version.is_none() {
            yielding(|engine, cpu| engine.catch_up(cpu, poll.word.0));
        }
    }
}

/// A pause of one that goes on to ask about a limit of `ns` nanoseconds.
pub(crate) fn relax_within(ns: u64) {
    with(|m| m.task().frame.limit = Some(ns));
    relax();
}

/// For an observer: stops the CPU of the actor that waits, until all others have finished.
pub(crate) fn stop() {
    with(|m| m.task().frame.stops = true);
}

/// Whether a time limit of `ns` nanoseconds runs out now.
pub(crate) fn runs_out(ns: u64) -> bool {
    let has_waited = with(|m| m.task().frame.run_out.take_if(|&mut it| it == ns)).is_some();
    if has_waited {
        observe(|observer| observer.waited_out(ns));
    }
    let runs_out = with(|m| {
        let is_hasty = ns <= m.policy.haste;
        let frame = &mut m.task().frame;
        let runs_out = is_hasty || has_waited || engine().chance(Upset::Timeout);
        if !runs_out {
            frame.limit = Some(frame.limit.map_or(ns, |limit| limit.min(ns)));
        }
        runs_out
    });
    if runs_out {
        trace::note("runs out of time");
    }
    runs_out
}

pub(crate) fn might_sleep() {
    let ctx = cpu::masks().context();
    assert_eq!(ctx, Context::Preemptible, "sleeping in atomic context");
}

/// Sleeps as `wait_var_event()` and its like do.
#[track_caller]
pub(crate) fn sleep_until(
    key: Key,
    wait: Wait,
    mut ready: impl FnMut() -> bool,
) -> Result<(), GaveUp> {
    might_sleep();
    let result = loop {
        lock_queue(key);
        forget_polls();
        let signalled = with(|m| {
            let now = m.steps_left;
            let task = m.task();
            if task.queued.replace((key, wait)).is_none() {
                task.queued_at = now;
            }
            task.heeds_signal(wait) && (task.signalled || engine().chance(Upset::Signal))
        });
        if ready() {
            break Ok(());
        }
        if signalled {
            with(|m| m.task().gave_up = Some(m.task().frame.actor));
            TALLY.with_borrow_mut(|tally| tally.given_up += 1);
            break Err(GaveUp);
        }
        cpu::window();
        if with(|m| m.task().queued.is_some()) && !engine().chance(Upset::SpuriousWakeup) {
            trace::note("sleeps");
            if has_seen_all() {
                observe(|observer| observer.waits(None));
            }
            sched::block(State::Asleep);
            if with(|m| std::mem::take(&mut m.task().frame.stops)) {
                sched::block(State::Stopped);
            }
        }
    };
    forget_polls();
    with(|m| {
        m.task().queued = None;
        // A signal stays pending until it has ended a wait.
        m.task().signalled &= result.is_ok();
    });
    result
}

/// Takes a task off its waitqueue, and wakes it if it has gone to sleep.
pub(super) fn wake(m: &mut Machine, task: usize) {
    m.tasks[task].queued = None;
    if matches!(m.tasks[task].state, State::Asleep | State::CountingDown) {
        m.tasks[task].state = State::Ready;
        m.rouse_spinners();
        m.dispatch();
    }
}

#[track_caller]
pub(crate) fn wake_all(key: Key) {
    wake_sleepers(key, usize::MAX);
}

#[track_caller]
pub(crate) fn wake_one(key: Key) {
    wake_sleepers(key, 1);
}

/// Wakes up to so `many` of the tasks on `key`, in the order in which they came.
#[track_caller]
fn wake_sleepers(key: Key, many: usize) {
    lock_queue(key);
    trace::note("wakes");
    with(|m| {
        let is_here = |at: &usize| m.tasks[*at].queued.is_some_and(|(other, _)| other == key);
        let mut sleepers = Vec::from_iter((0..m.tasks.len()).filter(is_here));
        sleepers.sort_by_key(|&at| std::cmp::Reverse(m.tasks[at].queued_at));
        for at in sleepers.into_iter().take(many) {
            TALLY.with_borrow_mut(|tally| tally.woken += 1);
            wake(m, at);
        }
    });
}

/// Waits until nobody else can go on. A preemptible task sleeps meanwhile, and any other keeps
/// its CPU.
pub(crate) fn linger() {
    trace::note("lingers");
    sched::block(State::Lingering);
}

/// Sets the number of calls of [`count_down`] that [`until_counted_down`] waits for.
pub(crate) fn set_countdown(count: usize) {
    with(|m| m.countdown = count);
}

pub(crate) fn count_down() {
    with(|m| {
        m.countdown -= 1;
        for at in 0..m.tasks.len() {
            if m.countdown == 0 && m.tasks[at].state == State::CountingDown {
                wake(m, at);
            }
        }
    });
}

pub(crate) fn until_counted_down() {
    if with(|m| m.countdown > 0) {
        sched::block(State::CountingDown);
    }
}
