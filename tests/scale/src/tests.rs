// SPDX-License-Identifier: GPL-2.0

//! Whole runs.

use crate::drain::drain;
use crate::load::{simulate, Load};
use crate::locks::{Lock, Psrwlock, Rwlock, Spinlock};
use crate::machine::tests::COSTS;
use crate::machine::MAX_CPUS;

const MIXED: Load = Load {
    cpus: 8,
    write_percent: 50,
    hold_ns: 1_000,
    pauses: true,
};

/// A qspinlock for the writers, and for the readers if `READERS`.
#[derive(Default)]
struct Queue<const READERS: bool>(Spinlock);

impl<const READERS: bool> Lock for Queue<READERS> {
    fn read(&self, section: impl FnOnce()) {
        if READERS {
            self.write(section);
        } else {
            section();
        }
    }

    fn write(&self, section: impl FnOnce()) {
        self.0.lock();
        section();
        self.0.unlock();
    }
}

#[test]
fn the_seed_alone_decides_a_run() {
    for run in [simulate::<Psrwlock>, simulate::<Rwlock>] {
        assert_eq!(run(MIXED, COSTS, 1), run(MIXED, COSTS, 1));
        assert_ne!(run(MIXED, COSTS, 1), run(MIXED, COSTS, 2));
    }
}

#[test]
#[should_panic(expected = "entered beside")]
fn a_lock_that_does_not_exclude_is_caught() {
    simulate::<Queue<false>>(MIXED, COSTS, 1);
}

#[test]
fn one_cpu_pays_for_no_miss() {
    let load = Load {
        cpus: 1,
        write_percent: 100,
        pauses: false,
        ..MIXED
    };
    let outcome = simulate::<Rwlock>(load, COSTS, 1);
    assert!((1e6 / outcome.per_ms - 1_008.0).abs() < 1.0, "{outcome:?}");
    assert_eq!(outcome.writer_p99_ns, 6.0);
}

#[test]
fn the_qspinlock_is_fair_and_keeps_its_pace() {
    let [few, many] = [8, MAX_CPUS].map(|cpus| {
        let outcome = simulate::<Queue<true>>(Load { cpus, ..MIXED }, COSTS, 1);
        let turns = outcome.writer_p99_ns * outcome.per_ms / 1e6;
        assert!(turns < cpus as f64 * 1.02, "{outcome:?}");
        outcome.per_ms
    });
    assert!((many / few - 1.0).abs() < 0.02, "{few} and {many}");
}

#[test]
fn a_drain_is_the_waiters_sections_without_the_slow_one() {
    // So long that the lock's own costs hardly show.
    const HOLD_NS: u64 = 20_000;

    let drains = [drain::<Psrwlock>, drain::<Psrwlock<true>>, drain::<Rwlock>];
    for drain in drains {
        let [readers, writers] = [0, 100].map(|write_percent| {
            let load = Load {
                write_percent,
                hold_ns: HOLD_NS,
                ..MIXED
            };
            drain(load, COSTS, 1) / HOLD_NS as f64
        });
        // One writer and then six readers together, or seven writers in turn.
        assert!((1.9..2.5).contains(&readers), "{readers}");
        assert!((6.8..8.0).contains(&writers), "{writers}");
    }
}

#[test]
#[should_panic(expected = "entered beside")]
fn a_drain_in_which_nobody_waits_is_caught() {
    drain::<Queue<false>>(MIXED, COSTS, 1);
}
