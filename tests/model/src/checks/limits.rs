// SPDX-License-Identifier: GPL-2.0

//! The counts at their limits.

use crate::algorithm::gate::Gate;
use crate::algorithm::map::Map;
use crate::algorithm::platform::{AtomicRmw, Event};
use crate::algorithm::sift::Place;
use crate::algorithm::sift::MOST_LATE;
use crate::algorithm::uc::READER;
use crate::algorithm::wait::{Role, Wait};
use crate::algorithm::waiter::SHORT_NS;
use crate::engine::Search;
use crate::machine::sched::{Kind, Signal};
use crate::machine::{self, cpu, wait, Policy};
use crate::runner::{expect_panic, Depth, Run};
use crate::rwlock::lock::{Language, Lock};
use crate::rwlock::{IRQ, P};
use std::cell::Cell;
use std::iter::successors;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;

/// Every task that Linux can have, and three interrupted contexts on each of its most CPUs.
const MOST_READERS: u32 = (1 << 22) + 3 * 8192;

/// One for each of those CPUs.
const IN_HANDLERS: u32 = 8192;

/// The arrivals after which a count comes round to where it was.
const WRAP: u32 = u32::MAX / READER + 1;

/// Every wait is long, so a writer sifts.
const HASTY: Policy = Policy {
    need_resched: Some(true),
    preempts: false,
    is_guest: false,
    readers_spin: false,
    haste: SHORT_NS,
};

fn on_cpu(cpu: usize) -> Kind {
    Kind {
        cpu,
        signal: Some(Signal::Ordinary),
        realtime: false,
    }
}

/// One task stands in for the most readers that there can be: early, late, and behind a writer.
pub(super) fn readers(run: &Run) {
    let (count, turned_away) = match run.depth {
        Depth::Smoke => (1 << 10, 1 << 10),
        _ => (MOST_READERS, WRAP + 1),
    };
    let tally = run.explore(Search::First, &"the most readers", move || {
        let lock = Rc::new(Lock::new(Map::new(P, &[P, IRQ]), Language::Rust));
        let has_written = Rc::new(Cell::new(false));
        machine::allow_steps(u64::MAX);
        wait::set_countdown(1);
        machine::set_policy(HASTY);

        let (writer, writes) = (lock.clone(), has_written.clone());
        machine::add_task(on_cpu(1), move || {
            wait::until_counted_down();
            let held = writer.write(Wait::Forever).unwrap();
            writes.set(true);
            wait::set_countdown(1);
            wait::until_counted_down();
            writer.end_write(held);
        });
        machine::add_task(on_cpu(0), move || {
            be_readers(&lock, count, turned_away, || {
                wait::linger();
                has_written.get()
            });
        });
    });
    assert_eq!(tally.of(Event::READ_LATE), MOST_LATE);
    assert_eq!(tally.of(Event::READ_PARKED), 0);
}

/// `has_written` lets the writer go as far as it can, and tells whether it has got the lock.
fn be_readers(lock: &Lock, count: u32, turned_away: u32, has_written: impl Fn() -> bool) {
    let raw = lock.raw();
    let leave = |readers, place| (0..readers).for_each(|_| raw.read_unlock(place));

    (0..count).for_each(|_| assert!(lock.read(Some(P), Wait::Never).is_some()));
    assert!(lock.write(Wait::Never).is_none());
    // A sift takes the whole count over, and hands it back.
    assert!(lock.write(Wait::Interruptible).is_none());

    wait::count_down();
    assert!(!has_written());
    cpu::masked(IRQ, || {
        (0..IN_HANDLERS).for_each(|_| assert!(lock.read(Some(IRQ), Wait::Never).is_some()))
    });
    // Their increments wrap the uncontended word's count, and must leave its flags alone.
    (0..turned_away).for_each(|_| assert!(raw.read_lock_fast().is_err()));
    // Those for whom the late count has no room are early.
    let late = MOST_LATE as u32;
    for (count, place) in [
        (count + IN_HANDLERS - late, Place::Early),
        (late, Place::Late(IRQ)),
    ] {
        leave(count - 1, place);
        assert!(!has_written());
        leave(1, place);
    }
    assert!(has_written());

    (0..count).for_each(|_| assert!(raw.read_lock_fast().is_err()));
    wait::count_down();
    wait::linger();
    leave(count - 1, Place::Early);
    assert!(lock.write(Wait::Never).is_none());
    leave(1, Place::Early);
    lock.assert_idle();
}

/// Leaked guards stop the lock before they wrap a count, of early or of late readers.
pub(super) fn leaks(run: &Run) {
    run.explore(Search::First, &"leaked late readers", || {
        let lock = Rc::new(Lock::new(Map::new(P, &[P, IRQ]), Language::Rust));
        let writer = lock.clone();
        wait::set_countdown(1);
        machine::set_policy(HASTY);
        machine::add_task(on_cpu(1), move || {
            wait::until_counted_down();
            writer.end_write(writer.write(Wait::Forever).unwrap());
        });
        machine::add_task(on_cpu(0), move || {
            let early = lock.read(Some(P), Wait::Forever).unwrap();
            wait::count_down();
            wait::linger();
            cpu::masked(IRQ, || leak_late_readers(&lock));
            lock.end_read(early);
        });
    });
    run.explore(Search::First, &"leaked readers", || {
        let lock = Lock::new(Map::new(P, &[P]), Language::Rust);
        machine::add_task(on_cpu(0), move || {
            let leak = |readers| lock.raw().uc.fetch_add(readers * READER, Relaxed);
            leak(MOST_READERS - 1);
            assert!(lock.read(Some(P), Wait::Forever).is_some());
            leak(WRAP - 1 - MOST_READERS);
            expect_panic("leaked read locks", || {
                lock.read(Some(P), Wait::Forever);
            });
        });
    });
}

fn leak_late_readers(lock: &Lock) {
    let leaked = u64::from((WRAP - 2) * READER) << u32::BITS;
    lock.raw().sift.fetch_add(leaked, Relaxed);
    expect_panic("leaked read locks", || {
        lock.read(Some(IRQ), Wait::Forever);
    });
    // The panic has left the slow path's own mask behind, and the reader inside.
    cpu::preempt_enable();
    lock.raw().sift.fetch_add(leaked.wrapping_neg(), Relaxed);
    lock.raw().read_unlock(Place::Late(IRQ));
}

/// A newcomer that is away until the number of its round has come round again does not wait at an
/// open gate, where nobody would wake it.
pub(super) fn rounds(run: &Run) {
    run.explore(Search::First, &"a round's number wraps", || {
        machine::add_task(on_cpu(0), || {
            let shut = Gate(0).shut(Role::Writer, 0, SHORT_NS, false);
            let later = successors(Some(shut.opened()), |gate| Some(gate.opened()));
            let wrapped = later.take(1 << 16).find(|it| it.round() == shut.round());
            assert!(shut.is_shut_in(shut.round()));
            assert!(!wrapped.expect("it wraps").is_shut_in(shut.round()));
        });
    });
}
