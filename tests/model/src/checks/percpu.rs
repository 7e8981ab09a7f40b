// SPDX-License-Identifier: GPL-2.0

//! The per-CPU lock. Its casts are played and judged as the lock's own are, with two differences:
//! writers are in line (G4) only once they are through the gate, and freeing (G7) waits for it.

use super::schedules::bounded;
use crate::algorithm::map::Map;
use crate::algorithm::platform::Event;
use crate::engine::Search;
use crate::machine::{rcu, Tally};
use crate::runner::Run;
use crate::rwlock::cast::{read, read_any, write, Cast};
use crate::rwlock::lock::{Language, LANGUAGES};
use crate::rwlock::{maps, percpu, random, BH, CONTEXTS, FULL, IRQ, NP, P};

const THREADS: Map = Map::new(P, &[P]);

fn percpu_maps() -> impl Iterator<Item = Map> {
    maps().into_iter().filter(|map| map.has_sleepers())
}

/// What a search saw.
struct Seen {
    tally: Tally,
    /// The grace periods that writers waited for.
    grace_periods: u64,
    per_cpu_reads: u64,
    shared_reads: u64,
}

impl Seen {
    /// Fails unless readers found the gate both open and closed.
    #[track_caller]
    fn assert_both_paths(&self) {
        assert!(self.per_cpu_reads > 0, "no reader has found the gate open");
        assert!(self.shared_reads > 0, "no reader has found the gate closed");
    }
}

fn check(run: &Run, cast: Cast, search: Search) -> Seen {
    let _earlier = (rcu::take_synchronized(), percpu::take_reads());
    let tally = cast.per_cpu().check(run, search);
    let [per_cpu_reads, shared_reads] = percpu::take_reads();
    Seen {
        tally,
        grace_periods: rcu::take_synchronized(),
        per_cpu_reads,
        shared_reads,
    }
}

/// With no writer about, every read on every map stays on its CPU and wakes nobody.
pub(super) fn alone(run: &Run) {
    for (map, language) in percpu_maps().flat_map(|map| LANGUAGES.map(|it| (map, it))) {
        let mut script = super::ordering::reads(map);
        if map.reads_in(NP) {
            script.extend(CONTEXTS.map(|mask| read_any().masked(mask)));
            script.push(read_any().trying());
        }
        let cast = Cast::new(map, language).cpu(script);
        let seen = check(run, cast, Search::Bounded { upsets: 0 });
        assert!(seen.per_cpu_reads > 0 && seen.shared_reads == 0);
        assert_eq!(seen.tally.of(Event::WAKEUP), 0);
    }
}

/// A writer closes the gate at each step of a reader of each context, and a reader comes at each
/// step of the gate's opening.
pub(super) fn gate(run: &Run) {
    for language in LANGUAGES {
        for reader in [read(P), read(P).long(), read(NP), read(IRQ), read_any()] {
            for writer in [write(), write().interruptible()] {
                let cast = Cast::new(FULL, language).cpu([reader.clone()]);
                check(run, cast.cpu([writer]), bounded(run, [1, 2, 3])).assert_both_paths();
            }
        }
    }
}

/// A reader comes on one CPU and goes on another, to either side of a writer that adds them up.
pub(super) fn migration(run: &Run) {
    for language in LANGUAGES {
        for (first, second) in [(1, 1), (0, 0), (1, 0)] {
            let cast = Cast::new(THREADS, language).cpu([read(P).migrating(first).long()]);
            let cast = cast.cpu([read(P).migrating(second)]).cpu([write()]);
            check(run, cast, bounded(run, [0, 1, 2])).assert_both_paths();
        }
    }
}

/// An interrupt locks and unlocks at each step of a reader, with the gate open, closing and closed.
/// No count may be lost, as one is if the interrupt can split a per-CPU update.
pub(super) fn interrupted_count(run: &Run) {
    for language in LANGUAGES {
        for ctx in [BH, IRQ] {
            let cast = Cast::new(FULL, language).cpu([read(P).long()]);
            let cast = cast.handler(ctx, [read(ctx)]).cpu([write()]);
            check(run, cast, bounded(run, [1, 2, 3])).assert_both_paths();
        }
    }
}

/// Writers that follow each other, or wait together, share one grace period.
pub(super) fn shared_grace_period(run: &Run) {
    let no_upsets = Search::Bounded { upsets: 0 };
    let one = || Cast::new(THREADS, Language::C);
    for cast in [
        one().cpu([write(), write(), write()]),
        one().cpu([write().long()]).cpu([write()]).cpu([write()]),
    ] {
        let seen = check(run, cast, no_upsets);
        assert_eq!(seen.grace_periods, seen.tally.executions);
    }

    // The second write may fall into the grace period that is to open the gate after the first.
    for language in LANGUAGES {
        let cast = Cast::new(THREADS, language).cpu([read(P).delayed(), read(P)]);
        let cast = cast.cpu([write(), write()]);
        check(run, cast, bounded(run, [1, 2, 3]));
    }
}

/// Readers that leave one by one wake a waiting writer once: the last of them does.
pub(super) fn last_reader_wakes(run: &Run) {
    for language in LANGUAGES {
        let cast = Cast::new(THREADS, language).cpu([read(P).long()]);
        let cast = cast.cpu([read(P).long()]).cpu([read(P).long()]);
        let cast = cast.cpu([write().delayed()]);
        let seen = check(run, cast, Search::Bounded { upsets: 0 });
        assert_eq!(seen.per_cpu_reads, 3 * seen.tally.executions);
        let wakeups = seen.tally.assert_saw(Event::WAKEUP).of(Event::WAKEUP);
        assert!(wakeups <= seen.tally.executions, "each reader wakes");
    }
}

/// A reader stays inside while the gate closes for a writer that gives up, opens, and closes again.
/// It may leave at any of those steps.
pub(super) fn outstaying(run: &Run) {
    for language in LANGUAGES {
        let cast = Cast::new(THREADS, language).cpu([read(P).long()]);
        let cast = cast.cpu([write().interruptible(), write().delayed()]);
        let seen = check(run, cast, bounded(run, [0, 1, 2]));
        seen.tally.assert_gave_up();
    }
}

/// Readers take the shared lock right after a write, and their CPUs again once time has passed.
pub(super) fn fast_path_returns(run: &Run) {
    for language in LANGUAGES {
        let script = [write(), write(), read(P), read(P).delayed(), write()];
        let cast = Cast::new(THREADS, language).cpu(script);
        let seen = check(run, cast, Search::Bounded { upsets: 0 });
        let once = seen.tally.executions;
        assert_eq!((seen.shared_reads, seen.per_cpu_reads), (once, once));
        assert_eq!(seen.grace_periods, 2 * once);
    }
}

/// A signal ends a writer's wait for the grace period, for the per-CPU readers, or in the shared
/// lock, while another writer depends on what it began.
pub(super) fn giving_up(run: &Run) {
    for language in LANGUAGES {
        let cast = || Cast::new(THREADS, language).cpu([read(P).long()]);
        let twice = cast().cpu([write().interruptible(), write()]);
        let together = cast().cpu([write().interruptible()]).cpu([write()]);
        let behind = Cast::new(THREADS, language).cpu([write().long()]);
        let behind = behind.cpu([write().interruptible()]);
        for (cast, upsets) in [
            (twice, [1, 2, 3]),
            (together, [0, 1, 2]),
            (behind, [1, 2, 3]),
        ] {
            check(run, cast, bounded(run, upsets))
                .tally
                .assert_gave_up();
        }
    }
}

/// The last user destroys and frees the lock with a callback pending, and an unlock still running.
pub(super) fn destroy(run: &Run) {
    for language in LANGUAGES {
        for script in [vec![write()], vec![read(P).long()], vec![write(), write()]] {
            let cast = Cast::new(THREADS, language).cpu(script).freed();
            check(run, cast, bounded(run, [0, 1, 2]));
        }
        // Rust drops a lock only when every call has returned.
        let script = [write(), write().interruptible().then_dropped()];
        let cast = Cast::new(THREADS, language).cpu(script);
        check(run, cast, bounded(run, [1, 2, 3]));
        // The grace period that a writer has stopped waiting for is still under way.
        let cast = Cast::new(THREADS, language).cpu([write().interruptible().then_dropped()]);
        let seen = check(run, cast, bounded(run, [1, 2, 3]));
        seen.tally.assert_gave_up();
    }
}

/// Large casts, drawn at random for every map that the lock allows.
pub(super) fn crowds(run: &Run) {
    let mut rng = fastrand::Rng::with_seed(run.seed);
    let (mut per_cpu_reads, mut shared_reads) = (0, 0);
    for _ in 0..run.by_depth([3, 30, 1000]) {
        for map in percpu_maps().chain([FULL, FULL, THREADS]) {
            let seed = rng.u64(..);
            let cast = random::cast(map, seed).roaming(seed);
            let seen = check(run, cast, Search::Random { seed, runs: 20 });
            per_cpu_reads += seen.per_cpu_reads;
            shared_reads += seen.shared_reads;
        }
    }
    assert!(per_cpu_reads > 0 && shared_reads > 0);
    run.total().assert_saw(Event::READ_LATE);
}
