// SPDX-License-Identifier: GPL-2.0

//! Every call of [`PsRwLock`], used as another module uses it.

#[macro_use]
#[path = "../lib/kunit/bridge.rs"]
mod bridge;

use bridge::{in_hardirq, is_in, masked, soon, Partner};
use core::marker::PhantomPinned;
use core::sync::atomic::{AtomicU32, Ordering::SeqCst};
use kernel::prelude::*;
use kernel::sync::{new_spinlock_irq, SpinLockIrq};
use psrwlock::Context::{self, Hardirq, NonPreemptible, Preemptible, Softirq};
use psrwlock::{map, new_psrwlock, PsRwLock, ReadGuard, WriteGuard};

const CONTEXTS: [Context; 4] = [Preemptible, NonPreemptible, Softirq, Hardirq];
const FULL: u32 = map(Preemptible, &CONTEXTS);
const SLEEPY: u32 = map(Preemptible, &[Preemptible]);
const NP: u32 = map(NonPreemptible, &[NonPreemptible]);
const BH: u32 = map(Softirq, &[Softirq]);
const IRQ: u32 = map(Hardirq, &[Hardirq]);

type Lock<const MAP: u32> = PsRwLock<u32, MAP>;

fn pinned<T, const MAP: u32>(
    init: impl PinInit<PsRwLock<T, MAP>>,
) -> Result<Pin<KBox<PsRwLock<T, MAP>>>> {
    KBox::pin_init(init, GFP_KERNEL)
}

/// A lock that holds zero, in a lockdep class of its own.
macro_rules! new_lock {
    ($map:ident) => {
        pinned::<u32, $map>(new_psrwlock!(0))?
    };
}

/// One way to read.
struct Read {
    /// The context to call it from.
    from: Context,
    /// The context that it holds the lock in.
    holds: Context,
    waits: bool,
    call: fn(&Lock<FULL>) -> Option<ReadGuard<'_, u32, FULL>>,
}

macro_rules! reads {
    ($($from:ident, $holds:ident, $waits:literal, $call:expr;)*) => {
        &[$(Read { from: $from, holds: $holds, waits: $waits, call: $call },)*]
    };
}

const READS: &[Read] = reads! {
    Preemptible, Preemptible, true, |lock| Some(lock.read());
    Preemptible, Preemptible, true, |lock| Some(lock.read_nested(1));
    Preemptible, Preemptible, true, |lock| lock.read_interruptible().ok();
    Preemptible, Preemptible, true, |lock| lock.read_killable().ok();
    Preemptible, Preemptible, false, |lock| lock.try_read();
    NonPreemptible, NonPreemptible, true, |lock| Some(lock.read_inatomic());
    NonPreemptible, NonPreemptible, false, |lock| lock.try_read_inatomic();
    Softirq, Softirq, true, |lock| Some(lock.read_bh());
    Softirq, Softirq, false, |lock| lock.try_read_bh();
    Hardirq, Hardirq, true, |lock| Some(lock.read_irq());
    Hardirq, Hardirq, false, |lock| lock.try_read_irq();
    Preemptible, NonPreemptible, true, |lock| Some(lock.read_any());
    Softirq, Softirq, true, |lock| Some(lock.read_any_nested(1));
    Hardirq, Hardirq, true, |lock| Some(lock.read_any());
    Preemptible, NonPreemptible, false, |lock| lock.try_read_any();
};

impl Read {
    /// Calls `section` with the guard if there is one, and checks the masks in and after it.
    fn with<R>(&self, lock: &Lock<FULL>, section: impl FnOnce(&u32) -> R) -> Option<R> {
        masked(self.from, || {
            let result = (self.call)(lock).map(|guard| {
                check!(is_in(self.holds));
                section(&guard)
            });
            check!(is_in(self.from));
            result
        })
    }
}

type Write<const MAP: u32> = fn(&Lock<MAP>) -> Option<WriteGuard<'_, u32, MAP>>;

/// The ways to write on any map, and whether each waits.
fn writes<const MAP: u32>() -> [(bool, Write<MAP>); 3] {
    [
        (true, |lock| Some(lock.write())),
        (true, |lock| Some(lock.write_nested(1))),
        (false, |lock| lock.try_write()),
    ]
}

/// Those, and the ones that need a preemptible writer.
fn all_writes<const MAP: u32>() -> impl Iterator<Item = (bool, Write<MAP>)> {
    let more: [(bool, Write<MAP>); 2] = [
        (true, |lock| lock.write_interruptible().ok()),
        (true, |lock| lock.write_killable().ok()),
    ];
    Iterator::chain(writes().into_iter(), more)
}

/// Adds one with `write`, which should hold the lock in `top`. Returns what it found.
fn increment<const MAP: u32>(lock: &Lock<MAP>, write: Write<MAP>, top: Context) -> Option<u32> {
    let found = write(lock).map(|mut guard| {
        check!(is_in(top) && lock.is_locked());
        *guard += 1;
        *guard - 1
    });
    check!(is_in(Preemptible));
    found
}

/// Cues `partner` while the caller holds `lock`. It must wait if it `waits`, and else give up.
fn meets<const MAP: u32>(partner: &Partner, lock: &Lock<MAP>, waits: bool) -> bool {
    partner.cue();
    match waits {
        true => soon(|| lock.is_contended()) && partner.stays_out(),
        false => partner.finishes(),
    }
}

fn write_idle<const MAP: u32>(
    lock: &Lock<MAP>,
    writes: impl IntoIterator<Item = (bool, Write<MAP>)>,
    top: Context,
) {
    for ((_, write), count) in writes.into_iter().zip(0..) {
        check!(increment(lock, write, top) == Some(count) && !lock.is_locked());
    }
}

fn write_against_writer<const MAP: u32>(
    lock: &Lock<MAP>,
    writes: impl IntoIterator<Item = (bool, Write<MAP>)>,
    top: Context,
) -> Result {
    for (waits, write) in writes {
        let here = |partner: &Partner| {
            let mut guard = lock.write();
            *guard = 0;
            check!(meets(partner, lock, waits));
            *guard += 7;
        };
        Partner::run(here, || {
            check!(increment(lock, write, top) == waits.then_some(7))
        })?;
        check!(!lock.is_locked());
    }
    Ok(())
}

type Downgrade = fn(WriteGuard<'_, u32, FULL>) -> ReadGuard<'_, u32, FULL>;

const DOWNGRADES: [(Downgrade, Context); 2] = [
    (|guard| guard.downgrade(), Preemptible),
    (|guard| guard.downgrade_any(), NonPreemptible),
];

/// Has `wait` sleep on `lock`, which `hold` holds, until a signal of the right kind comes.
fn interrupt<G, const MAP: u32>(
    lock: &Lock<MAP>,
    hold: impl FnOnce() -> G,
    needs_fatal: bool,
    wait: impl Fn() -> Option<Error> + Sync,
) -> Result {
    let here = |partner: &Partner| {
        let _guard = hold();
        check!(meets(partner, lock, true) && partner.falls_asleep());
        partner.signal(false);
        if needs_fatal {
            check!(partner.stays_out() && partner.falls_asleep());
            partner.signal(true);
        }
        check!(partner.finishes());
    };
    Partner::run(here, || check!(wait() == Some(EINTR) && is_in(Preemptible)))?;
    check!(!lock.is_locked());
    Ok(())
}

static DROPPED: AtomicU32 = AtomicU32::new(0);

struct Pinned(AtomicU32, PhantomPinned);

impl Drop for Pinned {
    fn drop(&mut self) {
        DROPPED.fetch_add(self.0.load(SeqCst), SeqCst);
    }
}

suite! {
    "psrwlock_rust",

    fn every_read_of_an_idle_lock() {
        let lock = new_lock!(FULL);
        for (read, count) in READS.iter().zip(1..) {
            *lock.write() = count;
            let seen = read.with(&lock, |&value| {
                check!(lock.is_locked() && !lock.is_contended() && lock.try_write().is_none());
                value
            });
            check!(seen == Some(count) && !lock.is_locked());
        }
    }

    fn every_write_of_an_idle_lock() {
        write_idle(&*new_lock!(FULL), all_writes(), Hardirq);
        write_idle(&*new_lock!(SLEEPY), all_writes(), Preemptible);
        write_idle(&*new_lock!(NP), writes(), NonPreemptible);
        write_idle(&*new_lock!(BH), writes(), Softirq);
        write_idle(&*new_lock!(IRQ), writes(), Hardirq);
    }

    fn every_read_against_a_writer() {
        let lock = new_lock!(FULL);
        for (read, count) in READS.iter().zip(1..) {
            let here = |partner: &Partner| {
                let mut guard = lock.write();
                check!(meets(partner, &lock, read.waits));
                *guard = count;
            };
            let there = || check!(read.with(&lock, |&value| value) == read.waits.then_some(count));
            Partner::run(here, there)?;
            check!(!lock.is_locked());
        }
    }

    fn every_write_against_every_reader() {
        let lock = new_lock!(FULL);
        for read in READS {
            for (waits, write) in all_writes() {
                *lock.write() = 0;
                let here = |partner: &Partner| {
                    check!(read.with(&lock, |_| meets(partner, &lock, waits)) == Some(true));
                };
                let there = || check!(increment(&lock, write, Hardirq) == waits.then_some(0));
                Partner::run(here, there)?;
                check!(!lock.is_locked() && *lock.read() == u32::from(waits));
            }
        }
    }

    fn every_write_against_a_writer() {
        write_against_writer(&*new_lock!(FULL), all_writes(), Hardirq)?;
        write_against_writer(&*new_lock!(SLEEPY), all_writes(), Preemptible)?;
        write_against_writer(&*new_lock!(NP), writes(), NonPreemptible)?;
        write_against_writer(&*new_lock!(BH), writes(), Softirq)?;
        write_against_writer(&*new_lock!(IRQ), writes(), Hardirq)?;
    }

    fn late_readers_pass_a_sifting_writer() {
        let lock = new_lock!(FULL);
        for read in READS.iter().filter(|read| read.holds != Preemptible) {
            let here = |partner: &Partner| {
                let early = lock.read();
                check!(meets(partner, &lock, true) && partner.falls_asleep());
                // The late reader outstays the early one, and alone keeps the writer out.
                let kept_out = read.with(&lock, |_| {
                    drop(early);
                    partner.stays_out()
                });
                check!(kept_out == Some(true));
            };
            Partner::run(here, || *lock.write() += 1)?;
            check!(!lock.is_locked());
        }
    }

    fn an_interrupt_passes_a_sifting_writer() {
        let (lock, seen) = (new_lock!(FULL), AtomicU32::new(0));
        *lock.write() = 5;
        let here = |partner: &Partner| {
            let _early = lock.read();
            check!(meets(partner, &lock, true) && partner.falls_asleep());
            in_hardirq(|| {
                seen.fetch_add(*lock.read_irq(), SeqCst);
                seen.fetch_add(*lock.read_any(), SeqCst);
                check!(lock.try_write().is_none());
            });
        };
        Partner::run(here, || *lock.write() = 1)?;
        in_hardirq(|| check!(lock.try_write().is_some_and(|guard| *guard == 1)));
        check!(seen.load(SeqCst) == 10 && !lock.is_locked());
    }

    fn a_downgrade_admits_readers() {
        let lock = new_lock!(FULL);
        for (downgrade, context) in DOWNGRADES {
            for (read, count) in READS.iter().filter(|read| read.waits).zip(1..) {
                let here = |partner: &Partner| {
                    let mut writer = lock.write();
                    check!(meets(partner, &lock, true));
                    *writer = count;
                    let reader = downgrade(writer);
                    check!(is_in(context) && partner.finishes() && *reader == count);
                };
                Partner::run(here, || check!(read.with(&lock, |&value| value) == Some(count)))?;
                check!(!lock.is_locked());
            }
        }
    }

    fn a_downgrade_keeps_writers_out() {
        let lock = new_lock!(FULL);
        for (downgrade, context) in DOWNGRADES {
            let here = |partner: &Partner| {
                let mut writer = lock.write();
                *writer = 1;
                check!(meets(partner, &lock, true));
                let reader = downgrade(writer);
                check!(is_in(context) && partner.stays_out() && *reader == 1);
            };
            Partner::run(here, || *lock.write() += 1)?;
            check!(*lock.read() == 2);
        }

        let lock = new_lock!(BH);
        masked(Softirq, || {
            let _reader = lock.write().downgrade();
            check!(is_in(Softirq) && lock.try_write().is_none());
        });
        check!(!lock.is_locked());
    }

    fn guards_drop_in_any_order() {
        let (any, bh, irq) = (new_lock!(NP), new_lock!(BH), new_lock!(IRQ));
        let spin: Pin<KBox<SpinLockIrq<()>>> = KBox::pin_init(new_spinlock_irq!(()), GFP_KERNEL)?;
        let contexts = [NonPreemptible, Softirq, Hardirq, Hardirq];

        // Four digits in base 4 make every order, with repeats that drop nothing.
        for (order, spin_first) in (0..256).flat_map(|order| [(order, false), (order, true)]) {
            let (mut a, mut b) = (Some(any.read_any()), Some(bh.write()));
            let first = spin_first.then(|| spin.lock());
            // Only a try, so that lockdep sees one order between the two.
            let mut c = irq.try_write();
            let mut d = first.or_else(|| Some(spin.lock()));
            check!(c.is_some());

            for shift in [0, 2, 4, 6] {
                match (order >> shift) & 3 {
                    0 => drop(a.take()),
                    1 => drop(b.take()),
                    2 => drop(c.take()),
                    _ => drop(d.take()),
                }
                let held = [a.is_some(), b.is_some(), c.is_some(), d.is_some()];
                let top = held.iter().rposition(|&held| held);
                check!(is_in(top.map_or(Preemptible, |top| contexts[top])));
            }
        }
        check!(!any.is_locked() && !bh.is_locked() && !irq.is_locked());
    }

    fn a_contended_guard_drops_before_a_spinlock() {
        let lock = new_lock!(FULL);
        let spin: Pin<KBox<SpinLockIrq<()>>> = KBox::pin_init(new_spinlock_irq!(()), GFP_KERNEL)?;
        let here = |partner: &Partner| {
            let _reader = lock.read();
            check!(meets(partner, &lock, true));
        };
        // This writer masks every context in turn, and has them all to undo.
        Partner::run(here, || {
            let writer = lock.write();
            let inner = spin.lock();
            drop(writer);
            check!(is_in(Hardirq));
            drop(inner);
            check!(is_in(Preemptible));
        })?;
    }

    fn a_late_reader_outlives_a_spinlock() {
        let lock = new_lock!(FULL);
        let spin: Pin<KBox<SpinLockIrq<()>>> = KBox::pin_init(new_spinlock_irq!(()), GFP_KERNEL)?;
        let here = |partner: &Partner| {
            let early = lock.read();
            check!(meets(partner, &lock, true) && partner.falls_asleep());
            let first = spin.lock();
            let late = lock.read_any();
            drop((early, first));
            // The writer may now shut out interrupts, so one that read here would never return.
            check!(is_in(Hardirq) && partner.stays_out());
            drop(late);
            check!(is_in(Preemptible));
        };
        Partner::run(here, || *lock.write() += 1)?;
    }

    fn signals_end_a_wait() {
        let lock = new_lock!(SLEEPY);
        interrupt(&lock, || lock.write(), false, || lock.read_interruptible().err())?;
        interrupt(&lock, || lock.write(), true, || lock.read_killable().err())?;
        interrupt(&lock, || lock.write(), false, || lock.write_interruptible().err())?;
        interrupt(&lock, || lock.write(), true, || lock.write_killable().err())?;

        let lock = new_lock!(FULL);
        interrupt(&lock, || lock.read(), false, || lock.write_interruptible().err())?;
        interrupt(&lock, || lock.read(), true, || lock.write_killable().err())?;
    }

    fn subclasses_nest() {
        let new = || -> Result<_> { Ok(new_lock!(SLEEPY)) };
        let (outer, inner) = (new()?, new()?);
        let _outer = outer.write();
        *inner.write_nested(1) = 3;
        check!(*inner.read_nested(1) == 3);
    }

    fn data_stays_pinned_and_is_dropped() {
        DROPPED.store(0, SeqCst);
        let data = Pinned(AtomicU32::new(0), PhantomPinned);
        let lock = pinned::<Pinned, FULL>(new_psrwlock!(data))?;
        lock.write().as_mut().0.store(9, SeqCst);
        check!(DROPPED.load(SeqCst) == 0);
        drop(lock);
        check!(DROPPED.load(SeqCst) == 9);
    }
}
