// SPDX-License-Identifier: GPL-2.0

//! How soon the CPUs that wait behind one slow reader get through, once it has left.
//!
//! The first of them writes, or no reader would wait. Each of the others comes long after it, for
//! one section.

use std::cell::Cell;
use std::rc::Rc;

use crate::guarded::Guarded;
use crate::load::Load;
use crate::locks::Lock;
use crate::machine::{self, cpu, Costs, Time, NS};

const US: Time = 1_000 * NS;
const SLOW_HOLD_NS: u64 = 2_000_000;
/// When the first waiter comes, and between which times the others do.
const FIRST_ARRIVAL: Time = US;
const ARRIVALS: std::ops::RangeInclusive<Time> = 100 * US..=1_000 * US;
/// One drain depends on the order of arrival, so the figure is the mean of so many.
const ROUNDS: u64 = 8;

#[derive(Default)]
struct Shared<L> {
    guarded: Guarded<L>,
    reader_left: Cell<Option<Time>>,
    last_end: Cell<Time>,
}

fn drain_once<L: Lock>(load: Load, costs: Costs, seed: u64) -> Time {
    let shared = Rc::new(Shared::<L>::default());
    let theirs = Rc::clone(&shared);
    machine::run(load.cpus, costs, seed, move || {
        let (guarded, left) = (&theirs.guarded, &theirs.reader_left);
        let (arrival, writes) = match cpu::id() {
            0 => return guarded.visit(false, SLOW_HOLD_NS, |it| left.set(Some(it.ended))),
            1 => (FIRST_ARRIVAL, true),
            _ => (cpu::random(ARRIVALS), load.draw_write()),
        };
        cpu::work(arrival);
        guarded.visit(writes, load.hold_ns, |visit| {
            assert!(left.get().is_some(), "a reader passed the waiting writer");
            theirs.last_end.set(visit.ended.max(theirs.last_end.get()));
        });
    });
    shared.last_end.get() - shared.reader_left.get().expect("the reader has left")
}

/// The nanoseconds from the end of the slow reader's section to the end of the last waiter's.
///
/// # Panics
///
/// If the lock fails to exclude, leaves a CPU waiting for ever, or lets one off waiting.
pub fn drain<L: Lock>(load: Load, costs: Costs, seed: u64) -> f64 {
    let seeds = (0..ROUNDS).map(|round| seed.wrapping_mul(ROUNDS).wrapping_add(round));
    let total: Time = seeds.map(|seed| drain_once::<L>(load, costs, seed)).sum();
    total as f64 / (ROUNDS * NS) as f64
}
