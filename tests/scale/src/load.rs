// SPDX-License-Identifier: GPL-2.0

//! Runs one load on one lock.

use std::cell::RefCell;
use std::rc::Rc;

use crate::guarded::Guarded;
use crate::locks::Lock;
use crate::machine::{self, cpu, Costs, Time, NS};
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
    /// Whether the next section writes.
    pub fn draw_write(self) -> bool {
        cpu::random(1..=100) <= self.write_percent
    }

    /// The time between two sections.
    fn pause(self) -> Time {
        cpu::random(0..=u64::from(self.pauses) * 2 * self.hold_ns * NS)
    }
}

/// Simulates `load` on a lock of type `L`.
///
/// # Panics
///
/// If the lock fails to exclude, or leaves a CPU waiting for ever.
pub fn simulate<L: Lock>(load: Load, costs: Costs, seed: u64) -> Outcome {
    let guarded = Rc::new(Guarded::<L>::default());
    let tally = Rc::new(RefCell::new(Tally::new(load.cpus)));
    let theirs = Rc::clone(&tally);
    machine::run(load.cpus, costs, seed, move || {
        while !theirs.borrow().is_over() {
            cpu::work(costs.section + load.pause());
            let writes = load.draw_write();
            guarded.visit(writes, load.hold_ns, |visit| {
                let wait = writes.then_some(visit.entered - visit.called);
                theirs.borrow_mut().count(visit.ended, wait);
            });
        }
    });
    tally.take().outcome()
}
