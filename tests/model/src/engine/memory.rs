// SPDX-License-Identifier: GPL-2.0

//! Release and acquire memory for shuttle, whose own atomics are all sequentially consistent.
//!
//! Each CPU has a vector clock of what happened before its next step. A load may return any recent
//! store that is no older than one which such a step has seen.

use super::MAX_CPUS;
use std::collections::VecDeque;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Release};

/// The stores that a word remembers.
const HISTORY: usize = 8;

type Clock = [u32; MAX_CPUS];

const NEVER: Clock = [u32::MAX; MAX_CPUS];

fn merge(clock: &mut Clock, other: &Clock) {
    for (mine, theirs) in clock.iter_mut().zip(other) {
        *mine = (*mine).max(*theirs);
    }
}

struct Store {
    value: u64,
    /// What an acquire of this value is ordered after.
    released: Clock,
    /// When each CPU first saw it.
    seen: Clock,
}

#[derive(Default)]
struct Word {
    bits: u32,
    /// Newest first.
    stores: VecDeque<Store>,
    /// The CPUs whose next load must return the newest.
    caught_up: [bool; MAX_CPUS],
}

/// When each CPU last read and wrote a piece of plain data.
#[derive(Default)]
struct Cell {
    read: Clock,
    written: Clock,
}

#[derive(Default)]
pub(super) struct Memory {
    clocks: [Clock; MAX_CPUS],
    /// What each CPU's loads would have acquired, and its next fence will.
    unacquired: [Clock; MAX_CPUS],
    /// What the latest fence of any CPU came after.
    fenced: Clock,
    words: Vec<Word>,
    cells: Vec<Cell>,
}

impl Memory {
    fn tick(&mut self, cpu: usize) -> u32 {
        self.clocks[cpu][cpu] += 1;
        self.clocks[cpu][cpu]
    }

    pub(super) fn new_word(&mut self, bits: u32) {
        let mut word = Word {
            bits,
            ..Word::default()
        };
        word.stores.push_front(Store {
            value: 0,
            released: Clock::default(),
            seen: NEVER,
        });
        self.words.push(word);
    }

    /// How many of the newest stores a load by `cpu` may return.
    pub(super) fn visible(&self, cpu: usize, word: usize) -> usize {
        let Word {
            stores, caught_up, ..
        } = &self.words[word];
        if caught_up[cpu] {
            return 1;
        }
        let now = &self.clocks[cpu];
        let is_known = |store: &Store| store.seen.iter().zip(now).any(|(seen, now)| seen <= now);
        let known = stores.iter().position(is_known);
        known.map_or(stores.len(), |age| age + 1)
    }

    pub(super) fn catch_up(&mut self, cpu: usize, word: usize) {
        self.words[word].caught_up[cpu] = true;
    }

    pub(super) fn bits(&self, word: usize) -> u32 {
        self.words[word].bits
    }

    pub(super) fn newest(&self, word: usize) -> u64 {
        self.words[word].stores[0].value
    }

    /// Reads the store that is `age` behind the newest.
    pub(super) fn load(&mut self, cpu: usize, word: usize, age: usize, order: Ordering) -> u64 {
        let now = self.tick(cpu);
        self.words[word].caught_up[cpu] = false;
        let store = &mut self.words[word].stores[age];
        store.seen[cpu] = store.seen[cpu].min(now);
        merge(&mut self.unacquired[cpu], &store.released);
        if matches!(order, Acquire | AcqRel) {
            merge(&mut self.clocks[cpu], &store.released);
        }
        store.value
    }

    pub(super) fn store(&mut self, cpu: usize, word: usize, value: u64, order: Ordering) {
        let mut seen = NEVER;
        seen[cpu] = self.tick(cpu);
        let released = match order {
            Release | AcqRel => self.clocks[cpu],
            _ => Clock::default(),
        };
        let stores = &mut self.words[word].stores;
        stores.truncate(HISTORY - 1);
        stores.push_front(Store {
            value,
            released,
            seen,
        });
    }

    /// A read-modify-write. Unlike a store, it passes on what earlier ones released.
    pub(super) fn replace(&mut self, cpu: usize, word: usize, value: u64, order: Ordering) {
        self.load(cpu, word, 0, order);
        let released = self.words[word].stores[0].released;
        self.store(cpu, word, value, order);
        merge(&mut self.words[word].stores[0].released, &released);
    }

    /// All fences are in one order, and each comes after all that the earlier ones did.
    pub(super) fn fence(&mut self, cpu: usize) {
        merge(&mut self.clocks[cpu], &self.unacquired[cpu]);
        merge(&mut self.clocks[cpu], &self.fenced);
        self.fenced = self.clocks[cpu];
    }

    /// Orders all that has happened before the next step of `cpu`.
    pub(super) fn join(&mut self, cpu: usize) {
        for other in self.clocks {
            merge(&mut self.clocks[cpu], &other);
        }
    }

    pub(super) fn new_cell(&mut self) {
        self.cells.push(Cell::default());
    }

    pub(super) fn touch(&mut self, cpu: usize, cell: usize, write: bool) {
        let now = self.tick(cpu);
        let Cell { read, written } = &mut self.cells[cell];
        for (other, &known) in self.clocks[cpu].iter().enumerate() {
            assert!(
                written[other] <= known && (!write || read[other] <= known),
                "G1: a data race between CPUs {other} and {cpu}"
            );
        }
        (if write { written } else { read })[cpu] = now;
    }
}
