// SPDX-License-Identifier: GPL-2.0

//! The counts at their limits.

use super::schedules::bounded;
use crate::algorithm::map::Map;
use crate::algorithm::platform::{AtomicRmw, Event};
use crate::algorithm::reader::Place;
use crate::algorithm::uc::READER;
use crate::algorithm::wait::Wait;
use crate::engine::Search;
use crate::machine::sched::{Kind, Signal};
use crate::machine::{self, cpu, wait};
use crate::runner::{expect_panic, Depth, Run};
use crate::rwlock::cast::{write, Cast};
use crate::rwlock::lock::{Language, Lock};
use crate::rwlock::{IRQ, P};
use std::cell::Cell;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

/// Every task that Linux can have, and three interrupted contexts on each of its most CPUs.
const MOST_READERS: u32 = (1 << 22) + 3 * 8192;

/// The arrivals after which a count comes round to where it was.
const WRAP: u32 = u32::MAX / READER + 1;

fn on_cpu(cpu: usize) -> Kind {
    Kind {
        cpu,
        signal: Some(Signal::Ordinary),
        realtime: false,
    }
}

/// Writers queue while the tickets of the queue's own lock wrap.
pub(super) fn tickets(run: &Run) {
    let map = Map::new(P, &[P]);
    let words = Arc::new(Mutex::new(Vec::new()));
    let saved = words.clone();
    run.explore(Search::First, &"a lock grows old", move || {
        let (lock, saved) = (Lock::new(map, Language::Rust), saved.clone());
        machine::allow_steps(u64::MAX);
        machine::set_policy(Cast::new(map, Language::Rust).policy);
        machine::add_task(on_cpu(0), move || {
            let held = lock.write(Wait::Forever).unwrap();
            // Each takes one ticket to join the queue, and one to leave it.
            for _ in 0..u16::MAX / 2 {
                assert!(lock.write(Wait::Interruptible).is_none());
            }
            lock.end_write(held);
            *saved.lock().unwrap() = lock.save();
        });
    });

    let mut cast = Cast::new(map, Language::Rust).cpu([write().long()]);
    cast.words = words.lock().unwrap().clone();
    assert!(
        cast.words.contains(&0xfffe_fffe),
        "the tickets are not about to wrap"
    );
    cast.cpu([write()])
        .cpu([write()])
        .check(run, bounded(run, [1, 2, 3]))
        .assert_saw(Event::WRITE_QUEUED);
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
    assert_eq!(tally.of(Event::READ_LATE), count.into());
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
        (0..count).for_each(|_| assert!(lock.read(Some(IRQ), Wait::Never).is_some()))
    });
    // Their increments wrap the uncontended word's count, and must leave its flags alone.
    (0..turned_away).for_each(|_| assert!(raw.read_lock_fast().is_err()));
    for place in [Place::Early, Place::Late(IRQ)] {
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
    let enter = || lock.read(Some(IRQ), Wait::Forever);
    // Their count is the word that one changes, and that changes back when it leaves.
    let late = enter().unwrap();
    let inside = lock.save();
    lock.end_read(late);
    let idle = lock.save();
    let word = (0..idle.len()).find(|&at| inside[at] != idle[at]).unwrap();

    let mut full = idle.clone();
    full[word] += u64::from((WRAP - 2) * READER);
    lock.restore(&full);
    expect_panic("leaked read locks", || {
        enter();
    });
    lock.restore(&idle);
}
