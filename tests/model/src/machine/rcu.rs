// SPDX-License-Identifier: GPL-2.0

//! RCU in its simplest form: a grace period is a task that runs on each CPU in turn.
//!
//! It gets a CPU only where that is preemptible, so it outlasts every read-side section. And it
//! orders what a context switch does, which is all that a grace period promises.

use super::sched::{self, Kind};
use super::word::{self, Id};
use super::{add_task, cpu, trace, wait, with, Body};
use crate::algorithm::map::Context;
use crate::algorithm::platform::{Key, Nap};
use crate::algorithm::wait::Wait;
use crate::engine::Change;
use std::cell::{Cell, RefCell};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};

/// Where the task that runs callbacks sleeps.
const WORK: Key = Key(usize::MAX);

const UNTIL_WOKEN: Nap = Nap {
    wait: Wait::Forever,
    until: None,
    rank: 0,
    owner: None,
};

#[derive(Default)]
struct Rcu {
    /// The CPUs below this number may have readers.
    cpus: usize,
    /// The tasks that may still queue a callback.
    users: usize,
    /// The callback, and a word that orders its caller before its grace period.
    callback: Option<(Body, Id)>,
}

thread_local! {
    static RCU: RefCell<Rcu> = RefCell::default();
    static SYNCHRONIZED: Cell<u64> = const { Cell::new(0) };
}

/// Adds the task that runs callbacks, on `cpu`. Readers are on the CPUs below `readers`.
///
/// It ends when `users` tasks have called [`user_ends`], and there is no callback left.
pub(crate) fn start(cpu: usize, readers: usize, users: usize) {
    RCU.set(Rcu {
        cpus: readers,
        users,
        callback: None,
    });
    add_task(Kind::on(cpu), || loop {
        let has_news = || RCU.with_borrow(|rcu| rcu.callback.is_some() || rcu.users == 0);
        while !has_news() {
            let _ = wait::sleep(WORK, UNTIL_WOKEN, || !has_news());
        }
        let Some(queued) = RCU.with_borrow(|rcu| rcu.callback.as_ref().map(|it| it.1)) else {
            return;
        };
        word::change(queued, Change::Add(1), Acquire);
        grace_period();
        let (callback, _) = RCU.with_borrow_mut(|rcu| rcu.callback.take().expect("it was there"));
        cpu::masked(Context::Softirq, callback);
    });
}

pub(crate) fn user_ends() {
    let is_last = RCU.with_borrow_mut(|rcu| {
        rcu.users -= 1;
        rcu.users == 0
    });
    if is_last {
        wait::wake_all(WORK);
    }
}

fn grace_period() {
    trace::note("begins a grace period");
    let home = with(|m| m.task().cpu);
    (0..RCU.with_borrow(|rcu| rcu.cpus)).for_each(migrate);
    migrate(home);
    trace::note("ends a grace period");
}

pub(crate) fn synchronize() {
    wait::might_sleep();
    SYNCHRONIZED.set(SYNCHRONIZED.get() + 1);
    grace_period();
}

/// How often [`synchronize`] has been called since this was last asked.
pub(crate) fn take_synchronized() -> u64 {
    SYNCHRONIZED.take()
}

/// Queues the one callback that there is a head for.
pub(crate) fn call(callback: impl FnOnce() + 'static) {
    let queued = word::new();
    word::change(queued, Change::Add(1), Release);
    let other = RCU.with_borrow_mut(|rcu| rcu.callback.replace((Box::new(callback), queued)));
    assert!(other.is_none(), "an RCU head is queued twice");
    wait::wake_all(WORK);
}

/// Moves the calling task to `cpu`, with all that it has seen.
pub(crate) fn migrate(cpu: usize) {
    wait::might_sleep();
    if with(|m| m.task().cpu) != cpu {
        let luggage = word::new();
        word::change(luggage, Change::Add(1), AcqRel);
        sched::move_to(cpu);
        word::change(luggage, Change::Add(1), AcqRel);
    }
}
