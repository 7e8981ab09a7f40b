// SPDX-License-Identifier: GPL-2.0

//! The ways to search a cast's executions. An engine owns the threads, the memory and every choice.

mod bounded;
mod loom;
mod memory;
mod shuttle;

use bounded::Bounded;
use std::rc::Rc;
use std::sync::atomic::Ordering;

/// The most CPUs in a cast.
pub(crate) const MAX_CPUS: usize = 8;

/// Which executions to run.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Search {
    /// Those that loom finds with at most this many switches away from a CPU that could go on.
    ///
    /// There are no interrupts and no preemption, and a signal is always pending.
    Loom { switches: usize },
    /// All those with at most this many [`Upset`]s.
    Bounded { upsets: u32 },
    /// Just one, with no upset.
    First,
    /// A sample, half from shuttle's random scheduler and half from its PCT scheduler.
    Random { seed: u64, runs: usize },
    /// The same, with no upsets but switches. So no waiter ever seems to have stopped.
    Calm { seed: u64, runs: usize },
}

/// Something that may or may not happen at a step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Upset {
    /// Another CPU gets ahead of this one.
    Switch,
    /// An interrupt or a softirq lands.
    Interrupt,
    /// Another thread takes this CPU.
    Preemption,
    /// A signal arrives.
    Signal,
    /// A sleeper wakes for no reason.
    SpuriousWakeup,
    /// A load returns an old value.
    StaleLoad,
    /// A waiter's deadline comes early, as if every CPU had stopped for a while.
    Timeout,
}

/// What a read-modify-write does to a word.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Change {
    Add(u64),
    And(u64),
    Or(u64),
    Swap(u64),
    Exchange { old: u64, new: u64 },
}

impl Change {
    /// What becomes of `value`, which has so many `bits`, unless this is an exchange that fails.
    pub(crate) fn apply(self, value: u64, bits: u32) -> Option<u64> {
        match self {
            Self::Add(delta) => Some(value.wrapping_add(delta) & u64::MAX >> (u64::BITS - bits)),
            Self::And(mask) => Some(value & mask),
            Self::Or(mask) => Some(value | mask),
            Self::Swap(new) => Some(new),
            Self::Exchange { old, new } => (value == old).then_some(new),
        }
    }
}

/// One execution. Tasks, words and cells are numbered from zero as they are made.
///
/// Other tasks may run before any access to a word, and in `park`, `switch`, `catch_up` and `join`.
pub(crate) trait Engine {
    /// Orders the setting up, which counts as the work of CPU 0, before every task.
    fn publish(&self);
    /// Starts `run(task)` on a thread of its own.
    fn spawn(&self, task: usize, run: fn(usize));
    /// Blocks the caller, which is `task`.
    fn park(&self, task: usize);
    /// Unblocks a task that is parked.
    fn unpark(&self, task: usize);
    /// Orders all that the other tasks have done, which have ended, before the caller's next step.
    fn join(&self, task: usize, cpu: usize);
    /// Lets another task go first.
    fn switch(&self);

    /// Whether `upset` happens now.
    fn chance(&self, upset: Upset) -> bool;
    /// A number below `count`.
    fn pick(&self, count: usize) -> usize;

    /// Makes an atomic word of so many `bits` that holds zero.
    fn new_word(&self, bits: u32);
    fn load(&self, cpu: usize, word: usize, order: Ordering) -> u64;
    fn store(&self, cpu: usize, word: usize, value: u64, order: Ordering);
    /// Returns the old value.
    fn change(&self, cpu: usize, word: usize, change: Change, order: Ordering) -> u64;
    /// A full barrier.
    fn fence(&self, cpu: usize);
    /// Lets time pass for a CPU that polls a stale value of `word`. This orders nothing.
    fn catch_up(&self, cpu: usize, word: usize);

    /// Makes a piece of plain data.
    fn new_cell(&self);
    /// Reads or writes plain data, and panics if that is a data race.
    fn touch(&self, cpu: usize, cell: usize, write: bool);
}

impl Search {
    /// Calls `start` at the beginning of each execution.
    pub(crate) fn run(self, start: impl Fn(Rc<dyn Engine>) + Send + Sync + 'static) {
        match self {
            Self::Loom { switches } => loom::search(switches, start),
            Self::Bounded { upsets } => shuttle::search_bounded(Bounded::new(upsets), start),
            Self::First => shuttle::search_bounded(Bounded::first(), start),
            Self::Random { seed, runs } => shuttle::search_random(seed, runs, false, start),
            Self::Calm { seed, runs } => shuttle::search_random(seed, runs, true, start),
        }
    }
}
