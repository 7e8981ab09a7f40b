// SPDX-License-Identifier: GPL-2.0

//! Who goes when, in one plain execution of a cast. No guarantee asks for these orders, but the
//! lock's speed and the manual's account of it do. [`crate::rwlock::story`] has the notation.

use super::waits::{timed, HOLD_NS, SLEEPING, SPINNING, TASKLIST};
use crate::algorithm::map::Map;
use crate::engine::Search;
use crate::runner::Run;
use crate::rwlock::cast::{read, read_any, write, Cast, Section};
use crate::rwlock::{story, FULL, IRQ, NP, P};

/// A hold that ends while a wait for it is still short.
const BRIEF_NS: u64 = 1000;

/// One task on each CPU. They begin in order, and each goes as far as it can.
fn cast(map: Map, scripts: &[&[Section]]) -> Cast {
    scripts
        .iter()
        .fold(timed(map), |cast, &script| cast.cpu(script))
}

#[track_caller]
fn expect(run: &Run, cast: Cast, expected: &str) {
    story::begin();
    cast.check(run, Search::First);
    assert_eq!(story::end(), expected);
}

#[track_caller]
fn tell(run: &Run, map: Map, scripts: &[&[Section]], story: &str) {
    expect(run, cast(map, scripts), story);
}

/// Nobody wants the waiters' CPUs, so they spin wherever they may.
fn eager(mut cast: Cast) -> Cast {
    (cast.policy.need_resched, cast.policy.readers_spin) = (Some(false), true);
    cast
}

fn brief(section: Section) -> Section {
    section.lasting(BRIEF_NS)
}

fn slow(section: Section) -> Section {
    section.lasting(HOLD_NS)
}

/// One that comes when the waits of the others have become long.
fn late(section: Section) -> Section {
    section.after(HOLD_NS / 2)
}

pub(super) fn short_waits(run: &Run) {
    let (writer, reader) = ([brief(write())], [brief(read_any())]);
    // The queue keeps the order of arrival, and readers that follow each other in it share the lock.
    tell(
        run,
        SPINNING,
        &[&writer, &writer, &writer, &writer],
        "+0 q2 q3 -0 +1 -1 +2 -2 +3 -3",
    );
    tell(
        run,
        SPINNING,
        &[&writer, &writer, &reader, &reader, &writer],
        "+0 q2 q3 q4 -0 +1 -1 +2 +3 -2 -3 +4 -4",
    );
    // A claim holds up readers, and the writer that comes back.
    tell(
        run,
        SPINNING,
        &[&reader, &writer, &reader, &[read_any().trying()]],
        "+0 q2 !3 -0 +1 -1 +2 -2",
    );
    tell(
        run,
        SPINNING,
        &[&[brief(write()), write()], &writer],
        "+0 -0 q0 +1 -1 +0 -0",
    );
    // A reader with more masked than the queue has passes it, as does a masked trylock.
    tell(
        run,
        TASKLIST,
        &[
            &reader,
            &writer,
            &[read(IRQ)],
            &[read(NP).trying()],
            &[read(NP)],
        ],
        "+0 +2 -2 +3 -3 q4 -0 +1 -1 +4 -4",
    );
    // So does any masked reader where writers may sleep.
    let mut spinners = cast(FULL, &[&reader, &writer, &[read(NP)], &reader]);
    spinners.policy.need_resched = Some(false);
    expect(run, spinners, "+0 +2 -2 q3 -0 +1 -1 +3 -3");
    // The head makes way at once for a task that wants its CPU, and so does the next.
    let mut wanted = cast(
        SPINNING,
        &[&[brief(write()), brief(write())], &writer, &reader],
    );
    wanted.policy.preempts = true;
    expect(run, wanted.clone(), "+0 -0 +0 -0 +1 w2 -1 +2 -2");
    // They keep their places if no task does.
    expect(run, eager(wanted), "+0 q2 -0 q0 +1 -1 +2 -2 +0 -0");
}

pub(super) fn long_waits(run: &Run) {
    let (writer, reader) = ([slow(write())], [slow(read_any())]);
    // A reader that keeps its CPU stays counted behind a slow writer, and one that does not leaves.
    tell(
        run,
        TASKLIST,
        &[&writer, &[read(NP)], &[read_any()], &[late(write())]],
        "+0 w2 g3 -0 +1 -1 +2 -2 +3 -3",
    );
    // All leave the queue when its head finds the holders slow, and newcomers do not enter it.
    tell(
        run,
        SPINNING,
        &[&reader, &[write()], &[write()], &[late(write())]],
        "+0 q2 f1 w1 w2 w3 -0 +1 -1 +2 -2 +3 -3",
    );
    // The first stage shuts out only threads that came with preemption on.
    let newcomers = [
        read(NP),
        read_any().masked(NP),
        read(IRQ),
        read_any().trying(),
        read_any(),
    ];
    let newcomers = newcomers.map(|it| it.after(HOLD_NS / 8));
    tell(
        run,
        TASKLIST,
        &[&reader, &[write()], &newcomers],
        "+0 f1 w1 g2 l2 +2 -2 g2 l2 +2 -2 l2 +2 -2 !2 g2 -0 +1 -1 +2 -2",
    );
    let newcomers = [read_any(), read(P).trying(), read(P)].map(|it| it.after(HOLD_NS / 8));
    tell(
        run,
        FULL,
        &[&[slow(read(P))], &[write()], &newcomers],
        "+0 f1 w1 z1 g2 l2 +2 -2 !2 g2 z2 -0 +1 -1 +2 -2",
    );
    // While the writers get through, a masked thread waits for them. A trylock or a handler does not.
    for (last, story) in [
        (read(NP), "+0 q2 f1 w1 w2 -0 +1 -1 g1 +2 -2 +2 -2 +1 -1"),
        (
            read(NP).trying(),
            "+0 q2 f1 w1 w2 -0 +1 -1 +1 -1 +2 -2 +2 -2",
        ),
        (read(IRQ), "+0 q2 f1 w1 w2 -0 +1 -1 +1 -1 +2 -2 +2 -2"),
    ] {
        let first = [write(), last];
        tell(run, TASKLIST, &[&reader, &first, &first], story);
    }
    // A writer shuts one context after another, each only when no reader is left below it.
    let (thread, masked) = (
        [late(slow(read(NP)))],
        [late(read(IRQ).lasting(2 * HOLD_NS))],
    );
    tell(
        run,
        TASKLIST,
        &[&reader, &[write()], &thread, &masked],
        "+0 f1 w1 g2 l2 +2 l3 +3 -0 f1 -2 f1 -3 +1 -1",
    );
    // One that gives up leaves alone the stage that another has shut, even if the sift is its own.
    let fickle = [write().interruptible().absent_for(5 * HOLD_NS / 4)];
    let second = [write().after(9 * HOLD_NS / 8)];
    tell(
        run,
        FULL,
        &[&[slow(read(P))], &fickle, &thread, &second],
        "+0 f1 w1 z1 l2 +2 -0 f3 z1 !1 -2 +3 -3",
    );
    // Nor does it undo a sift that another has begun, which would make early readers of all.
    let fickle = [late(write().interruptible())];
    let story = "+0 f1 w1 z1 w2 z2 z2 !2 z1 -0 +1 -1";
    tell(run, FULL, &[&[slow(read(P))], &[write()], &fickle], story);
    // A writer that comes back waits for the round of those that it has held up.
    tell(
        run,
        SPINNING,
        &[&[slow(write()), write()], &[write()], &[read_any()]],
        "+0 q2 w1 w2 -0 g0 +1 -1 +2 -2 +0 -0",
    );
}

pub(super) fn sleepers(run: &Run) {
    // A running writer passes a sleeper until that one has waited for long enough.
    let again = vec![write().lasting(3 * HOLD_NS); 4];
    tell(
        run,
        SLEEPING,
        &[&again, &[write()]],
        "+0 w1 z1 -0 +0 w1 z1 -0 +0 w1 z1 -0 g0 z0 +1 -1 +0 -0",
    );
    // It does not pass one that spins for it.
    let running = vec![slow(write()).spinning(); 2];
    let spinner = eager(cast(SLEEPING, &[&running, &[write()]]));
    expect(run, spinner, "+0 w1 -0 g0 +1 -1 +0 -0");
    // Nor does it pass a real-time one, or a reader.
    let realtime = cast(SLEEPING, &[&again[..2], &[]]).task_of_kind(true, None, [write()]);
    expect(run, realtime, "+0 w2 z2 -0 g0 z0 +2 -2 +0 -0");
    tell(
        run,
        SLEEPING,
        &[&again[..2], &[read(P)]],
        "+0 w1 z1 -0 f0 w0 z0 +1 -1 +0 -0",
    );
    // Writers are woken one at a time, and readers together.
    let (writer, reader) = ([slow(write())], [slow(read(P))]);
    tell(
        run,
        SLEEPING,
        &[&reader, &writer, &writer, &reader, &reader],
        "+0 f1 w1 z1 w2 z2 g3 z3 g4 z4 -0 +1 -1 +2 -2 +3 +4 -3 -4",
    );
    // A writer that is woken in vain keeps its place.
    tell(
        run,
        SLEEPING,
        &[
            &[slow(write()), slow(write())],
            &[write()],
            &[write().after(1)],
        ],
        "+0 w1 z1 w2 z2 -0 +0 w1 z1 -0 +1 -1 +2 -2",
    );
    // Waiters spin for a writer that is running, for as long as they may be overtaken.
    for (ns, story) in [
        (HOLD_NS, "+0 q2 w1 w2 -0 +2 -2 +1 -1"),
        (5 * HOLD_NS, "+0 q2 w1 w2 z1 z2 -0 +2 -2 +1 -1"),
    ] {
        let spinners = cast(
            SLEEPING,
            &[&[write().lasting(ns).spinning()], &[write()], &[read(P)]],
        );
        expect(run, eager(spinners), story);
    }
}

/// Whom a sleeper holds up at the gate, and how those wait there.
pub(super) fn sleepers_gate(run: &Run) {
    // It keeps out the writers that would keep a round from ending for the readers.
    let first = [slow(read(P)), slow(write()), write()];
    tell(
        run,
        SLEEPING,
        &[&first, &[write()]],
        "+0 f1 w1 z1 -0 +0 w1 z1 -0 g0 z0 +1 -1 +0 -0",
    );
    // However long it has spun, it is owed nothing until it has been woken in vain.
    let first = [write().lasting(5 * HOLD_NS).spinning(), write()];
    let drowsy = [write().absent_for(HOLD_NS / 2)];
    let story = "+0 w1 z1 -0 g0 z0 x0 +0 -0 +1 -1";
    expect(run, eager(cast(SLEEPING, &[&first, &drowsy])), story);
    // The reader that has made it wait passes one that is slow to wake, but not two.
    let again = [slow(read(P)), read(P)];
    let story = "+0 f1 w1 z1 -0 g0 z0 x0 +0 -0 +1 -1";
    tell(run, SLEEPING, &[&again, &drowsy], story);
    let story = "+0 f1 w1 z1 w2 z2 -0 g0 z0 +1 -1 +2 -2 +0 -0";
    tell(run, SLEEPING, &[&again, &drowsy, &drowsy], story);
    // A writer that comes from the gate and finds readers inside calls the next to wait with it.
    let behind = [late(write())];
    let reader = [slow(read(P)).after(3 * HOLD_NS / 2)];
    let holders = cast(SLEEPING, &[&[slow(write())], &reader, &[]]);
    let holders = holders.task_of_kind(true, None, [slow(write())]);
    expect(
        run,
        holders.cpu(behind.clone()).cpu(behind),
        "+0 w3 z3 g4 z4 g5 z5 -0 +3 w1 z1 -3 +1 f4 w4 z4 w5 z5 -1 +4 -4 +5 -5",
    );
    // A caller spins for a moment at a gate that is about to open, and not at any other.
    let prompt = [write().absent_for(BRIEF_NS)];
    let last = [read(P).after(HOLD_NS - BRIEF_NS)];
    for (scripts, story) in [
        ([&again[..], &prompt], "+0 f1 w1 z1 -0 g0 +1 -1 +0 -0"),
        ([&again, &drowsy], "+0 f1 w1 z1 -0 g0 z0 x0 +0 -0 +1 -1"),
    ] {
        expect(run, eager(cast(SLEEPING, &scripts)), story);
    }
    let stalled = cast(SLEEPING, &[&again[..1], &[write()], &last]);
    expect(run, eager(stalled), "+0 f1 w1 z1 g2 z2 -0 +1 -1 +2 -2");
}

/// A trylock heeds only a gate that is shut to its kind, and passes none while the lock is stalled.
pub(super) fn trylocks(run: &Run) {
    let stopped = [write().stopping()];
    let first = [slow(write()), read_any().trying()];
    tell(run, TASKLIST, &[&first, &stopped], "+0 w1 -0 +0 -0 +1 -1");
    let first = [slow(read_any()), write().trying()];
    let story = "+0 f1 w1 -0 +0 -0 +1 -1";
    tell(run, TASKLIST, &[&first, &stopped], story);
    let first = [slow(read_any()), read_any(), read_any().trying()];
    let story = "+0 f1 w1 -0 g0 x0 +0 -0 +0 -0 +1 -1";
    tell(run, TASKLIST, &[&first, &stopped], story);
    // A claim stops no real-time task.
    let claimed = cast(SLEEPING, &[&[brief(read(P))], &[write()], &[]]);
    let claimed = claimed.task_of_kind(true, None, [read(P).trying()]);
    expect(run, eager(claimed), "+0 +3 -3 -0 +1 -1");
    let tries = vec![read(P).trying().after(HOLD_NS / 4); 2];
    let story = "+0 f1 w1 z1 !2 !2 -0 +1 -1";
    tell(
        run,
        SLEEPING,
        &[&[slow(read(P))], &[write()], &tries],
        story,
    );
}

/// A slow holder leaves, and somebody comes for whom a stopped writer is in the way.
pub(super) fn leases(run: &Run) {
    let stopped = [write().stopping()];
    for (map, holder, next, story) in [
        // A thread that came preemptible opens the gate, for all that come after it too.
        (
            TASKLIST,
            read_any(),
            [read_any(), read_any()],
            "+0 f1 w1 -0 g0 x0 +0 -0 +0 -0 +1 -1",
        ),
        (
            TASKLIST,
            write(),
            [write(), write()],
            "+0 w1 -0 g0 x0 +0 -0 +0 -0 +1 -1",
        ),
        (
            SLEEPING,
            read(P),
            [read(P), read(P)],
            "+0 f1 w1 z1 -0 g0 z0 x0 +0 -0 +0 -0 +1 -1",
        ),
        // An urgent one only passes it.
        (
            TASKLIST,
            write(),
            [write().masked(NP), write()],
            "+0 w1 -0 g0 +0 -0 g0 x0 +0 -0 +1 -1",
        ),
        // Any other trylock starts the lease, and succeeds once that has run out.
        (
            TASKLIST,
            read_any(),
            [read_any().trying(), late(read_any().trying())],
            "+0 f1 w1 -0 !0 +0 -0 +1 -1",
        ),
        (
            TASKLIST,
            write(),
            [write().trying(), late(write().trying())],
            "+0 w1 -0 !0 +0 -0 +1 -1",
        ),
    ] {
        let first = [&[slow(holder)][..], &next].concat();
        tell(run, map, &[&first, &stopped], story);
    }
    // A member of a round that has ended leaves the next one as it is.
    tell(
        run,
        TASKLIST,
        &[
            &[slow(write()), slow(write())],
            &[write().absent_for(3 * HOLD_NS), write()],
            &[write().after(3 * HOLD_NS / 2).absent_for(3 * HOLD_NS)],
        ],
        "+0 w1 -0 g0 x0 +0 w2 -0 +1 -1 g1 x1 +1 -1 +2 -2",
    );
}
