// SPDX-License-Identifier: GPL-2.0

//! Chosen casts, each in every execution with a bounded number of upsets.

use super::ordering::{reads, writes};
use crate::algorithm::map::{Context, Map};
use crate::algorithm::platform::Event;
use crate::algorithm::wait::Wait;
use crate::algorithm::waiter::SHORT_NS;
use crate::bindings as c;
use crate::engine::Search;
use crate::machine::sched::Kind;
use crate::machine::{self, cpu, wait, Policy};
use crate::runner::Run;
use crate::rwlock::cast::{read, read_any, write, Cast};
use crate::rwlock::lock::{Language, Lock, LANGUAGES};
use crate::rwlock::{maps, BH, CONTEXTS, FULL, IRQ, NP, P};
use std::rc::Rc;

pub(super) fn bounded(run: &Run, upsets: [u32; 3]) -> Search {
    Search::Bounded {
        upsets: run.by_depth(upsets),
    }
}

/// Each call by itself, under each mask that it allows, stays on the fast path.
pub(super) fn alone(run: &Run) {
    for (map, language) in maps()
        .into_iter()
        .flat_map(|map| LANGUAGES.map(|it| (map, it)))
    {
        let mut script = [writes(map), reads(map)].concat();
        for mask in CONTEXTS {
            script.push(write().trying().masked(mask));
            script.extend((mask <= map.writer()).then(|| write().masked(mask)));
            script.extend(map.reads_in(NP).then(|| read_any().masked(mask)));
        }
        let cast = Cast::new(map, language).cpu(script);
        let cast = cast
            .handler(BH, [write().trying()])
            .handler(IRQ, [write().trying()]);
        let tally = cast.check(run, Search::Bounded { upsets: 1 });
        // The one slow path is that of the write which ends every execution.
        let slow = tally.events.iter().sum::<u64>() - tally.of(Event::SPIN_WON);
        assert_eq!(slow, tally.executions);
    }
}

/// On every map, a reader of each context lands at each step of a writer that waits for a reader,
/// and at each step of that reader.
pub(super) fn interrupted(run: &Run) {
    for (map, language) in maps()
        .into_iter()
        .flat_map(|map| LANGUAGES.map(|it| (map, it)))
    {
        for ctx in [BH, IRQ].into_iter().filter(|&ctx| map.reads_in(ctx)) {
            for [here, there] in [
                [write(), read(map.first()).long()],
                [read(map.first()).long(), write()],
            ] {
                let cast = Cast::new(map, language)
                    .cpu([here])
                    .handler(ctx, [read(ctx)]);
                let tally = cast.cpu([there]).check(run, bounded(run, [1, 2, 3]));
                if ctx > map.first() {
                    tally.assert_saw(Event::READ_LATE);
                }
            }
        }
    }
}

/// A signal ends a writer's sift with late readers inside and others parked, and the next writer
/// takes them over.
pub(super) fn giving_up(run: &Run) {
    let map = Map::new(P, &[P, NP]);
    let first = || Cast::new(map, Language::Rust).cpu([read(P).long()]);
    let twice = || [write().interruptible(), write()];
    for other in [
        read(NP).long(),
        read(NP).trying(),
        read(P),
        read(P).interruptible(),
    ] {
        first()
            .cpu(twice())
            .cpu([other])
            .check(run, bounded(run, [1, 1, 2]))
            .assert_gave_up();
    }
    // A reader comes at each step of the undoing of a sift, and of the beginning of the next.
    let nested = Cast::new(map, Language::Rust).cpu([read(P).around(read(NP))]);
    let tally = nested.cpu(twice()).check(run, bounded(run, [2, 2, 3]));
    tally.assert_gave_up().assert_saw(Event::READ_LATE);

    // The last late reader must pass on the other's section to a writer on the fast path.
    let late = || [read(NP).delayed().long()];
    let later = [write().interruptible(), write().delayed()];
    for writes in [later, twice()] {
        let cast = first().cpu(writes).cpu(late()).cpu(late());
        let tally = cast.check(run, bounded(run, [0, 0, 1]));
        tally.assert_gave_up().assert_saw(Event::READ_LATE);
    }
}

/// A late reader is slow, and meets a later sift than the one it saw, or one that is being undone.
pub(super) fn slow_late_reader(run: &Run) {
    let cast = || Cast::new(Map::new(P, &[P, NP]), Language::Rust);
    let again = cast().cpu([read(P).long(), read(P).long()]);
    let again = again.cpu([write(), write()]).cpu(vec![read(NP); 3]);
    let undone = cast().cpu([read(P).long(), write()]);
    let undone = undone.cpu([write().interruptible()]).cpu(vec![read(NP); 4]);
    for cast in [again, undone] {
        let (seed, runs) = (run.seed, run.by_depth([2000, 4000, 100_000]));
        cast.check(run, Search::Random { seed, runs })
            .assert_saw(Event::READ_LATE);
    }
}

/// A reader is slow to notice that the lock is free, while one writer follows another.
pub(super) fn parked(run: &Run) {
    for map in [Map::new(P, &[P]), Map::new(NP, &[NP])] {
        let cast = || Cast::new(map, Language::Rust).cpu([write(), write()]);
        let reader = if map.reads_in(P) { read(P) } else { read_any() };
        cast()
            .cpu([reader.clone(), reader.clone()])
            .check(run, bounded(run, [2, 3, 4]))
            .assert_saw(Event::READ_PARKED);
        cast()
            .cpu([reader.clone().long()])
            .cpu([reader])
            .check(run, bounded(run, [1, 2, 3]))
            .assert_saw(Event::READ_PARKED);
    }
}

/// A parked reader is slow to notice that its writer has given up. Other writers must not find the
/// lock idle meanwhile, whether it stays or gives up too.
pub(super) fn abandoned(run: &Run) {
    let one = [read(P).delayed()];
    let two = [read(P).delayed().interruptible(), read(P).delayed()];
    for (parked, upsets) in [(&one[..], [1, 2, 3]), (&two[..], [0, 1, 2])] {
        for next in [write().trying(), write()] {
            let cast = Cast::new(Map::new(P, &[P]), Language::Rust)
                .cpu([read(P).long(), next.clone(), next])
                .cpu([write().interruptible()]);
            let cast = parked.iter().fold(cast, |it, read| it.cpu([read.clone()]));
            let tally = cast.check(run, bounded(run, upsets));
            tally.assert_gave_up().assert_saw(Event::GATE_WAIT);
        }
    }
}

/// Writers give up at the gate and inside it, and others wait in the queue.
pub(super) fn queue(run: &Run) {
    let cast = Cast::new(Map::new(P, &[P]), Language::C).cpu([write().long()]);
    let cast = cast.cpu([write().interruptible()]).cpu([write()]);
    cast.check(run, bounded(run, [1, 2, 3])).assert_gave_up();
    cast.cpu([write().interruptible()])
        .check(run, bounded(run, [0, 1, 2]))
        .assert_gave_up();

    for third in [write(), read(NP)] {
        let cast = Cast::new(Map::new(NP, &[NP]), Language::C).with_haste(0);
        let cast = cast.cpu([write().long()]).cpu([write()]).cpu([third]);
        cast.check(run, bounded(run, [1, 2, 3]));
    }

    let cast = Cast::new(Map::new(BH, &[IRQ]), Language::C).cpu([write()]);
    cast.handler(BH, [write()])
        .cpu([write(), write()])
        .check(run, bounded(run, [2, 3, 4]))
        .assert_saw(Event::WRITE_QUEUED);
}

/// Two sleep at the gate that a real-time writer has shut. The first to be woken may give up, or find
/// a reader inside, and the other must not be left behind.
pub(super) fn gate(run: &Run) {
    for (first, second) in [
        (write().interruptible(), write()),
        (write(), write()),
        (read(P).long(), write()),
    ] {
        let cast = Cast::new(Map::new(P, &[P]), Language::Rust)
            .with_haste(0)
            .cpu([write().lasting(10)]);
        let cast = cast.cpu([]).task_of_kind(true, None, [write().after(1)]);
        let cast = cast.cpu([first.after(2)]).cpu([second.after(3)]);
        let (seed, runs) = (run.seed, run.by_depth([1000, 2000, 50_000]));
        cast.check(run, bounded(run, [0, 0, 1]))
            .assert_saw(Event::GATE_WAIT);
        cast.check(run, Search::Random { seed, runs });
    }
    run.total().assert_gave_up();
}

/// A `SCHED_FIFO` waiter shares a CPU with a writer, and with the holder if that can be preempted.
/// It must not spin them off it.
pub(super) fn one_cpu(run: &Run) {
    let policy = Policy {
        need_resched: Some(false),
        readers_spin: true,
        haste: SHORT_NS,
        ..Policy::default()
    };
    for map in [Map::new(P, &[P]), FULL, Map::new(P, &[NP])] {
        for (holder, holds_in) in [(write(), map.top()), (read(map.first()), map.first())] {
            for realtime in [write(), read(map.first())] {
                let mut cast = Cast::new(map, Language::C).cpu([holder.clone().long()]);
                cast.policy = policy;
                // Nobody could run beside a holder that keeps its CPU, and so nobody would wait.
                let cast = match holds_in {
                    P => cast.task([write()]),
                    _ => cast.cpu([write()]),
                };
                let cast = cast.task_of_kind(true, None, [realtime.delayed()]);
                let tally = cast.check(run, bounded(run, [1, 2, 3]));
                // One slow path is that of the write which ends every execution.
                assert!(
                    tally.of(Event::write_slow(P)) > tally.executions,
                    "no writer has waited"
                );
            }
        }
    }
}

/// An unlock finds its note under that of a lock that was taken later.
pub(super) fn buried_note(run: &Run) {
    run.explore(Search::First, &"two late readers", || {
        let locks = [(); 2].map(|()| Rc::new(Lock::new(Map::new(P, &[P, NP, IRQ]), Language::C)));
        for (cpu, lock) in locks.clone().into_iter().enumerate() {
            machine::add_task(Kind::on(cpu), move || {
                wait::until_counted_down();
                lock.end_write(lock.write(Wait::Forever).unwrap());
                lock.assert_idle();
            });
        }
        wait::set_countdown(1);
        machine::add_task(Kind::on(2), move || {
            let read_both = |contexts: [Context; 2], then: &dyn Fn()| {
                let held = [0, 1].map(|at| locks[at].read(Some(contexts[at]), Wait::Forever));
                then();
                for (lock, read) in locks.iter().zip(held) {
                    lock.end_read(read.unwrap());
                }
            };
            read_both([P, P], &|| {
                wait::count_down();
                wait::linger_for(2 * SHORT_NS);
                cpu::masked(IRQ, || read_both([NP, IRQ], &|| ()));
            });
        });
    });
    assert_eq!(run.total().of(Event::READ_LATE), 2);
}

/// A late reader's CPU has no room for its note, or for that of the reader that interrupts it.
pub(super) fn notes(run: &Run) {
    for free in [0, 1, c::PSRW_MAX_NOTES as usize] {
        let mut cast = Cast::new(Map::new(P, &[P, NP, IRQ]), Language::C);
        cast.notes = c::PSRW_MAX_NOTES as usize - free;
        let cast = cast
            .cpu([read(P).long()])
            .cpu([write().interruptible(), write()]);
        let cast = cast
            .cpu([read(NP).delayed().long()])
            .handler(IRQ, [read(IRQ).long()]);
        let tally = cast.check(run, bounded(run, [1, 1, 2]));
        tally.assert_gave_up().assert_saw(Event::READ_LATE);
    }
}
