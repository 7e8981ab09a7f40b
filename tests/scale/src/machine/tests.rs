// SPDX-License-Identifier: GPL-2.0

//! The machine's prices, on programs short enough to work out by hand.

use std::cell::RefCell;
use std::rc::Rc;

use super::cpu::Access::{self, Glance, Load, Rmw, Store};
use super::spin::DEADLINE_PRECISION;
use super::*;

pub const COSTS: Costs = Costs {
    miss: 100 * NS,
    flight: 40 * NS,
    jitter: 0,
    plain: NS,
    atomic: 5 * NS,
    relax: 19 * NS,
    slow_path: 5 * NS,
    rust_access: NS,
    helper: NS,
    clock: 10 * NS,
    section: NS,
};

type Words = OwnLine<[Cell<u8>; 2 * LINE_BYTES]>;

/// Runs `program` on two lines of zeroes, and returns each CPU's time at its end in nanoseconds.
fn times(cpus: usize, program: impl Fn(&[Cell<u8>]) + Clone + 'static) -> Vec<Time> {
    let words: Words = OwnLine(std::array::from_fn(|_| Cell::new(0)));
    let shared = Rc::new((words, RefCell::new(vec![0; cpus])));
    let theirs = Rc::clone(&shared);
    run(cpus, COSTS, 1, move || {
        program(&theirs.0 .0);
        theirs.1.borrow_mut()[cpu::id()] = cpu::time() / NS;
    });
    shared.1.take()
}

/// What the last of `steps` costs. Each is a CPU, a byte and an access, long after the one before.
fn last_cost(steps: &'static [(usize, usize, Access)]) -> Time {
    let times = times(2, move |words| {
        for (turn, &(id, byte, kind)) in (0..).zip(steps) {
            if id == cpu::id() {
                cpu::work(turn * 1_000 * NS - cpu::time());
                cpu::access(&words[byte], kind);
                cpu::work(cpu::catch_up() - cpu::time());
            }
        }
    });
    times[steps[steps.len() - 1].0] % 1_000
}

#[test]
fn a_line_costs_a_miss_only_when_it_moves() {
    assert_eq!(last_cost(&[(0, 0, Rmw), (0, 0, Rmw)]), 5);
    assert_eq!(last_cost(&[(0, 0, Rmw), (1, 0, Rmw)]), 105);
    assert_eq!(last_cost(&[(0, 0, Rmw), (1, 0, Load)]), 101);
}

#[test]
fn readers_share_a_line_until_one_writes() {
    assert_eq!(last_cost(&[(0, 0, Load), (0, 0, Store)]), 1);
    assert_eq!(last_cost(&[(0, 0, Rmw), (1, 0, Load), (0, 0, Load)]), 1);
    assert_eq!(last_cost(&[(0, 0, Rmw), (1, 0, Load), (0, 0, Store)]), 101);
}

#[test]
fn a_line_is_64_bytes() {
    assert_eq!(last_cost(&[(0, 0, Rmw), (1, 63, Store), (0, 0, Load)]), 101);
    assert_eq!(last_cost(&[(0, 0, Rmw), (1, 64, Store), (0, 0, Load)]), 1);
}

#[test]
fn a_line_serves_one_miss_at_a_time() {
    let on_one = times(3, |words| cpu::access(&words[0], Rmw));
    assert_eq!(on_one, [105, 205, 305]);
    let on_two = times(2, |words| cpu::access(&words[64 * cpu::id()], Rmw));
    assert_eq!(on_two, [105, 105]);
}

#[test]
fn work_overlaps_a_buffered_miss_and_an_atomic_waits_for_it() {
    for (kind, end) in [(Store, 106), (Glance, 106), (Load, 136)] {
        let program = move |words: &[Cell<u8>]| {
            cpu::access(&words[0], kind);
            cpu::work(30 * NS);
            cpu::access(&words[0], Rmw);
        };
        assert_eq!(times(1, program), [end]);
    }
}

#[test]
fn a_long_spin_takes_few_polls_and_sees_a_change_at_once() {
    for pause in [cpu::relax, cpu::await_change] {
        let times = times(2, move |words| {
            if cpu::id() == 0 {
                cpu::work(1_000_000 * NS);
                cpu::access(&words[0], Store);
                return words[0].set(1);
            }
            cpu::access(&words[0], Load);
            let changed = (0..100).any(|_| {
                pause();
                cpu::access(&words[0], Load);
                words[0].get() == 1
            });
            assert!(changed);
        });
        // The store's miss, and then the spinner's own.
        assert_eq!(times[1], 1_000_201);
    }
}

#[test]
fn a_spin_meets_its_deadline() {
    for (deadline, polls) in [(500, 1), (5_000, 16), (100_000, 1), (1_000_000, 64)] {
        let times = times(1, move |words| {
            while cpu::read_clock() < deadline * NS {
                for _ in 0..polls {
                    cpu::relax();
                    cpu::access(&words[0], Load);
                }
            }
        });
        let latest = deadline + deadline / DEADLINE_PRECISION + 20 * polls + 10;
        assert!((deadline..=latest).contains(&times[0]), "{times:?}");
    }
}

#[test]
fn pauses_without_polls_are_all_paid_for() {
    let program = |_: &[Cell<u8>]| (0..1_000).for_each(|_| cpu::relax());
    assert_eq!(times(1, program), [19_000]);
}

#[test]
#[should_panic(expected = "stuck")]
fn an_endless_spin_is_reported() {
    times(2, |words| loop {
        cpu::access(&words[0], Load);
        cpu::relax();
    });
}
