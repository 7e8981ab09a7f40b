// SPDX-License-Identifier: GPL-2.0

//! The engine that runs on shuttle's threads and schedulers.

use super::bounded::Bounded;
use super::memory::Memory;
use super::{Change, Engine, Upset, MAX_CPUS};
use shuttle::scheduler::{PctScheduler, RandomScheduler, Scheduler};
use shuttle::{future, thread, Config, FailurePersistence, MaxSteps, Runner};
use std::cell::RefCell;
use std::future::poll_fn;
use std::rc::Rc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{self, Relaxed};
use std::sync::Arc;
use std::task::{Poll, Waker};

/// Where choices come from.
enum Choices {
    Bounded(Bounded),
    /// Each kind of upset happens once in so many chances, which differs between executions.
    Random(RefCell<fastrand::Rng>, [u32; UPSETS]),
}

const UPSETS: usize = Upset::Timeout as usize + 1;

impl Choices {
    fn random(seed: u64, is_calm: bool) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut odds = [(); UPSETS].map(|()| 1 << rng.u32(1..7));
        odds[Upset::StaleLoad as usize] = 1 << rng.u32(0..4);
        if is_calm {
            odds.fill(u32::MAX);
        }
        odds[Upset::Switch as usize] = 1 << rng.u32(1..5);
        Self::Random(rng.into(), odds)
    }
}

struct Shuttle {
    choices: Choices,
    memory: RefCell<Memory>,
    /// The waker of each task that is parked.
    parked: RefCell<Vec<Option<Waker>>>,
}

fn search(
    scheduler: impl Scheduler + 'static,
    choices: impl Fn() -> Choices + Send + Sync + 'static,
    start: impl Fn(Rc<dyn Engine>) + Send + Sync + 'static,
) {
    let mut config = Config::new();
    config.stack_size = 0x20000;
    config.failure_persistence = FailurePersistence::None;
    config.max_steps = MaxSteps::None;
    Runner::new(scheduler, config).run(move || {
        start(Rc::new(Shuttle {
            choices: choices(),
            memory: RefCell::default(),
            parked: RefCell::default(),
        }));
    });
}

pub(super) fn search_bounded(
    bounded: Bounded,
    start: impl Fn(Rc<dyn Engine>) + Send + Sync + 'static,
) {
    search(
        bounded.clone(),
        move || Choices::Bounded(bounded.clone()),
        start,
    );
}

pub(super) fn search_random(
    seed: u64,
    runs: usize,
    is_calm: bool,
    start: impl Fn(Rc<dyn Engine>) + Send + Sync + 'static,
) {
    let next_seed = Arc::new(AtomicU64::new(fastrand::Rng::with_seed(seed).u64(..)));
    let choices = move || Choices::random(next_seed.fetch_add(1, Relaxed), is_calm);
    let start = Arc::new(start);
    let start = move |engine| start(engine);

    let uniform = RandomScheduler::new_from_seed(seed, runs / 2);
    search(uniform, choices.clone(), start.clone());
    // Each switch demotes the task as well, so PCT needs few change points of its own.
    search(
        PctScheduler::new_from_seed(seed, 2, runs / 2),
        choices,
        start,
    );
}

impl Engine for Shuttle {
    fn publish(&self) {
        (0..MAX_CPUS).for_each(|cpu| self.memory.borrow_mut().join(cpu));
    }

    fn spawn(&self, task: usize, run: fn(usize)) {
        self.parked.borrow_mut().push(None);
        thread::spawn(move || run(task));
    }

    fn park(&self, task: usize) {
        // Not `thread::park`, whose spurious returns have no bound.
        let mut has_waited = false;
        future::block_on(poll_fn(|cx| {
            let waker = &mut self.parked.borrow_mut()[task];
            if has_waited && waker.is_none() {
                return Poll::Ready(());
            }
            has_waited = true;
            *waker = Some(cx.waker().clone());
            Poll::Pending
        }));
    }

    fn unpark(&self, task: usize) {
        let waker = self.parked.borrow_mut()[task].take();
        waker.expect("the task is parked").wake();
    }

    fn join(&self, _task: usize, cpu: usize) {
        self.memory.borrow_mut().join(cpu);
    }

    fn switch(&self) {
        thread::yield_now();
    }

    fn chance(&self, upset: Upset) -> bool {
        match &self.choices {
            Choices::Bounded(bounded) => bounded.upset(),
            Choices::Random(rng, odds) => rng.borrow_mut().u32(..odds[upset as usize]) == 0,
        }
    }

    fn pick(&self, count: usize) -> usize {
        match &self.choices {
            Choices::Bounded(bounded) => bounded.pick(count),
            Choices::Random(rng, _) => rng.borrow_mut().usize(..count),
        }
    }

    fn new_word(&self, bits: u32) {
        self.memory.borrow_mut().new_word(bits);
    }

    fn load(&self, cpu: usize, word: usize, order: Ordering) -> u64 {
        let mut memory = self.memory.borrow_mut();
        let stale = memory.visible(cpu, word) - 1;
        let age = if stale > 0 && self.chance(Upset::StaleLoad) {
            1 + self.pick(stale)
        } else {
            0
        };
        memory.load(cpu, word, age, order)
    }

    fn store(&self, cpu: usize, word: usize, value: u64, order: Ordering) {
        self.memory.borrow_mut().store(cpu, word, value, order);
    }

    fn change(&self, cpu: usize, word: usize, change: Change, order: Ordering) -> u64 {
        let mut memory = self.memory.borrow_mut();
        let old = memory.newest(word);
        match change.apply(old, memory.bits(word)) {
            Some(new) => memory.replace(cpu, word, new, order),
            None => drop(memory.load(cpu, word, 0, Relaxed)),
        }
        old
    }

    fn fence(&self, cpu: usize) {
        self.memory.borrow_mut().fence(cpu);
    }

    fn catch_up(&self, cpu: usize, word: usize) {
        self.memory.borrow_mut().catch_up(cpu, word);
    }

    fn new_cell(&self) {
        self.memory.borrow_mut().new_cell();
    }

    fn touch(&self, cpu: usize, cell: usize, write: bool) {
        self.memory.borrow_mut().touch(cpu, cell, write);
    }
}
