// SPDX-License-Identifier: GPL-2.0

//! When a waiter that could sleep spins, and when it sleeps. No guarantee depends on that, so these
//! count events. Either way, the holder must be able to tell that it waits.

use super::waits::{timed, HOLD_NS, SLEEPING};
use crate::algorithm::map::Map;
use crate::algorithm::platform::Event;
use crate::algorithm::wait::Wait;
use crate::algorithm::waiter::SHORT_NS;
use crate::engine::Search;
use crate::machine::sched::Kind;
use crate::machine::{self, wait, Policy};
use crate::runner::Run;
use crate::rwlock::lock::{Language, Lock, LANGUAGES};
use crate::rwlock::{NP, P};
use std::rc::Rc;

/// The hold ends while the wait is still short.
const SHORT_HOLD: Policy = Policy {
    need_resched: Some(false),
    preempts: false,
    is_guest: false,
    readers_spin: true,
    haste: 0,
};

const LONG_HOLD: Policy = Policy {
    haste: SHORT_NS,
    ..SHORT_HOLD
};

/// What the waiter waits for.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Holder {
    RunningWriter,
    SleepingWriter,
    /// A writer that has come by the slow path.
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
    holder: Holder,
    waiter_writes: bool,
}

/// What a waiter did.
#[derive(Debug, PartialEq)]
enum Did {
    SpinBriefly,
    /// Its wait became long, and it went on spinning.
    SpinLong,
    Sleep,
}

impl Scene {
    fn play(self) {
        let lock = Rc::new(Lock::new(self.map, self.language));
        let waiter = lock.clone();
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
        let write = || match self.holder {
            Holder::RunningSlowWriter => lock.write_slowly(),
            _ => lock.write(Wait::Forever).unwrap(),
        };
        let read = || lock.read(Some(P), Wait::Forever).unwrap();
        let stay = || {
            assert!(!lock.is_contended());
            wait::count_down();
            match self.holder {
                Holder::SleepingWriter | Holder::SleepingReader => wait::linger(),
                _ => machine::cpu::masked(NP, wait::linger),
            }
            assert!(lock.is_contended());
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
                stay();
                return lock.end_write(writing);
            }
        };
        stay();
        lock.end_read(reading);
    }

    #[track_caller]
    fn expect(self, run: &Run, holder: Holder, policy: Policy, expected: Did) {
        let scene = Self {
            holder,
            policy,
            ..self
        };
        let tally = run.explore(Search::First, &scene, move || scene.play());
        let long_waits = tally.of(Event::READ_PARKED) + tally.of(Event::WRITE_QUEUED);
        let did = match [long_waits > 0, tally.of(Event::SLEEP) > 0] {
            [_, true] => Did::Sleep,
            [true, false] => Did::SpinLong,
            [false, false] => Did::SpinBriefly,
        };
        assert_eq!(did, expected);
    }
}

pub(super) fn policy(run: &Run) {
    use Holder::*;

    let wanted = Policy {
        need_resched: Some(true),
        ..SHORT_HOLD
    };
    let off = Policy {
        readers_spin: false,
        ..SHORT_HOLD
    };
    for language in LANGUAGES {
        let reader = Scene {
            language,
            map: Map::new(P, &[P]),
            policy: SHORT_HOLD,
            holder: RunningWriter,
            waiter_writes: false,
        };
        let writer = Scene {
            waiter_writes: true,
            ..reader
        };

        for waiter in [reader, writer] {
            waiter.expect(run, RunningWriter, SHORT_HOLD, Did::SpinBriefly);
            waiter.expect(run, RunningWriter, LONG_HOLD, Did::SpinLong);
            waiter.expect(run, RunningSlowWriter, LONG_HOLD, Did::SpinLong);
            waiter.expect(run, SleepingWriter, SHORT_HOLD, Did::Sleep);
            waiter.expect(run, RunningWriter, wanted, Did::Sleep);

            // This lock does not know its writer, which cannot be preempted.
            let map = Map::new(P, &[P, NP]);
            let waiter = Scene { map, ..waiter };
            waiter.expect(run, RunningWriter, SHORT_HOLD, Did::SpinBriefly);
            waiter.expect(run, RunningWriter, LONG_HOLD, Did::SpinLong);
            if waiter.waiter_writes {
                waiter.expect(run, SleepingReader, LONG_HOLD, Did::Sleep);
            }
        }
        reader.expect(run, RunningWriter, off, Did::Sleep);
        writer.expect(run, RunningWriter, off, Did::SpinBriefly);
        for holder in [SleepingReader, Downgraded, FormerWriter] {
            writer.expect(run, holder, SHORT_HOLD, Did::SpinBriefly);
            writer.expect(run, holder, LONG_HOLD, Did::Sleep);
        }
    }
}

/// A writer can tell whether anybody has gone to sleep at the gate behind it, which has opened since.
pub(super) fn sleepers_show(run: &Run) {
    for language in LANGUAGES {
        for is_followed in [false, true] {
            run.explore(Search::First, &(language, is_followed), move || {
                let lock = Rc::new(Lock::new(SLEEPING, language));
                let read = |after_ns, hold_ns| {
                    let lock = lock.clone();
                    move || {
                        wait::linger_for(after_ns);
                        let reading = lock.read(Some(P), Wait::Forever).unwrap();
                        wait::linger_for(hold_ns);
                        lock.end_read(reading);
                    }
                };
                machine::set_policy(timed(SLEEPING).policy);
                machine::add_task(Kind::on(0), read(0, HOLD_NS));
                if is_followed {
                    machine::add_task(Kind::on(2), read(HOLD_NS / 2, 0));
                }
                machine::add_task(Kind::on(1), move || {
                    wait::linger_for(1);
                    let writing = lock.write(Wait::Forever).unwrap();
                    wait::linger();
                    assert_eq!(lock.is_contended(), is_followed);
                    lock.end_write(writing);
                });
            });
        }
    }
}

/// It can also tell of one that it has woken and overtaken, and that has not run since.
pub(super) fn woken_show(run: &Run) {
    for language in LANGUAGES {
        run.explore(Search::First, &language, move || {
            let lock = Rc::new(Lock::new(SLEEPING, language));
            let waiter = lock.clone();
            machine::set_policy(timed(SLEEPING).policy);
            machine::add_task(Kind::on(0), move || {
                let writing = lock.write(Wait::Forever).unwrap();
                wait::linger_for(HOLD_NS);
                lock.end_write(writing);
                let writing = lock.write(Wait::Forever).unwrap();
                assert!(lock.is_contended());
                lock.end_write(writing);
            });
            machine::add_task(Kind::on(1), move || {
                waiter.end_write(waiter.write(Wait::Forever).unwrap());
            });
        });
    }
}
