// SPDX-License-Identifier: GPL-2.0

//! The Rust interfaces of the per-CPU lock and QRCU, used as another module uses them.
//!
//! The C files beside this one run each test. It returns zero, or the line of a check that failed.

use core::cell::Cell;
use core::sync::atomic::{AtomicU32, Ordering::SeqCst};
use kernel::prelude::*;
use psrwlock::Context::{Hardirq, NonPreemptible, Preemptible, Softirq};
use psrwlock::{new_percpu_psrwlock, new_qrcu, new_qrcu_ptr};
use psrwlock::{PercpuPsRwLock, PercpuReadGuard, PercpuWriteGuard};
use psrwlock::{Qrcu, QrcuGuard, QrcuPtr, QrcuRef};

const MAP: u32 = psrwlock::map(
    Preemptible,
    &[Preemptible, NonPreemptible, Softirq, Hardirq],
);

type Lock = PercpuPsRwLock<u32, MAP>;

// `elsewhere.h` describes these. The tests call them from one thread that may sleep.
unsafe extern "C" {
    safe fn elsewhere_blocks(f: extern "C" fn()) -> bool;
    safe fn elsewhere_returns() -> bool;
    safe fn elsewhere_in_hardirq(f: extern "C" fn());
}

/// Fails to compile if the type has the trait, since there are then two impls to choose from.
macro_rules! assert_not {
    ($type:ty: $trait:path) => {
        const _: () = {
            trait Ambiguous<A> {
                const ITEM: () = ();
            }
            impl<T> Ambiguous<()> for T {}
            impl<T: $trait> Ambiguous<u8> for T {}
            <$type as Ambiguous<_>>::ITEM
        };
    };
}

assert_not!(PercpuReadGuard<'static, u32, MAP>: Send);
assert_not!(PercpuWriteGuard<'static, u32, MAP>: Send);
assert_not!(PercpuPsRwLock<Cell<u32>, MAP>: Sync);
assert_not!(PercpuPsRwLock<*mut u32, MAP>: Send);
assert_not!(Lock: Unpin);
assert_not!(QrcuGuard<'static>: Send);
assert_not!(QrcuRef<'static, u32>: Send);
assert_not!(QrcuRef<'static, Cell<u32>>: Sync);
assert_not!(QrcuPtr<Cell<u32>>: Sync);
assert_not!(QrcuPtr<*mut u32>: Send);
// Its value is `Sync`, but `replace` would move it to another thread.
assert_not!(QrcuPtr<QrcuGuard<'static>>: Sync);

macro_rules! check {
    ($holds:expr) => {
        if !$holds {
            return Err(line!());
        }
    };
}

macro_rules! unwrap {
    ($result:expr) => {
        $result.map_err(|_| line!())?
    };
}

macro_rules! tests {
    ($(fn $name:ident() $body:block)*) => {$(
        #[no_mangle]
        extern "C" fn $name() -> u32 {
            let test = || -> Result<(), u32> {
                $body
                Ok(())
            };
            test().err().unwrap_or(0)
        }
    )*};
}

/// The lock that functions run elsewhere use.
static SHARED: QrcuPtr<Pin<KBox<Lock>>> = new_qrcu_ptr!("shared");
static DOMAIN: Qrcu = new_qrcu!("domain");
static POINTER: QrcuPtr<Counted> = new_qrcu_ptr!("pointer");
/// What an interrupt has read.
static SEEN: AtomicU32 = AtomicU32::new(0);
/// The sum of the values that have been dropped.
static DROPPED: AtomicU32 = AtomicU32::new(0);

struct Counted(u32);

impl Drop for Counted {
    fn drop(&mut self) {
        DROPPED.fetch_add(self.0, SeqCst);
    }
}

fn new_lock() -> Result<Pin<KBox<Lock>>> {
    KBox::pin_init(new_percpu_psrwlock!(1, "rust lock"), GFP_KERNEL)
}

fn is_fast(guard: Option<PercpuReadGuard<'_, u32, MAP>>) -> bool {
    guard.is_some_and(|guard| PercpuReadGuard::is_per_cpu(&guard) && *guard == 1)
}

extern "C" fn increment() {
    if let Some(lock) = SHARED.read() {
        *lock.write() += 1;
    }
}

extern "C" fn read_lock_in_irq() {
    if let Some(lock) = SHARED.read() {
        let value = *lock.read_irq();
        SEEN.store(value + lock.try_read_irq().map_or(0, |it| *it), SeqCst);
    }
}

extern "C" fn synchronize() {
    DOMAIN.synchronize();
}

extern "C" fn replace_with_20() {
    if let Ok(new) = KBox::new(Counted(20), GFP_KERNEL) {
        POINTER.replace(new);
    }
}

extern "C" fn read_pointer_in_irq() {
    SEEN.store(POINTER.read().map_or(0, |value| value.0), SeqCst);
}

/// Hands a pointer to an interrupt.
static mut DOOMED: Option<QrcuPtr<Counted>> = None;

extern "C" fn drop_doomed() {
    // SAFETY: The test does not touch it while the interrupt runs.
    unsafe { DOOMED = None };
}

tests! {
    fn rust_percpu_calls() {
        let (lock, other) = (unwrap!(new_lock()), unwrap!(new_lock()));
        check!(is_fast(Some(lock.read())) && is_fast(lock.try_read()));
        check!(is_fast(lock.read_interruptible().ok()) && is_fast(lock.read_killable().ok()));
        check!(is_fast(Some(lock.read_any())) && is_fast(lock.try_read_any()));
        {
            let _outer = other.read();
            check!(is_fast(Some(lock.read_nested(1))));
            check!(*lock.write_nested(1) == 1);
        }

        *lock.write() += 1;
        *unwrap!(lock.write_interruptible()) += 1;
        check!(!lock.is_contended());
        let mut guard = unwrap!(lock.write_killable());
        *guard += 1;
        check!(lock.is_contended() && lock.try_read_irq().is_none());
        check!(lock.try_read_any().is_none());
        // A writer on this map has everything masked.
        check!(is_fast(other.try_read_inatomic()) && is_fast(other.try_read_bh()));
        drop(guard);
        // Dropping the lock next must wait for its RCU callback.
        check!(*lock.read() == 4);
    }

    fn rust_percpu_exclusion() {
        SHARED.replace(unwrap!(KBox::new(unwrap!(new_lock()), GFP_KERNEL)));
        {
            let lock = unwrap!(SHARED.read().ok_or(()));
            let guard = lock.read();
            check!(elsewhere_blocks(increment) && lock.is_contended());
            elsewhere_in_hardirq(read_lock_in_irq);
            check!(SEEN.load(SeqCst) == 2 && *guard == 1);
            drop(guard);
            check!(elsewhere_returns() && *lock.read() == 2);
        }
        check!(SHARED.take().is_some());
    }

    fn rust_percpu_no_memory() {
        check!(new_lock().is_err_and(|error| error == ENOMEM));
    }

    fn rust_qrcu_domain() {
        DOMAIN.synchronize();
        let (outer, inner) = (DOMAIN.read(), DOMAIN.read());
        drop(outer);
        check!(elsewhere_blocks(synchronize));
        drop(inner);
        check!(elsewhere_returns());
    }

    fn rust_qrcu_replace() {
        DROPPED.store(0, SeqCst);
        check!(POINTER.read().is_none());
        check!(POINTER.replace(unwrap!(KBox::new(Counted(1), GFP_KERNEL))).is_none());

        let old = unwrap!(POINTER.read().ok_or(()));
        check!(elsewhere_blocks(replace_with_20));
        elsewhere_in_hardirq(read_pointer_in_irq);
        check!(SEEN.load(SeqCst) == 20 && old.0 == 1 && DROPPED.load(SeqCst) == 0);
        drop(old);
        check!(elsewhere_returns() && DROPPED.load(SeqCst) == 1);

        check!(POINTER.take().is_some_and(|value| value.0 == 20));
        check!(POINTER.read().is_none() && DROPPED.load(SeqCst) == 21);
    }

    fn rust_qrcu_drop() {
        DROPPED.store(0, SeqCst);
        let pointer = new_qrcu_ptr!();
        pointer.replace(unwrap!(KBox::new(Counted(7), GFP_KERNEL)));
        // SAFETY: Only this test and its interrupt use it.
        unsafe { DOOMED = Some(pointer) };
        elsewhere_in_hardirq(drop_doomed);
        check!(DROPPED.load(SeqCst) == 7);
    }
}
