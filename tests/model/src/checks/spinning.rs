// SPDX-License-Identifier: GPL-2.0

//! When a preemptible waiter spins and when it sleeps. No guarantee depends on that, so these
//! count events.

use super::schedules::bounded;
use crate::algorithm::map::Map;
use crate::algorithm::platform::{Atomic, Event};
use crate::algorithm::wait::Wait;
use crate::engine::Search;
use crate::machine::sched::Kind;
use crate::machine::{self, wait, Policy, Tally};
use crate::runner::Run;
use crate::rwlock::lock::{Language, Lock, LANGUAGES};
use crate::rwlock::{NP, P};
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;

const SPINS: Policy = Policy {
    need_resched: Some(false),
    readers_spin: true,
    extra_readings: 3,
};

/// The lock's past, before the wait that is judged.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Past {
    None,
    /// A writer has spun in vain for a reader.
    LongRead,
    /// The same, and then a writer has found the lock idle.
    LongReadThenIdle,
}

/// What the waiter waits for.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Holder {
    RunningWriter,
    SleepingWriter,
    /// A writer that had to sift.
    RunningSlowWriter,
    /// A running reader, which a running writer has become.
    Downgraded,
    /// A running reader, which has just been the writer.
    FormerWriter,
    SleepingReader,
}

#[derive(Clone, Copy, Debug)]
struct Scene {
    language: Language,
    map: Map,
    policy: Policy,
    past: Past,
    holder: Holder,
    waiter_writes: bool,
}

/// What a waiter did.
#[derive(Debug, PartialEq)]
enum Did {
    SleepAtOnce,
    /// It stopped spinning before its time was up.
    GiveUpSpinning,
    TimeOut,
    /// The same, and it switched the readers' spinning off.
    TimeOutAndTell,
    SpinToTheEnd,
}

impl Scene {
    fn play(self) {
        let lock = Rc::new(Lock::new(self.map, self.language));
        let (waiter, after) = (lock.clone(), lock.clone());
        machine::set_epilogue(move || {
            let is_off = after.raw().spin_off.load(Relaxed) != 0;
            assert!(is_off || machine::tally().of(Event::SPIN_OFF) == 0);
        });
        machine::set_policy(self.policy);
        wait::set_countdown(1);
        machine::add_task(Kind::on(0), move || self.hold(&lock));
        machine::add_task(Kind::on(1), move || {
            wait::until_counted_down();
            if self.waiter_writes {
                waiter.end_write(waiter.write(Wait::Forever).unwrap());
            } else {
                waiter.end_read(waiter.read(Some(P), Wait::Forever).unwrap());
            }
        });
    }

    fn hold(self, lock: &Lock) {
        let write = || lock.write(Wait::Forever).unwrap();
        let read = || lock.read(Some(P), Wait::Forever).unwrap();
        let stay = || {
            wait::count_down();
            match self.holder {
                Holder::SleepingWriter | Holder::SleepingReader => wait::linger(),
                _ => machine::cpu::masked(NP, wait::linger),
            }
            assert!(lock.is_contended());
        };

        if self.past != Past::None {
            lock.raw().spin_off.store(1, Relaxed);
        }
        let write = || match (self.past, self.holder) {
            (Past::LongRead, _) | (_, Holder::RunningSlowWriter) => lock.write_slowly(),
            _ => write(),
        };
        let reading = match self.holder {
            Holder::Downgraded => lock.downgrade(write(), Some(P)),
            Holder::FormerWriter => {
                lock.end_write(write());
                read()
            }
            Holder::SleepingReader => read(),
            _ => {
                let writing = write();
                assert!(!lock.is_contended());
                stay();
                return lock.end_write(writing);
            }
        };
        assert!(!lock.is_contended());
        stay();
        lock.end_read(reading);
    }

    fn expect(self, run: &Run, expected: Did) {
        let tally = run.explore(Search::First, &self, move || self.play());
        assert_eq!(did(&tally), expected);
    }
}

fn did(tally: &Tally) -> Did {
    let [won, lost, told, slept] = [
        Event::SPIN_WON,
        Event::SPIN_LOST,
        Event::SPIN_OFF,
        Event::SLEEP,
    ]
    .map(|it| tally.of(it) > 0);
    assert!(won != slept, "{tally:?}");
    let timed_out = tally.clock_readings == (SPINS.extra_readings + 2) * tally.executions;
    assert!(timed_out || tally.clock_readings == 0, "{tally:?}");
    match (won, lost, timed_out, told) {
        (true, false, false, false) => Did::SpinToTheEnd,
        (false, false, false, false) => Did::SleepAtOnce,
        (false, true, false, false) => Did::GiveUpSpinning,
        (false, true, true, false) => Did::TimeOut,
        (false, true, true, true) => Did::TimeOutAndTell,
        _ => panic!("{tally:?}"),
    }
}

/// A writer that outlasts the readers turns their spinning back on.
fn a_won_spin_is_remembered(run: &Run, language: Language) {
    let tally = run.explore(bounded(run, [2, 3, 3]), &"a short read", move || {
        let lock = Rc::new(Lock::new(Map::new(P, &[P]), language));
        let (writer, after) = (lock.clone(), lock.clone());
        machine::set_policy(SPINS);
        wait::set_countdown(1);
        let won_before = machine::tally().of(Event::SPIN_WON);
        machine::set_epilogue(move || {
            let is_off = after.raw().spin_off.load(Relaxed) != 0;
            assert!(!is_off || machine::tally().of(Event::SPIN_WON) == won_before);
        });
        machine::add_task(Kind::on(0), move || {
            let reading = lock.read(Some(P), Wait::Forever).unwrap();
            lock.raw().spin_off.store(1, Relaxed);
            wait::count_down();
            lock.end_read(reading);
        });
        machine::add_task(Kind::on(1), move || {
            wait::until_counted_down();
            writer.end_write(writer.write(Wait::Forever).unwrap());
        });
    });
    tally.assert_saw(Event::SPIN_WON);
}

pub(super) fn policy(run: &Run) {
    for language in LANGUAGES {
        a_won_spin_is_remembered(run, language);
        let reader = Scene {
            language,
            map: Map::new(P, &[P]),
            policy: SPINS,
            past: Past::None,
            holder: Holder::RunningWriter,
            waiter_writes: false,
        };
        let writer = Scene {
            waiter_writes: true,
            ..reader
        };
        let wanted = Policy {
            need_resched: Some(true),
            ..SPINS
        };
        let off = Policy {
            readers_spin: false,
            ..SPINS
        };

        for waiter in [reader, writer] {
            waiter.expect(run, Did::SpinToTheEnd);
            Scene {
                holder: Holder::RunningSlowWriter,
                ..waiter
            }
            .expect(run, Did::SpinToTheEnd);
            Scene {
                holder: Holder::SleepingWriter,
                ..waiter
            }
            .expect(run, Did::GiveUpSpinning);
            Scene {
                policy: wanted,
                ..waiter
            }
            .expect(run, Did::GiveUpSpinning);
            Scene {
                map: Map::new(P, &[P, NP]),
                ..waiter
            }
            .expect(run, Did::TimeOut);
        }

        Scene {
            policy: off,
            ..reader
        }
        .expect(run, Did::SleepAtOnce);
        Scene {
            policy: off,
            ..writer
        }
        .expect(run, Did::SpinToTheEnd);
        Scene {
            past: Past::LongRead,
            ..reader
        }
        .expect(run, Did::SleepAtOnce);
        Scene {
            past: Past::LongRead,
            ..writer
        }
        .expect(run, Did::SpinToTheEnd);
        Scene {
            past: Past::LongReadThenIdle,
            ..reader
        }
        .expect(run, Did::SpinToTheEnd);

        for holder in [
            Holder::SleepingReader,
            Holder::Downgraded,
            Holder::FormerWriter,
        ] {
            Scene { holder, ..writer }.expect(run, Did::TimeOutAndTell);
        }
        let sifter = Scene {
            holder: Holder::SleepingReader,
            ..writer
        };
        Scene {
            policy: wanted,
            ..sifter
        }
        .expect(run, Did::GiveUpSpinning);
        Scene {
            past: Past::LongRead,
            ..sifter
        }
        .expect(run, Did::TimeOut);
    }
}
