// SPDX-License-Identifier: GPL-2.0

//! Spinning, sleeping and waking.
//!
//! A spinner that can only see the same values again is blocked until one of them changes. So
//! every execution is finite, and a spin that can never end is a deadlock.

use super::queue::Spot;
use super::sched::{self, State};
use super::word::{self, Id};
use super::{clock, cpu, engine, observe, trace, with, yielding, Machine, TALLY};
use crate::algorithm::map::Context;
use crate::algorithm::platform::{Key, Nap};
use crate::algorithm::wait::{GaveUp, Wait};
use crate::engine::{Change, Upset};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::atomic::Ordering::AcqRel;

/// The waitqueues. Keys share them, as in the kernel, but only once there are more keys than this.
const QUEUES: usize = 8;

/// The polls after which a preemptible spinner has had the scheduler's latest answers.
const PATIENCE: u32 = 2;

/// A word that an actor has read.
#[derive(Hash)]
pub(super) struct Poll {
    pub(super) word: Id,
    /// How often the word had been written then, unless the value was stale.
    pub(super) version: Option<u64>,
}

/// How a waiter is kept off its CPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Absence {
    /// Until all others have finished.
    ForGood,
    /// For so many nanoseconds: from when it begins to wait, or from when it has reason to go on.
    For(u64),
    /// The same, but the host has stopped its virtual CPU, so the scheduler knows nothing of it.
    Stolen(u64),
}

/// An actor that has begun.
pub(super) struct Frame {
    pub(super) actor: usize,
    /// What it has read since it last paused.
    pub(super) polls: Vec<Poll>,
    /// The first time that it has read since then.
    pub(super) read_clock_at: Option<u64>,
    /// The earliest time that it has asked about since then, or the end of what blocks it.
    pub(super) deadline: Option<u64>,
    /// The signals that it has asked about since then.
    pub(super) heeds: Option<Wait>,
    /// The pauses in a row before which it had nothing new to see.
    pub(super) idle_polls: u32,
    /// What it had read before its last delay, as a digest.
    last_seen: u64,
    /// That differs from what it had read before the delay before.
    is_news: bool,
    pub(super) stale_loads: u32,
    pub(super) spot: Spot,
    /// It has been told that it will lose its CPU as soon as preemption is on.
    pub(super) is_doomed: bool,
    /// What is to befall it in the wait that is being observed.
    pub(super) absence: Option<Absence>,
}

impl Frame {
    pub(super) fn new(actor: usize) -> Self {
        Self {
            actor,
            polls: Vec::new(),
            read_clock_at: None,
            deadline: None,
            heeds: None,
            idle_polls: 0,
            last_seen: 0,
            is_news: false,
            stale_loads: 0,
            spot: Spot::Outside,
            is_doomed: false,
            absence: None,
        }
    }

    /// Forgets all that it has asked, and returns the words among that.
    fn take_polls(&mut self) -> Vec<Poll> {
        (self.read_clock_at, self.deadline, self.heeds) = (None, None, None);
        std::mem::take(&mut self.polls)
    }

    /// Whether nothing that it has read has changed, apart from the time.
    fn is_up_to_date(&self, m: &Machine) -> bool {
        let stands = |poll: &Poll| poll.version == Some(m.words[poll.word.0].version);
        !self.polls.is_empty() && self.polls.iter().all(stands)
    }
}

#[derive(Default)]
pub(super) struct Queues {
    locks: Vec<Id>,
    keys: Vec<Key>,
    sleeps: u64,
}

pub(super) fn make_queues() {
    let locks = (0..QUEUES).map(|_| word::new()).collect();
    with(|m| m.queues.locks = locks);
}

/// Takes and drops the lock of a waitqueue, for the ordering that this gives.
#[track_caller]
fn lock_queue(key: Key) {
    let lock = with(|m| {
        let Queues { locks, keys, .. } = &mut m.queues;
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
        m.task().frame.take_polls();
        m.task().frame.idle_polls = 0;
    });
}

/// Sets aside what the actor has read, for a loop that reads something else.
pub(super) fn suspend_polls() -> Vec<Poll> {
    with(|m| m.task().frame.take_polls())
}

pub(super) fn resume_polls(polls: Vec<Poll>) {
    forget_polls();
    with(|m| m.task().frame.polls = polls);
}

/// Whether the actor has read something, and all of it still stands.
fn has_seen_all() -> bool {
    with(|m| {
        let frame = &m.tasks[m.me].frame;
        frame.is_up_to_date(m) && frame.read_clock_at.is_none_or(|time| time == m.now)
    })
}

/// Tells the observer that the actor waits, and returns the absence that it asks for.
fn announce_wait() -> Option<Absence> {
    let now = clock::peek();
    let deadline = with(|m| m.task().frame.deadline);
    observe(|observer| observer.waits(deadline.map(|time| time.saturating_sub(now))));
    with(|m| m.task().frame.absence.take())
}

/// Comes before the pause of a loop that may compare one poll with the last. Such a loop is stuck
/// only when it has seen the same twice.
pub(crate) fn delay() {
    with(|m| {
        let frame = &mut m.task().frame;
        let seen = BuildHasherDefault::<DefaultHasher>::new().hash_one(&frame.polls);
        frame.is_news = std::mem::replace(&mut frame.last_seen, seen) != seen;
    });
}

/// The pause in a loop that polls.
pub(crate) fn relax() {
    let is_idle = has_seen_all();
    let is_stuck = with(|m| {
        m.spend_step();
        let preemptible = m.cpu().masks.context() == Context::Preemptible;
        let polls = &mut m.task().frame.idle_polls;
        *polls = if is_idle { *polls + 1 } else { 0 };
        let has_polled = *polls >= if preemptible { PATIENCE } else { 1 };
        !std::mem::take(&mut m.task().frame.is_news) && has_polled
    });
    if is_stuck {
        trace::note("spins");
        spin(announce_wait());
    }
    catch_up();
}

/// Ends a pause, after which the actor no longer reads the old values that it has read.
pub(super) fn catch_up() {
    for poll in with(|m| m.task().frame.take_polls()) {
        if poll.version.is_none() {
            yielding(|engine, cpu| engine.catch_up(cpu, poll.word.0));
        }
    }
}

/// Blocks a spinner until it has something new to see, or keeps it off its CPU.
fn spin(absence: Option<Absence>) {
    let leaves_now = |absence| absence == Absence::ForGood || engine().pick(2) == 0;
    if absence.is_some_and(leaves_now) {
        return sched::be_absent(absence);
    }
    sched::block(State::Spinning);
    if !with(|m| m.tasks[m.me].frame.is_up_to_date(m)) {
        sched::be_absent(absence);
    }
}

/// For an observer: keeps the actor that waits off its CPU. A sleeper stays off it when it is woken.
pub(crate) fn keep_away(absence: Absence) {
    with(|m| m.task().frame.absence = Some(absence));
}

/// For an observer: whether the actor that waits would notice the signals of `wait`.
pub(crate) fn heeds(wait: Wait) -> bool {
    with(|m| m.task().frame.heeds == Some(wait))
}

/// For an observer: whether the actor that waits is about to sleep.
pub(crate) fn is_asleep() -> bool {
    with(|m| m.task().queued.is_some() && !m.cpu().masks.in_handler())
}

/// Whether a signal that `wait` heeds is pending. One may arrive just now, or while the actor pauses.
pub(crate) fn is_signalled(wait: Wait) -> bool {
    with(|m| {
        let task = m.task();
        task.frame.heeds = Some(wait);
        if !task.heeds_signal(wait) {
            return false;
        }
        task.signalled = task.signalled || engine().chance(Upset::Signal);
        task.signalled
    })
}

pub(crate) fn might_sleep() {
    let ctx = cpu::masks().context();
    assert_eq!(ctx, Context::Preemptible, "sleeping in atomic context");
}

/// Sleeps as [`crate::algorithm::platform::Platform::sleep`] says.
#[track_caller]
pub(crate) fn sleep(key: Key, nap: Nap, must: impl FnOnce() -> bool) -> Result<(), GaveUp> {
    might_sleep();
    lock_queue(key);
    forget_polls();
    with(|m| {
        m.queues.sleeps += 1;
        let place = (nap.rank, m.queues.sleeps);
        m.task().queued = Some((key, place));
    });
    let must = must();
    let gives_up = must && is_signalled(nap.wait);
    if must && !gives_up {
        doze(nap);
    }
    // Until now, a wakeup may be spent on a task that is awake.
    lock_queue(key);
    with(|m| m.task().queued = None);
    forget_polls();
    if gives_up {
        trace::note("gives up");
        TALLY.with_borrow_mut(|tally| tally.given_up += 1);
        return Err(GaveUp);
    }
    Ok(())
}

fn doze(nap: Nap) {
    cpu::window();
    if with(|m| m.task().queued.is_none()) || engine().chance(Upset::SpuriousWakeup) {
        return;
    }
    trace::note("sleeps");
    with(|m| m.task().frame.deadline = nap.until);
    let absence = has_seen_all().then(announce_wait).flatten();
    sched::block(State::Asleep);
    sched::be_absent(absence);
}

/// Wakes a task if it has gone to sleep.
pub(super) fn wake(m: &mut Machine, task: usize) {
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

pub(crate) fn has_sleepers(key: Key) -> bool {
    let is_here = |(other, _)| other == key;
    with(|m| m.tasks.iter().any(|task| task.queued.is_some_and(is_here)))
}

/// Wakes up to so `many` of the tasks on `key`, in the order of their places.
#[track_caller]
fn wake_sleepers(key: Key, many: usize) {
    lock_queue(key);
    trace::note("wakes");
    with(|m| {
        let is_here = |at: &usize| m.tasks[*at].queued.is_some_and(|(other, _)| other == key);
        let mut sleepers = Vec::from_iter((0..m.tasks.len()).filter(is_here));
        sleepers.sort_by_key(|&at| m.tasks[at].queued.map(|(_, place)| place));
        for at in sleepers.into_iter().take(many) {
            TALLY.with_borrow_mut(|tally| tally.woken += 1);
            m.tasks[at].queued = None;
            wake(m, at);
        }
    });
}

/// Waits until nobody else can go on. A preemptible task sleeps meanwhile, and any other keeps
/// its CPU.
pub(crate) fn linger() {
    trace::note("lingers");
    sched::block_until(State::Lingering, None);
}

/// The same for so many nanoseconds.
pub(crate) fn linger_for(ns: u64) {
    trace::note("lingers");
    sched::block_until(State::Lingering, Some(clock::peek() + ns));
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
