// SPDX-License-Identifier: GPL-2.0

//! The Rust interfaces of the per-CPU lock and QRCU, used as another module uses them.

#[macro_use]
#[path = "../lib/kunit/bridge.rs"]
mod bridge;

use bridge::{in_hardirq, Partner};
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

/// `percpu_lifetime_test.c` calls this while per-CPU memory cannot be had.
#[no_mangle]
extern "C" fn rust_percpu_lock_lacks_memory() -> bool {
    new_lock().is_err_and(|error| error == ENOMEM)
}

/// Hands a pointer to an interrupt.
static mut DOOMED: Option<QrcuPtr<Counted>> = None;

suite! {
    "psrwlock_rust_scalable",

    fn rust_makes_every_call() {
        let (lock, other) = (new_lock()?, new_lock()?);
        check!(is_fast(Some(lock.read())) && is_fast(lock.try_read()));
        check!(is_fast(lock.read_interruptible().ok()) && is_fast(lock.read_killable().ok()));
        check!(is_fast(Some(lock.read_any())) && is_fast(lock.try_read_any()));
        {
            let _outer = other.read();
            check!(is_fast(Some(lock.read_nested(1))));
            check!(*lock.write_nested(1) == 1);
        }

        *lock.write() += 1;
        *lock.write_interruptible()? += 1;
        check!(!lock.is_contended());
        let mut guard = lock.write_killable()?;
        *guard += 1;
        check!(lock.is_contended() && lock.try_read_irq().is_none());
        check!(lock.try_read_any().is_none());
        // A writer on this map has everything masked.
        check!(is_fast(other.try_read_inatomic()) && is_fast(other.try_read_bh()));
        drop(guard);
        // Dropping the lock next must wait for its RCU callback.
        check!(*lock.read() == 4);
    }

    fn rust_readers_hold_up_a_writer() {
        let (lock, seen) = (new_lock()?, AtomicU32::new(0));
        let here = |partner: &Partner| {
            let guard = lock.read();
            check!(partner.blocks() && lock.is_contended());
            in_hardirq(|| {
                seen.fetch_add(*lock.read_irq(), SeqCst);
                seen.fetch_add(lock.try_read_irq().map_or(0, |it| *it), SeqCst);
            });
            check!(seen.load(SeqCst) == 2 && *guard == 1);
        };
        Partner::run(here, || *lock.write() += 1)?;
        check!(*lock.read() == 2);
    }

    fn rust_guards_hold_up_an_updater() {
        static DOMAIN: Qrcu = new_qrcu!("domain");
        DOMAIN.synchronize();
        let here = |partner: &Partner| {
            let (outer, _inner) = (DOMAIN.read(), DOMAIN.read());
            drop(outer);
            check!(partner.blocks());
        };
        Partner::run(here, || DOMAIN.synchronize())?;
    }

    fn rust_frees_a_value_after_its_readers() {
        static POINTER: QrcuPtr<Counted> = new_qrcu_ptr!("pointer");
        let replace = |value| KBox::new(Counted(value), GFP_KERNEL).map(|it| POINTER.replace(it));
        DROPPED.store(0, SeqCst);
        check!(POINTER.read().is_none() && replace(1)?.is_none());

        let here = |partner: &Partner| {
            let (old, seen) = (POINTER.read(), AtomicU32::new(0));
            check!(partner.blocks());
            in_hardirq(|| seen.store(POINTER.read().map_or(0, |value| value.0), SeqCst));
            check!(seen.load(SeqCst) == 20 && DROPPED.load(SeqCst) == 0);
            check!(old.is_some_and(|old| old.0 == 1));
        };
        Partner::run(here, || check!(replace(20).is_ok()))?;
        check!(DROPPED.load(SeqCst) == 1);

        check!(POINTER.take().is_some_and(|value| value.0 == 20));
        check!(POINTER.read().is_none() && DROPPED.load(SeqCst) == 21);
    }

    fn rust_drops_a_pointer_in_an_interrupt() {
        DROPPED.store(0, SeqCst);
        let pointer = new_qrcu_ptr!();
        pointer.replace(KBox::new(Counted(7), GFP_KERNEL)?);
        // SAFETY: Only this test and its interrupt use it.
        unsafe { DOOMED = Some(pointer) };
        // SAFETY: The test does not touch it while the interrupt runs.
        in_hardirq(|| unsafe { DOOMED = None });
        check!(DROPPED.load(SeqCst) == 7);
    }
}
