// SPDX-License-Identifier: GPL-2.0

//! The engine that runs on loom's threads, atomics and cells.

use super::{Change, Engine, Upset};
use loom::cell::UnsafeCell;
use loom::sync::atomic::AtomicU64;
use loom::thread::{self, JoinHandle};
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, Relaxed};

const STACK_WORDS: usize = 0x2000;

#[derive(Default)]
struct Loom {
    threads: RefCell<Vec<JoinHandle<()>>>,
    /// With their halves swapped, so that adding to a 32-bit value wraps.
    words: RefCell<Vec<Rc<AtomicU64>>>,
    cells: RefCell<Vec<UnsafeCell<()>>>,
}

pub(super) fn search(switches: usize, start: impl Fn(Rc<dyn Engine>) + Send + Sync + 'static) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(switches);
    model.max_branches = 10_000;
    // The environment must not cut the search short.
    (model.max_duration, model.max_permutations) = (None, None);
    model.check(move || start(Rc::new(Loom::default())));
}

fn swap_halves(value: impl Into<u64>) -> u64 {
    value.into().rotate_left(32)
}

impl Loom {
    fn word(&self, word: usize) -> Rc<AtomicU64> {
        self.words.borrow()[word].clone()
    }
}

impl Engine for Loom {
    fn publish(&self) {}

    fn spawn(&self, task: usize, run: fn(usize)) {
        let builder = thread::Builder::new().stack_size(STACK_WORDS);
        let thread = builder.spawn(move || run(task)).expect("cannot spawn");
        self.threads.borrow_mut().push(thread);
    }

    fn park(&self, _task: usize) {
        thread::park();
    }

    fn unpark(&self, task: usize) {
        self.threads.borrow()[task].thread().unpark();
    }

    fn join(&self, task: usize, _cpu: usize) {
        for (other, thread) in self.threads.take().into_iter().enumerate() {
            if other != task {
                thread.join().expect("a panic ends the process");
            }
        }
    }

    fn switch(&self) {}

    fn chance(&self, upset: Upset) -> bool {
        upset == Upset::Signal
    }

    fn pick(&self, _count: usize) -> usize {
        0
    }

    fn new_word(&self) {
        self.words.borrow_mut().push(Rc::new(AtomicU64::new(0)));
    }

    fn load(&self, _cpu: usize, word: usize, order: Ordering) -> u64 {
        swap_halves(self.word(word).load(order))
    }

    fn store(&self, _cpu: usize, word: usize, value: u64, order: Ordering) {
        self.word(word).store(swap_halves(value), order);
    }

    fn change(&self, _cpu: usize, word: usize, change: Change, order: Ordering) -> u32 {
        let word = self.word(word);
        let old = match change {
            Change::Add(delta) => word.fetch_add(swap_halves(delta), order),
            Change::And(mask) => word.fetch_and(swap_halves(mask), order),
            Change::Swap(new) => word.swap(swap_halves(new), order),
            Change::Exchange { old, new } => word
                .compare_exchange(swap_halves(old), swap_halves(new), order, Relaxed)
                .unwrap_or_else(|found| found),
        };
        swap_halves(old) as u32
    }

    fn fence(&self, _cpu: usize) {
        loom::sync::atomic::fence(Ordering::SeqCst);
    }

    fn catch_up(&self, _cpu: usize, _word: usize) {
        thread::yield_now();
    }

    fn new_cell(&self) {
        self.cells.borrow_mut().push(UnsafeCell::new(()));
    }

    fn touch(&self, _cpu: usize, cell: usize, write: bool) {
        let cell = &self.cells.borrow()[cell];
        if write {
            cell.with_mut(|_| ());
        } else {
            cell.with(|_| ());
        }
    }
}
