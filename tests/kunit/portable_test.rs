// SPDX-License-Identifier: GPL-2.0

//! The Rust interface, in one source for every kernel.

#[macro_use]
#[path = "../lib/kunit/bridge.rs"]
mod bridge;

use bridge::{is_in, on_threads, sleep_us};
use kernel::prelude::*;
use psrwlock::Context::{Hardirq, NonPreemptible, Preemptible};
use psrwlock::{new_percpu_psrwlock, new_psrwlock, new_qrcu_ptr};
use psrwlock::{PercpuPsRwLock, PsRwLock, QrcuPtr};

const SLEEPING: u32 = psrwlock::map(Preemptible, &[Preemptible]);
const ATOMIC: u32 = psrwlock::map(Preemptible, &[NonPreemptible, Hardirq]);
const BOTH: u32 = psrwlock::map(Preemptible, &[Preemptible, NonPreemptible, Hardirq]);

const THREADS: u32 = 4;
const ROUNDS: u32 = 500;

/// Lets other threads run, even in a kernel that never preempts.
fn give_way() {
    sleep_us(10);
}

/// Runs `round` [`ROUNDS`] times on each of [`THREADS`] threads.
fn in_rounds(round: impl Fn() + Sync) -> Result {
    on_threads(THREADS, || (0..ROUNDS).for_each(|_| round()))
}

/// Two numbers that differ only while a writer is at work.
type Pair = (u32, u32);

fn advance(pair: &mut Pair) -> Pair {
    // The compiler must not merge the two steps.
    core::hint::black_box(&mut *pair).0 += 1;
    core::hint::black_box(&mut *pair).1 += 1;
    *pair
}

const DONE: Pair = (THREADS * ROUNDS, THREADS * ROUNDS);

fn new_lock<const MAP: u32>() -> Result<Pin<KBox<PsRwLock<Pair, MAP>>>> {
    KBox::pin_init(new_psrwlock!((0, 0)), GFP_KERNEL)
}

suite! {
    "psrwlock_portable",

    fn write_guards_drop_in_any_order() {
        type Lock = Pin<KBox<PsRwLock<u8, ATOMIC>>>;
        let first: Lock = KBox::pin_init(new_psrwlock!(0), GFP_KERNEL)?;
        let second: Lock = KBox::pin_init(new_psrwlock!(0), GFP_KERNEL)?;
        let masks = !cfg!(CONFIG_PREEMPT_RT);

        let outer = first.write();
        let inner = second.try_write().ok_or(EBUSY)?;
        check!(is_in(Hardirq) == masks);
        drop(outer);
        check!(is_in(Hardirq) == masks);
        drop(inner);
        check!(!is_in(Hardirq) && !first.is_locked() && !second.is_locked());
    }

    fn sleeping_readers_exclude_writers() {
        let lock = new_lock::<SLEEPING>()?;
        in_rounds(|| {
            let mut writer = lock.write();
            let written = advance(&mut writer);
            give_way();
            let reader = writer.downgrade();
            give_way();
            check!(*reader == written);
        })?;
        check!(*lock.read_interruptible()? == DONE && *lock.write_killable()? == DONE);
    }

    fn atomic_readers_exclude_writers() {
        let lock = new_lock::<ATOMIC>()?;
        in_rounds(|| {
            let mut writer = lock.write();
            let written = advance(&mut writer);
            check!(*writer.downgrade_any() == written);
            let (first, second) = *lock.read_any();
            check!(first == second);
        })?;
        check!(*lock.write_interruptible()? == DONE);
    }

    fn both_kinds_of_reader_exclude_writers() {
        let lock = new_lock::<BOTH>()?;
        in_rounds(|| {
            advance(&mut lock.write());
            let sleeper = lock.read();
            let seen = *sleeper;
            give_way();
            check!(*lock.read_any() == seen && lock.try_write().is_none());
        })?;
        check!(*lock.try_read().ok_or(EBUSY)? == DONE);
    }

    fn per_cpu_readers_exclude_writers() {
        let lock: Pin<KBox<PercpuPsRwLock<Pair, BOTH>>> =
            KBox::pin_init(new_percpu_psrwlock!((0, 0)), GFP_KERNEL)?;
        in_rounds(|| {
            let reader = lock.read();
            let seen = *reader;
            give_way();
            check!(*core::hint::black_box(&*reader) == seen);
            drop(reader);
            advance(&mut lock.write());
        })?;
        check!(*lock.read_any() == DONE);
    }

    fn qrcu_waits_for_its_readers() {
        static VALUE: QrcuPtr<bool> = new_qrcu_ptr!();
        in_rounds(|| {
            let new = KBox::new(true, GFP_KERNEL);
            check!(new.is_ok());
            if let Some(mut old) = new.ok().and_then(|new| VALUE.replace(new)) {
                *core::hint::black_box(&mut *old) = false;
                give_way();
            }
            let live = VALUE.read();
            give_way();
            check!(live.is_some_and(|live| *live));
        })?;
        check!(VALUE.take().is_some());
    }
}
