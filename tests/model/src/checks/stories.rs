// SPDX-License-Identifier: GPL-2.0

//! Who goes when, in one plain execution of a cast. No guarantee asks for these orders, but the
//! lock's speed and the manual's account of it do. [`crate::rwlock::story`] has the notation.

use super::turns::{SLEEPING, SPINNING, TASKLIST};
use crate::algorithm::long::STARVING_NS;
use crate::algorithm::map::Map;
use crate::algorithm::short::SHORT_NS;
use crate::engine::Search;
use crate::runner::Run;
use crate::rwlock::cast::{read, read_any, write, Cast, Section};
use crate::rwlock::lock::Language;
use crate::rwlock::{story, BH, FULL, IRQ, NP, P};

/// No time runs out while a holder could leave.
const SHORT: u64 = 0;
/// Every wait is long.
const LONG: u64 = SHORT_NS;
/// Every waiter starves, and has no ordinary patience.
const STARVING: u64 = STARVING_NS;

/// One task on each CPU. They begin in order, and each goes as far as it can.
fn cast(map: Map, haste: u64, scripts: &[&[Section]]) -> Cast {
    let cast = Cast::new(map, Language::Rust).with_haste(haste);
    scripts.iter().fold(cast, |cast, &script| cast.cpu(script))
}

#[track_caller]
fn expect(run: &Run, cast: Cast, expected: &str) {
    story::begin();
    cast.check(run, Search::First);
    assert_eq!(story::end(), expected);
}

fn writer() -> [Section; 1] {
    [write()]
}

fn slow_writer() -> [Section; 1] {
    [write().long()]
}

fn slow_reader() -> [Section; 1] {
    [read_any().long()]
}

pub(super) fn short_waits(run: &Run) {
    let tell = |map, scripts: &[&[Section]], story| expect(run, cast(map, SHORT, scripts), story);

    // The queue keeps the order of arrival, and readers that follow each other in it share the lock.
    tell(
        SPINNING,
        &[&slow_writer(), &slow_writer(), &slow_writer(), &writer()],
        "+0 c1 q2 q3 -0 +1 c2 -1 +2 c3 -2 +3 -3",
    );
    tell(
        SPINNING,
        &[
            &slow_writer(),
            &slow_writer(),
            &slow_reader(),
            &slow_reader(),
            &writer(),
        ],
        "+0 c1 q2 q3 q4 -0 +1 c4 -1 +2 +3 -2 -3 +4 -4",
    );
    // A claim holds up readers, and the writer that comes back.
    tell(
        SPINNING,
        &[
            &slow_reader(),
            &writer(),
            &[read_any()],
            &[read(NP).trying()],
        ],
        "+0 c1 q2 -0 +1 -1 +2 -2",
    );
    tell(
        SPINNING,
        &[&[write().long(), write()], &writer()],
        "+0 c1 -0 q0 +1 -1 c0 +0 -0",
    );
    // A reader of a higher context passes it, and has the writer sift without drawing a ticket.
    tell(
        TASKLIST,
        &[&slow_reader(), &writer(), &[read(IRQ)]],
        "+0 c1 +2 -2 f1 -0 +1 -1",
    );
    // A stopped claimant, and one stopped in the queue, each cost one time limit.
    tell(
        SPINNING,
        &[&slow_writer(), &[write().stopping()], &writer()],
        "+0 c1 q2 -0 ~2 t2 +2 -2 +1 -1",
    );
    tell(
        SPINNING,
        &[
            &slow_writer(),
            &writer(),
            &writer(),
            &[write().stopping()],
            &writer(),
        ],
        "+0 c1 q2 q3 q4 -0 +1 -1 c2 +2 -2 ~4 c4 +4 -4 c3 +3 -3",
    );
    // Those behind the first to draw a ticket draw theirs at once.
    let late = [write().delayed()];
    tell(
        SPINNING,
        &[&late, &late, &[read_any().delayed()], &slow_writer()],
        "+3 c0 ~0 t0 q1 t1 q2 t2 -3 +0 -0 r1 +1 -1 +2 -2",
    );
}

pub(super) fn long_waits(run: &Run) {
    let tell = |map, scripts: &[&[Section]], story| expect(run, cast(map, LONG, scripts), story);

    // A reader that keeps its CPU needs no ticket behind a writer, and one that does not does.
    tell(
        TASKLIST,
        &[&slow_writer(), &[read(NP)], &[read_any()]],
        "+0 r2 c2 t2 -0 +1 -1 +2 -2",
    );
    // The first stage shuts out only threads that came with preemption on.
    tell(
        TASKLIST,
        &[
            &slow_reader(),
            &writer(),
            &[read(NP)],
            &[read_any().masked(NP)],
            &[read_any()],
        ],
        "+0 c1 t1 f1 q2 l2 +2 -2 q3 l3 +3 -3 q4 t4 -0 r1 +1 -1 +4 -4",
    );
    tell(
        FULL,
        &[&[read(P).long()], &writer(), &[read_any()], &[read(P)]],
        "+0 c1 t1 f1 z1 l2 +2 -2 q3 t3 z3 -0 r1 +1 -1 +3 -3",
    );
    // Once a turn of writers has begun, a thread waits for its end. An interrupt or a trylock does not.
    for (map, last, story) in [
        (
            SPINNING,
            read(NP),
            "+0 c1 t1 f1 q2 t2 -0 +1 -1 q1 t1 r2 +2 -2 +1 -1",
        ),
        (
            SPINNING,
            read(NP).trying(),
            "+0 c1 t1 f1 q2 t2 -0 +1 -1 +1 -1 +2 -2",
        ),
        (
            TASKLIST,
            read(IRQ),
            "+0 c1 t1 f1 q2 t2 -0 +1 -1 +1 -1 +2 -2",
        ),
    ] {
        tell(map, &[&slow_reader(), &[write(), last], &writer()], story);
    }
    let softirqs = cast(Map::new(BH, &[BH]), LONG, &[&[read(BH).long()], &writer()]);
    expect(
        run,
        softirqs.handler(BH, [read(BH)]).cpu(writer()),
        "+0 c1 t1 f1 q3 t3 -0 +1 -1 q2 +2 -2 +3 -3",
    );
    // One that has been shut out and keeps its CPU gets in behind the first writer of the turn.
    let (late, shut_out) = ([read(IRQ).long()], [read(IRQ).delayed()]);
    tell(
        TASKLIST,
        &[&slow_reader(), &slow_writer(), &writer(), &shut_out, &late],
        "+0 c1 t1 f1 q2 t2 l4 +4 -0 f1 t3 -4 +1 -1 f2 +3 -3 +2 -2",
    );
    // A writer that comes after a turn has begun waits for the next turn of writers, behind the readers.
    tell(
        SPINNING,
        &[
            &slow_reader(),
            &[write(), write()],
            &writer(),
            &[read_any()],
        ],
        "+0 c1 t1 f1 q2 t2 q3 t3 -0 +1 -1 q1 t1 r2 +2 -2 +3 -3 +1 -1",
    );
    // A reader joins a turn of readers, unless writers wait.
    tell(
        SPINNING,
        &[&[write().long(), read_any()], &[read_any()]],
        "+0 r1 c1 t1 -0 q0 +0 -0 +1 -1",
    );
}

pub(super) fn sleepers(run: &Run) {
    let twice = [write().long(), write().long(), write()];
    // A running writer passes a sleeper until that one starves. Then one sleeper gets in.
    expect(
        run,
        cast(SLEEPING, LONG, &[&twice, &writer()]),
        "+0 c1 t1 z1 -0 q0 +0 z1 -0 +0 -0 +1 -1",
    );
    expect(
        run,
        cast(SLEEPING, STARVING, &[&twice, &[read(P)]]),
        "+0 r1 c1 t1 z1 -0 q0 t0 z0 +1 -1 +0 -0 +0 -0",
    );
    expect(
        run,
        cast(
            SLEEPING,
            STARVING,
            &[&twice, &[write(), write()], &writer()],
        ),
        "+0 c1 t1 z1 q2 t2 z2 -0 q0 t0 +0 z1 -0 q0 t0 z0 +2 -2 +1 -1 +1 -1 +0 -0",
    );
    // Writers are woken one at a time, and readers together.
    let reader = [read(P).long()];
    expect(
        run,
        cast(
            SLEEPING,
            LONG,
            &[&reader, &slow_writer(), &slow_writer(), &reader, &reader],
        ),
        "+0 c1 t1 f1 z1 q2 t2 z2 q3 t3 z3 q4 t4 z4 -0 +1 -1 r2 +2 -2 +3 +4 -3 -4",
    );
    // Only one whose turn it is spins for a running writer.
    let mut spinners = cast(
        SLEEPING,
        LONG,
        &[&[write().long().spinning()], &writer(), &[read(P)]],
    );
    (spinners.policy.need_resched, spinners.policy.readers_spin) = (Some(false), true);
    expect(run, spinners, "+0 c1 t1 q2 t2 z2 -0 r1 +1 -1 +2 -2");
}

/// A slow reader leaves, and somebody comes for whom stopped writers are in the way.
pub(super) fn patience(run: &Run) {
    let stopped = [write().stopping()];
    let tell = |map, haste, next: Section, writers: &[&[Section]], story| {
        let first = [read_any().long(), next.delayed()];
        expect(
            run,
            cast(map, haste, &[&[&first[..]], writers].concat()),
            story,
        );
    };

    // The reader is patient with a starving group, also with its last member.
    tell(
        TASKLIST,
        STARVING,
        read_any(),
        &[&stopped, &stopped, &stopped],
        "+0 c1 t1 f1 q2 t2 q3 t3 -0 q0 t0 !0 r0 s0 +0 -0 c1 t1 +1 -1 c2 t2 +2 -2 c3 t3 +3 -3",
    );
    tell(
        TASKLIST,
        STARVING,
        read_any(),
        &[&writer(), &writer(), &stopped],
        "+0 c1 t1 f1 q2 t2 q3 t3 -0 +1 -1 +2 -2 q0 t0 !0 r0 s0 +0 -0 c3 t3 +3 -3",
    );
    // It is not with two writers, nor with a group that has not waited for long.
    tell(
        TASKLIST,
        STARVING,
        read_any(),
        &[&writer(), &stopped],
        "+0 c1 t1 f1 q2 t2 -0 +1 -1 q0 t0 r0 s0 +0 -0 c2 t2 +2 -2",
    );
    tell(
        TASKLIST,
        LONG,
        read_any(),
        &[&writer(), &writer(), &stopped],
        "+0 c1 t1 f1 q2 t2 q3 t3 -0 +1 -1 +2 -2 q0 t0 ~0 r0 s0 +0 -0 c3 t3 +3 -3",
    );
    // Nor with a group that has waited only for a writer.
    let after_writing = [write().long(), read_any().delayed()];
    expect(
        run,
        cast(
            TASKLIST,
            STARVING,
            &[&after_writing, &stopped, &stopped, &stopped],
        ),
        "+0 c1 t1 q2 t2 q3 t3 -0 q0 t0 r0 s0 +0 -0 c1 t1 +1 -1 c2 t2 +2 -2 c3 t3 +3 -3",
    );
    // No patience comes from a writer, a reader with preemption off, or one that has been waiting too.
    tell(
        TASKLIST,
        STARVING,
        write(),
        &[&writer(), &writer(), &stopped],
        "+0 c1 t1 f1 q2 t2 q3 t3 -0 +1 -1 +2 -2 q0 t0 s0 +0 -0 c3 t3 +3 -3",
    );
    tell(
        TASKLIST,
        STARVING,
        read(NP),
        &[&writer(), &writer(), &stopped],
        "+0 c1 t1 f1 q2 t2 q3 t3 -0 +1 -1 +2 -2 q0 t0 r0 s0 +0 -0 c3 t3 +3 -3",
    );
    let waiting = [
        &slow_reader()[..],
        &stopped,
        &stopped,
        &stopped,
        &[read_any()],
    ];
    expect(
        run,
        cast(TASKLIST, STARVING, &waiting),
        "+0 c1 t1 f1 q2 t2 q3 t3 q4 t4 -0 r4 s4 +4 -4 c1 t1 +1 -1 c2 t2 +2 -2 c3 t3 +3 -3",
    );
    let realtime = cast(
        TASKLIST,
        STARVING,
        &[&slow_reader(), &stopped, &stopped, &stopped],
    );
    let realtime = realtime
        .cpu([])
        .task_of_kind(true, None, [read_any().delayed()]);
    expect(
        run,
        realtime,
        "+0 c1 t1 f1 q2 t2 q3 t3 -0 q5 t5 r5 s5 +5 -5 c1 t1 +1 -1 c2 t2 +2 -2 c3 t3 +3 -3",
    );

    // Where writers sleep, it is enough that they are a group, or that one starves.
    let sleeping = Map::new(P, &[NP]);
    tell(sleeping, LONG, read_any(), &[&stopped, &stopped, &stopped], "+0 c1 t1 f1 z1 q2 t2 z2 q3 t3 z3 -0 q0 t0 ~0 !0 r0 s0 +0 -0 c1 t1 +1 -1 c2 t2 +2 -2 c3 t3 +3 -3");
    tell(
        sleeping,
        STARVING,
        read_any(),
        &[&stopped],
        "+0 c1 t1 f1 z1 -0 q0 t0 !0 r0 s0 +0 -0 c1 t1 +1 -1",
    );
    tell(
        sleeping,
        LONG,
        read_any(),
        &[&stopped],
        "+0 c1 t1 f1 z1 -0 q0 t0 ~0 r0 s0 +0 -0 c1 t1 +1 -1",
    );
}
