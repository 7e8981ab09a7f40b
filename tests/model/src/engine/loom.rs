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
    /// Each with the bits by which its value is shifted up, so that adding to a narrow one wraps.
    words: RefCell<Vec<(Rc<AtomicU64>, u32)>>,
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

impl Loom {
    fn word(&self, word: usize) -> (Rc<AtomicU64>, u32) {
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

    fn new_word(&self, bits: u32) {
        let word = Rc::new(AtomicU64::new(0));
        self.words.borrow_mut().push((word, u64::BITS - bits));
    }

    fn load(&self, _cpu: usize, word: usize, order: Ordering) -> u64 {
        let (word, shift) = self.word(word);
        word.load(order) >> shift
    }

    fn store(&self, _cpu: usize, word: usize, value: u64, order: Ordering) {
        let (word, shift) = self.word(word);
        word.store(value << shift, order);
    }

    fn change(&self, _cpu: usize, word: usize, change: Change, order: Ordering) -> u64 {
        let (word, shift) = self.word(word);
        let old = match change {
            Change::Add(delta) => word.fetch_add(delta << shift, order),
            Change::And(mask) => word.fetch_and(mask << shift, order),
            Change::Or(mask) => word.fetch_or(mask << shift, order),
            Change::Swap(new) => word.swap(new << shift, order),
            Change::Exchange { old, new } => word
                .compare_exchange(old << shift, new << shift, order, Relaxed)
                .unwrap_or_else(|found| found),
        };
        old >> shift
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
