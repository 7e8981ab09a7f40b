// SPDX-License-Identifier: GPL-2.0

//! A signal ends each interruptible and killable method while the holder stays on its CPU, which is
//! when a waiter spins. `signals_test.c` has the other states of a wait.

#[macro_use]
#[path = "../lib/kunit/bridge.rs"]
mod bridge;

use bridge::{is_in, Partner};
use kernel::prelude::*;
use psrwlock::Context::Preemptible;
use psrwlock::{new_percpu_psrwlock, new_psrwlock, PercpuPsRwLock, PsRwLock};

const MAP: u32 = psrwlock::map(Preemptible, &[Preemptible]);

/// Has `wait` meet what `hold` holds, with a signal that comes before the call and then during it.
fn interrupt<G>(
    hold: impl Fn() -> G,
    is_fatal: bool,
    wait: impl Fn() -> Option<Error> + Sync,
) -> Result {
    for is_early in [true, false] {
        let here = |partner: &Partner| {
            let _guard = hold();
            if !is_early {
                partner.cue();
                check!(partner.stays_out());
            }
            partner.signal(is_fatal);
            partner.cue();
            // This spins, so the waiter sees the holder run.
            check!(partner.finishes());
        };
        Partner::run(here, || check!(wait() == Some(EINTR) && is_in(Preemptible)))?;
    }
    Ok(())
}

/// The two kinds of lock have these methods, but no public trait for them.
macro_rules! interrupt_every_method {
    ($lock:ident) => {
        let (read, write) = (|| $lock.read(), || $lock.write());
        interrupt(write, false, || $lock.read_interruptible().err())?;
        interrupt(write, true, || $lock.read_killable().err())?;
        interrupt(write, false, || $lock.write_interruptible().err())?;
        interrupt(write, true, || $lock.write_killable().err())?;
        interrupt(read, false, || $lock.write_interruptible().err())?;
        interrupt(read, true, || $lock.write_killable().err())?;
        check!(!$lock.is_contended() && $lock.try_read().is_some());
    };
}

suite! {
    "psrwlock_signals_rust",

    fn on_the_plain_lock() {
        let lock: Pin<KBox<PsRwLock<u32, MAP>>> = KBox::pin_init(new_psrwlock!(0), GFP_KERNEL)?;
        interrupt_every_method!(lock);
        check!(lock.try_write().is_some());
    }

    fn on_the_per_cpu_lock() {
        let lock: Pin<KBox<PercpuPsRwLock<u32, MAP>>> =
            KBox::pin_init(new_percpu_psrwlock!(0), GFP_KERNEL)?;
        interrupt_every_method!(lock);
    }
}
