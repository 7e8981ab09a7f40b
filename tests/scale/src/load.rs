// SPDX-License-Identifier: GPL-2.0

//! Runs one load on one lock, with the sections of `tests/bench/rows.c`.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::locks::Lock;
use crate::machine::cpu::{self, Access};
use crate::machine::{self, Costs, OwnLine, Time, NS};
use crate::tally::{Outcome, Tally};

/// What each CPU does.
#[derive(Clone, Copy)]
pub struct Load {
    pub cpus: usize,
    pub write_percent: u64,
    pub hold_ns: u64,
    /// Whether it pauses between sections.
    pub pauses: bool,
}

impl Load {
    /// The length of a section: within a twentieth of the mean, so that CPUs do not keep in step.
    fn hold(self) -> Time {
        let mean = self.hold_ns * NS;
        cpu::random(mean - mean / 20..=mean + mean / 20)
    }

    /// The time between two sections.
    fn pause(self) -> Time {
        cpu::random(0..=u64::from(self.pauses) * 2 * self.hold_ns * NS)
    }
}

/// What the CPUs share. Only the lock and the data are the machine's to see.
struct Shared<L> {
    lock: OwnLine<L>,
    data: OwnLine<u64>,
    readers: Cell<usize>,
    writing: Cell<bool>,
    tally: RefCell<Tally>,
}

impl<L: Lock> Shared<L> {
    fn read(&self, load: Load) {
        self.lock.0.read(|| {
            assert!(!self.writing.get(), "a reader entered beside a writer");
            self.readers.set(self.readers.get() + 1);
            self.section(load, Access::Glance, None);
            self.readers.set(self.readers.get() - 1);
        });
    }

    fn write(&self, load: Load) {
        let arrival = cpu::time();
        self.lock.0.write(|| {
            let is_alone = !self.writing.replace(true) && self.readers.get() == 0;
            assert!(is_alone, "a writer entered beside another holder");
            self.section(load, Access::Store, Some(cpu::time() - arrival));
            self.writing.set(false);
        });
    }

    fn section(&self, load: Load, touch: Access, writer_wait: Option<Time>) {
        cpu::access(&self.data, touch);
        cpu::work(load.hold());
        let end = cpu::catch_up();
        self.tally.borrow_mut().count(end, writer_wait);
    }
}

/// Simulates `load` on a lock of type `L`.
///
/// # Panics
///
/// If the lock fails to exclude, or leaves a CPU waiting for ever.
pub fn simulate<L: Lock>(load: Load, costs: Costs, seed: u64) -> Outcome {
    let shared = Rc::new(Shared::<L> {
        lock: OwnLine::default(),
        data: OwnLine::default(),
        readers: Cell::new(0),
        writing: Cell::new(false),
        tally: RefCell::new(Tally::new(load.cpus)),
    });
    let theirs = Rc::clone(&shared);
    machine::run(load.cpus, costs, seed, move || {
        while !theirs.tally.borrow().is_over() {
            cpu::work(costs.section + load.pause());
            if cpu::random(1..=100) <= load.write_percent {
                theirs.write(load);
            } else {
                theirs.read(load);
            }
        }
    });
    let outcome = shared.tally.borrow_mut().outcome();
    outcome
}
