// SPDX-License-Identifier: GPL-2.0

//! Long waits: no convoys (G4), the caller's own masks (G9), and waiters that stop (G10).

use super::schedules::bounded;
use crate::algorithm::long::STARVING_NS;
use crate::algorithm::map::Map;
use crate::algorithm::platform::Event;
use crate::algorithm::short::SHORT_NS;
use crate::algorithm::wait::Wait;
use crate::engine::Search;
use crate::machine::sched::Kind;
use crate::machine::{self, cpu, wait};
use crate::runner::Run;
use crate::rwlock::cast::{read, read_any, write, Cast};
use crate::rwlock::lock::{Language, Lock, LANGUAGES};
use crate::rwlock::{maps, BH, FULL, IRQ, NP, P};
use std::rc::Rc;

pub(super) const SLEEPING: Map = Map::new(P, &[P]);
pub(super) const SPINNING: Map = Map::new(NP, &[NP]);
pub(super) const TASKLIST: Map = Map::new(NP, &[NP, BH, IRQ]);

const NO_UPSETS: Search = Search::Bounded { upsets: 0 };

/// Three writers behind a thread that reads back to back wait for one of its sections, or for two
/// if it is one that the first stage lets in.
pub(super) fn convoy(run: &Run) {
    let mut casts = vec![(TASKLIST, read_any(), 1), (FULL, read_any(), 2)];
    for map in run.by_depth([
        &[SLEEPING, SPINNING, Map::new(BH, &[BH])][..],
        &maps(),
        &maps(),
    ]) {
        let most_holds = if map.first() == P { 1 } else { 2 };
        casts.push((*map, read(map.first()), most_holds));
    }
    for (map, reader, most_holds) in casts {
        let mut cast = Cast::new(map, Language::Rust).cpu(vec![reader.long(); 3]);
        cast.most_holds = most_holds;
        let cast = (0..3).fold(cast, |cast, _| cast.cpu([write()]));
        let seed = run.seed;
        let runs = run.by_depth([200, 200, 5000]);
        cast.check(run, Search::Calm { seed, runs })
            .assert_saw(Event::READ_GRANTED);
    }
}

/// Two that come again and again each pass a waiter once at most.
pub(super) fn streams(run: &Run) {
    for (map, reader) in [
        (SLEEPING, read(P)),
        (SPINNING, read_any()),
        (SPINNING, read(NP)),
    ] {
        for haste in [0, SHORT_NS, STARVING_NS] {
            for (waiter, stream) in [
                (reader.clone(), write()),
                (write(), write()),
                (write(), reader.clone()),
            ] {
                let cast = Cast::new(map, Language::Rust).with_haste(haste);
                let cast = cast.cpu([write().long(), stream.clone(), stream.clone()]);
                let cast = cast.cpu([waiter]).cpu(vec![stream.long(); 3]);
                let (seed, runs) = (run.seed, run.by_depth([60, 300, 10_000]));
                cast.check(run, Search::Calm { seed, runs });
            }
        }
    }
}

/// A waiter's CPU stops for as long as anybody else has work. Those that cannot sleep pass it.
pub(super) fn stopped(run: &Run) {
    for language in LANGUAGES {
        for (map, holder, stopped, others) in [
            (TASKLIST, read_any(), write(), [read_any(), write()]),
            (TASKLIST, write(), read_any(), [write(), read(NP)]),
            (TASKLIST, write(), write(), [read(NP), write().masked(IRQ)]),
            (Map::new(BH, &[BH]), read(BH), write(), [read(BH), write()]),
        ] {
            let cast = Cast::new(map, language).cpu([holder.long()]);
            let cast = cast.cpu([stopped.stopping()]).cpu(others);
            cast.check(run, bounded(run, [0, 1, 2]));
        }
    }
    run.total().assert_saw(Event::TURN_SKIPPED);
}

/// A waiter's CPU stops while its wait is still short: with a claim, or further back in the queue.
pub(super) fn stopped_in_queue(run: &Run) {
    for other in [read_any(), write()] {
        for [first, second] in [[write().stopping(), write()], [write(), write().stopping()]] {
            let cast = Cast::new(SPINNING, Language::Rust).with_haste(0);
            let cast = cast.cpu([write().long()]).cpu([first]).cpu([second]);
            let (seed, runs) = (run.seed, run.by_depth([200, 1000, 20_000]));
            cast.cpu([other.clone()])
                .check(run, Search::Calm { seed, runs });
        }
    }
}

/// A `SCHED_FIFO` waiter that cannot sleep preempts the waiter ahead of it.
pub(super) fn preempted(run: &Run) {
    for map in [TASKLIST, FULL] {
        for (holder, ahead, realtime) in [
            (read_any(), write(), read_any()),
            (read_any(), write(), read(NP)),
            (write(), read_any(), write()),
        ] {
            let cast = Cast::new(map, Language::C).cpu([holder.long()]);
            let cast = cast.cpu([ahead]);
            cast.task_of_kind(true, None, [realtime.delayed()])
                .check(run, bounded(run, [1, 2, 3]));
        }
    }
    run.total().assert_saw(Event::TURN_SKIPPED);
}

/// A thread reads B, and Y waits to write it. X writes A and then B. An interrupt on Y's CPU reads
/// A, so Y can do nothing until X has had B.
pub(super) fn nested_writes(run: &Run) {
    for (language, haste) in LANGUAGES.into_iter().zip([SHORT_NS, 0]) {
        for search in [
            NO_UPSETS,
            Search::Random {
                seed: run.seed,
                runs: run.by_depth([200, 2000, 50_000]),
            },
        ] {
            run.explore(search, &"nested writes", move || nest(language, haste));
        }
    }
    let total = run.total();
    total.assert_saw(Event::read_slow(IRQ));
    total.assert_saw(Event::WRITE_QUEUED);
}

fn nest(language: Language, haste: u64) {
    let locks = Rc::new([(); 2].map(|()| Lock::new(TASKLIST, language)));
    let actor = |body: fn(&Lock, &Lock)| {
        let locks = locks.clone();
        move || body(&locks[0], &locks[1])
    };
    machine::set_policy(Cast::new(TASKLIST, language).with_haste(haste).policy);
    machine::add_task(
        Kind::on(0),
        actor(|_, b| {
            let read = b.read(None, Wait::Forever).unwrap();
            wait::linger();
            b.end_read(read);
        }),
    );
    let write_b = |_: &Lock, b: &Lock| b.end_write(b.write(Wait::Forever).unwrap());
    machine::add_task(Kind::on(1), actor(write_b));
    let read_a = |a: &Lock, _: &Lock| a.end_read(a.read(Some(IRQ), Wait::Forever).unwrap());
    machine::add_handler(1, IRQ, actor(read_a));
    machine::add_task(
        Kind::on(2),
        actor(|a, b| {
            let outer = a.write(Wait::Forever).unwrap();
            b.end_write(b.write(Wait::Forever).unwrap());
            assert!(
                cpu::masks().irqs_off,
                "G8: the outer section's mask is lifted"
            );
            a.end_write(outer);
        }),
    );
    machine::set_epilogue(actor(|a, b| [a, b].into_iter().for_each(Lock::assert_idle)));
}
