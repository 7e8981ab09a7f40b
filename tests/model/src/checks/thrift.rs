// SPDX-License-Identifier: GPL-2.0

//! Work that the lock must not do. No guarantee forbids it, so these count steps and events.

use crate::algorithm::map::Map;
use crate::algorithm::platform::Event;
use crate::algorithm::wait::Wait;
use crate::engine::Search;
use crate::machine::{self, sched::Kind};
use crate::runner::Run;
use crate::rwlock::cast::{read, write, Cast};
use crate::rwlock::lock::{Language, Lock, LANGUAGES};
use crate::rwlock::{NP, P};

/// Only the last reader wakes a writer, and only one that sleeps.
pub(super) fn wakeups(run: &Run) {
    for (ctx, wakeups) in [(P, 1), (NP, 0)] {
        let reader = || [read(ctx).long()];
        let cast = Cast::new(Map::new(ctx, &[ctx]), Language::Rust);
        let cast = cast.cpu(reader()).cpu(reader()).cpu([write()]);
        let tally = cast.check(run, Search::First);
        assert_eq!(tally.of(Event::stage_wait(ctx)), 1);
        assert_eq!(tally.woken, wakeups);
    }
}

/// Where nobody sleeps, a write section ends in one step even if a reader waits.
pub(super) fn write_unlock(run: &Run) {
    for language in LANGUAGES {
        run.explore(Search::First, &language, move || {
            let lock = Lock::new(Map::new(NP, &[NP]), language);
            machine::add_task(Kind::on(0), move || {
                let held = lock.write(Wait::Forever).unwrap();
                assert!(lock.raw().read_lock_fast().is_err());
                machine::allow_steps(1);
                lock.end_write(held);
            });
        });
    }
}
