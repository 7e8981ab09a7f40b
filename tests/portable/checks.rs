// SPDX-License-Identifier: GPL-2.0

//! The Rust interface, in one source for every kernel. `main.c` makes each check a KUnit case.

use core::ptr::from_ref;
use kernel::ffi::c_void;
use kernel::prelude::*;
use psrwlock::Context::{Hardirq, NonPreemptible, Preemptible};
use psrwlock::{new_percpu_psrwlock, new_psrwlock, new_qrcu_ptr};
use psrwlock::{PercpuPsRwLock, PsRwLock, QrcuPtr};

const SLEEPING: u32 = psrwlock::map(Preemptible, &[Preemptible]);
const ATOMIC: u32 = psrwlock::map(Preemptible, &[NonPreemptible, Hardirq]);
const BOTH: u32 = psrwlock::map(Preemptible, &[Preemptible, NonPreemptible, Hardirq]);

const THREADS: u32 = 4;
const ROUNDS: u32 = 500;

extern "C" {
    fn portable_fail(line: u32);
    fn portable_irqs_disabled() -> bool;
    fn portable_yield();
    fn portable_threads(count: u32, work: unsafe extern "C" fn(*const c_void), arg: *const c_void);
}

macro_rules! check {
    ($condition:expr) => {
        if !$condition {
            // SAFETY: This may be called in any thread while a case runs.
            unsafe { portable_fail(line!()) }
        }
    };
}

/// Defines a case, which fails if its body does.
macro_rules! case {
    ($name:ident, $body:block) => {
        #[no_mangle]
        extern "C" fn $name() {
            fn body() -> Result $body
            check!(body().is_ok());
        }
    };
}

fn irqs_disabled() -> bool {
    // SAFETY: This only reads the state of the CPU.
    unsafe { portable_irqs_disabled() }
}

/// Lets other threads run, even in a kernel that never preempts.
fn give_way() {
    // SAFETY: The callers are threads that may sleep.
    unsafe { portable_yield() }
}

/// Runs `round` [`ROUNDS`] times on each of [`THREADS`] threads.
fn on_threads<F: Fn() + Sync>(round: F) {
    /// # Safety
    ///
    /// `round` must point to a live `F`.
    unsafe extern "C" fn work<F: Fn()>(round: *const c_void) {
        // SAFETY: By the contract above.
        let round = unsafe { &*round.cast::<F>() };
        (0..ROUNDS).for_each(|_| round());
    }
    // SAFETY: `round` may be shared, and the threads have ended when this returns.
    unsafe { portable_threads(THREADS, work::<F>, from_ref(&round).cast()) }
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

case!(portable_write_guards_drop_in_any_order, {
    let first: Pin<KBox<PsRwLock<u8, ATOMIC>>> = KBox::pin_init(new_psrwlock!(0), GFP_KERNEL)?;
    let second: Pin<KBox<PsRwLock<u8, ATOMIC>>> = KBox::pin_init(new_psrwlock!(0), GFP_KERNEL)?;
    let masks = !cfg!(CONFIG_PREEMPT_RT);

    let outer = first.write();
    let inner = second.try_write().ok_or(EBUSY)?;
    check!(irqs_disabled() == masks);
    drop(outer);
    check!(irqs_disabled() == masks);
    drop(inner);
    check!(!irqs_disabled() && !first.is_locked() && !second.is_locked());
    Ok(())
});

case!(portable_sleeping_readers_exclude_writers, {
    let lock = new_lock::<SLEEPING>()?;
    on_threads(|| {
        let mut writer = lock.write();
        let written = advance(&mut writer);
        give_way();
        let reader = writer.downgrade();
        give_way();
        check!(*reader == written);
    });
    check!(*lock.read_interruptible()? == DONE && *lock.write_killable()? == DONE);
    Ok(())
});

case!(portable_atomic_readers_exclude_writers, {
    let lock = new_lock::<ATOMIC>()?;
    on_threads(|| {
        let mut writer = lock.write();
        let written = advance(&mut writer);
        check!(*writer.downgrade_any() == written);
        let (first, second) = *lock.read_any();
        check!(first == second);
    });
    check!(*lock.write_interruptible()? == DONE);
    Ok(())
});

case!(portable_both_kinds_of_reader_exclude_writers, {
    let lock = new_lock::<BOTH>()?;
    on_threads(|| {
        advance(&mut lock.write());
        let sleeper = lock.read();
        let seen = *sleeper;
        give_way();
        check!(*lock.read_any() == seen && lock.try_write().is_none());
    });
    check!(*lock.try_read().ok_or(EBUSY)? == DONE);
    Ok(())
});

case!(portable_per_cpu_readers_exclude_writers, {
    let lock: Pin<KBox<PercpuPsRwLock<Pair, BOTH>>> =
        KBox::pin_init(new_percpu_psrwlock!((0, 0)), GFP_KERNEL)?;
    on_threads(|| {
        let reader = lock.read();
        let seen = *reader;
        give_way();
        check!(*core::hint::black_box(&*reader) == seen);
        drop(reader);
        advance(&mut lock.write());
    });
    check!(*lock.read_any() == DONE);
    Ok(())
});

case!(portable_qrcu_waits_for_its_readers, {
    static VALUE: QrcuPtr<bool> = new_qrcu_ptr!();
    on_threads(|| {
        let new = KBox::new(true, GFP_KERNEL);
        check!(new.is_ok());
        if let Some(mut old) = new.ok().and_then(|new| VALUE.replace(new)) {
            *core::hint::black_box(&mut *old) = false;
            give_way();
        }
        let live = VALUE.read();
        give_way();
        check!(live.is_some_and(|live| *live));
    });
    check!(VALUE.take().is_some());
    Ok(())
});
