// SPDX-License-Identifier: GPL-2.0

//! Long waits: no convoys (G4), the caller's own masks (G9), and waiters that stop (G10).

use super::schedules::bounded;
use crate::algorithm::gate::{LONGEST_LEASE_NS, TICK_NS};
use crate::algorithm::long::OVERTAKEN_NS;
use crate::algorithm::map::Map;
use crate::algorithm::platform::Event;
use crate::algorithm::wait::Wait;
use crate::algorithm::waiter::SHORT_NS;
use crate::engine::Search;
use crate::machine::sched::Kind;
use crate::machine::{self, cpu, wait};
use crate::runner::Run;
use crate::rwlock::cast::{read, read_any, write, Cast, Section};
use crate::rwlock::lock::{Language, Lock, LANGUAGES};
use crate::rwlock::{maps, BH, FULL, IRQ, NP, P};
use std::rc::Rc;

pub(super) const SLEEPING: Map = Map::new(P, &[P]);
pub(super) const SPINNING: Map = Map::new(NP, &[NP]);
pub(super) const TASKLIST: Map = Map::new(NP, &[NP, BH, IRQ]);

const NO_UPSETS: Search = Search::Bounded { upsets: 0 };

/// A hold that is long, but shorter than a sleeper may be overtaken for.
pub(super) const HOLD_NS: u64 = 1_000_000;

/// Nobody yet. Time passes only when nobody can go on.
pub(super) fn timed(map: Map) -> Cast {
    Cast::new(map, Language::Rust).with_haste(0)
}

fn calm(run: &Run, runs: [usize; 3]) -> Search {
    Search::Calm {
        seed: run.seed,
        runs: run.by_depth(runs),
    }
}

/// So many sections back to back, each of which lasts for [`HOLD_NS`].
fn stream(section: &Section, count: usize) -> Vec<Section> {
    vec![section.clone().lasting(HOLD_NS); count]
}

/// Three writers behind a thread that reads back to back wait for one of its sections, or for two
/// if it is one that the first stage lets in. A masked reader that does not go by
/// the queue and the gate may get in twice ahead of each.
pub(super) fn convoy(run: &Run) {
    const WRITERS: u32 = 3;
    let mut casts = vec![(TASKLIST, read_any(), 1), (FULL, read_any(), 2)];
    for map in run.by_depth([
        &[SLEEPING, SPINNING, Map::new(BH, &[BH])][..],
        &maps(),
        &maps(),
    ]) {
        let most_holds = match map.first() {
            P => 1,
            ctx if ctx <= map.queue_context() && !map.has_sleepers() => 2,
            _ => 2 * WRITERS,
        };
        casts.push((*map, read(map.first()), most_holds));
    }
    for (map, reader, most_holds) in casts {
        let mut cast = timed(map).cpu(stream(&reader, 8));
        (cast.most_holds, cast.policy.need_resched) = (most_holds, Some(false));
        let cast = (0..WRITERS).fold(cast, |cast, _| cast.cpu([write().after(1)]));
        cast.check(run, calm(run, [50, 100, 5000]));
    }
    run.total().assert_saw(Event::GATE_WAIT);
}

/// Two that come again and again each pass a running waiter twice at most, or if it sleeps, for as
/// long as it may be overtaken.
pub(super) fn streams(run: &Run) {
    for (map, reader) in [
        (SLEEPING, read(P)),
        (SPINNING, read_any()),
        (SPINNING, read(NP)),
    ] {
        for is_realtime in [false, true] {
            for (waiter, other) in [
                (reader.clone(), write()),
                (write(), write()),
                (write(), reader.clone()),
            ] {
                let first = [&stream(&write(), 1)[..], &stream(&other, 7)].concat();
                let cast = timed(map).cpu(first).cpu(stream(&other, 7)).cpu([]);
                let most_passes = match map.has_sleepers() && !is_realtime {
                    true => (OVERTAKEN_NS / HOLD_NS) as usize + 2,
                    // A masked reader may also pass it behind the other writer.
                    false if other.is_masked() => 4,
                    false => 2,
                };
                let cast = cast.task_of_kind(
                    is_realtime,
                    None,
                    [waiter.after(1).passed_at_most(most_passes)],
                );
                cast.check(run, calm(run, [20, 100, 5000]));
            }
        }
    }
}

/// A waiter is kept off its CPU every time that it pauses: at once, or just when the lock is let go.
/// Its first absence can cost it a turn. After that it has earned a lease that is nearly as long,
/// and after the second one that is longer.
pub(super) fn absences(run: &Run) {
    for absence_ns in [HOLD_NS / 2, 3 * HOLD_NS / 2, 5 * HOLD_NS] {
        for (map, other, waiter) in [
            (TASKLIST, read_any(), write()),
            (TASKLIST, write(), write()),
            (TASKLIST, write(), read_any()),
            (SLEEPING, read(P), write()),
            (SLEEPING, write(), write()),
            (SLEEPING, write(), read(P)),
        ] {
            for preempts in [false, true] {
                let waiter = waiter.clone().after(1).absent_for(absence_ns);
                let overtaken_ns = if map.has_sleepers() { OVERTAKEN_NS } else { 0 };
                let most_passes = (overtaken_ns + 2 * absence_ns).div_ceil(HOLD_NS) as usize + 2;
                let cast = timed(map).cpu(stream(&other, most_passes + 3));
                let mut cast = cast.cpu([waiter.passed_at_most(most_passes)]);
                cast.policy.preempts = preempts;
                cast.check(run, calm(run, [20, 200, 5000]));
            }
        }
    }
    run.total().assert_saw(Event::LEASE_EXPIRED);
}

/// A sleeping writer is slow to wake, and a thread takes the lock straight back: a real-time one, or
/// one whose holds outlast any lease. Once the writer has been woken in vain, it is next.
pub(super) fn slow_wakeups(run: &Run) {
    for (is_realtime, hold_ns) in [(true, OVERTAKEN_NS), (false, 2 * LONGEST_LEASE_NS)] {
        for other in [read(P), write()] {
            let holds = vec![other.lasting(hold_ns); 6];
            let waiter = write().after(1).absent_for(2 * OVERTAKEN_NS);
            let most_passes = (2 * OVERTAKEN_NS / hold_ns) as usize + 1;
            let cast = timed(SLEEPING)
                .cpu([])
                .task_of_kind(is_realtime, None, holds);
            let cast = cast.cpu([waiter.passed_at_most(most_passes)]);
            cast.check(run, calm(run, [20, 200, 5000]));
        }
    }
}

/// The host stops a writer's virtual CPU every time that it pauses. The slow reader that it waits for
/// allows for that as for a preemption. Any other does so once it has waited for the longest lease.
pub(super) fn steals(run: &Run) {
    const SLOW_NS: u64 = LONGEST_LEASE_NS / 8;
    for absence_ns in [SLOW_NS / 2, 3 * SLOW_NS / 2] {
        for (other, unowed_ns) in [(read_any(), 0), (write(), LONGEST_LEASE_NS)] {
            let most_passes = (unowed_ns + 2 * absence_ns).div_ceil(SLOW_NS) as usize + 1;
            let waiter = write().after(1).stolen_for(absence_ns);
            let cast = timed(TASKLIST).cpu(vec![other.lasting(SLOW_NS); most_passes + 3]);
            let cast = cast.cpu([waiter.passed_at_most(most_passes)]);
            cast.check(run, calm(run, [20, 200, 5000]));
        }
    }
    // Until then it holds up nobody else for more than two short waits.
    for (holder, other) in [(read_any(), read_any()), (write(), write())] {
        let absent = write().after(1).stolen_for(LONGEST_LEASE_NS);
        let other = other.after(HOLD_NS / 2).held_up_at_most(2 * SHORT_NS);
        let cast = timed(TASKLIST).cpu([holder.lasting(HOLD_NS)]).cpu([absent]);
        cast.cpu([other]).check(run, calm(run, [10, 40, 2000]));
    }
}

/// A waiter is kept off its CPU for good, at any point of a long wait. The others all finish.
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
    run.total().assert_saw(Event::LEASE_EXPIRED);
}

/// For how long a waiter that is kept off its CPU holds up each kind of caller at a free lock: for
/// as long as it has waited, up to the longest lease, or for a short wait, or not at all.
pub(super) fn leases(run: &Run) {
    for hold_ns in [HOLD_NS, 3 * LONGEST_LEASE_NS] {
        let lease = hold_ns.min(LONGEST_LEASE_NS) + TICK_NS;
        let softirqs = Map::new(BH, &[BH]);
        for (map, holder, absent, other, most_ns) in [
            (TASKLIST, read_any(), write(), read_any(), [lease, SHORT_NS]),
            (TASKLIST, read_any(), write(), write(), [0, 0]),
            (TASKLIST, read_any(), write(), read(NP), [SHORT_NS; 2]),
            (TASKLIST, read_any(), write(), read(IRQ), [0, 0]),
            (TASKLIST, write(), write(), write(), [lease, SHORT_NS]),
            (
                TASKLIST,
                write(),
                write(),
                write().masked(IRQ),
                [SHORT_NS; 2],
            ),
            (TASKLIST, write(), write(), read_any(), [0, 0]),
            (TASKLIST, write(), read_any(), write(), [lease, SHORT_NS]),
            (softirqs, read(BH), write(), read(BH), [SHORT_NS; 2]),
            (SLEEPING, read(P), write(), read(P), [2 * SHORT_NS; 2]),
            (FULL, read(P), write(), read_any(), [SHORT_NS; 2]),
            (FULL, read(P), write(), read(NP), [0, 0]),
            (FULL, write(), read_any(), write(), [lease; 2]),
        ] {
            // It comes when the holder has left, or before.
            // As with rwsem, one that has gone to sleep by then stays so until the waiter has run.
            let sleeps = other.may_sleep(map);
            for comes_at in [hold_ns + 1]
                .into_iter()
                .chain((!sleeps).then_some(hold_ns / 2))
            {
                for (is_realtime, most_ns) in [false, true].into_iter().zip(most_ns) {
                    let absent = absent.clone().after(1).absent_for(10 * LONGEST_LEASE_NS);
                    let other = other.clone().after(comes_at).held_up_at_most(most_ns);
                    let cast = timed(map)
                        .cpu([holder.clone().lasting(hold_ns)])
                        .cpu([absent]);
                    let cast = cast.cpu([]).task_of_kind(is_realtime, None, [other]);
                    cast.check(run, calm(run, [10, 40, 2000]));
                }
            }
        }
    }
    run.total().assert_saw(Event::LEASE_EXPIRED);
}

/// A real-time thread takes the CPU from a waiter, and the holder leaves. That thread's trylocks
/// succeed, as do those of a masked caller and of an interrupt.
pub(super) fn trylocks(run: &Run) {
    for (map, reader) in [(TASKLIST, read_any()), (FULL, read(P)), (FULL, read_any())] {
        let mut waits = vec![[reader.clone(), write()], [write(), write()]];
        // A reader that may sleep is counted while it waits, and so is as good as a holder.
        waits.push([write(), read_any()]);
        for ([holder, waiter], language) in waits
            .into_iter()
            .zip([Language::C, Language::Rust].into_iter().cycle())
        {
            for (is_realtime, tried) in [
                (true, reader.clone()),
                (true, write()),
                (false, read(NP)),
                (false, read(IRQ)),
                (false, write().masked(NP)),
            ] {
                let cast = Cast::new(map, language).with_haste(0);
                let cast = cast.cpu([holder.clone().lasting(HOLD_NS)]);
                let cast = cast.cpu([waiter.clone().after(1).stopping()]);
                let tried = tried.winning();
                let script = [tried.clone().after(2 * HOLD_NS), tried];
                cast.task_of_kind(is_realtime, None, script)
                    .check(run, NO_UPSETS);
            }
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
    run.total().assert_saw(Event::GATE_WAIT);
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
