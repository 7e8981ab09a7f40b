// SPDX-License-Identifier: GPL-2.0

//! What `parity_test.c` checks, from Rust, and that no order of dropping guards breaks a rule.

#[macro_use]
#[path = "../lib/kunit/bridge.rs"]
mod bridge;

use bridge::{in_hardirq, is_in, soon, Partner};
use core::cell::Cell;
use kernel::prelude::*;
use psrwlock::Context::{self, Hardirq, NonPreemptible, Preemptible, Softirq};
use psrwlock::{map, new_percpu_psrwlock, new_psrwlock, PercpuPsRwLock, PsRwLock};

const FULL: u32 = map(
    Preemptible,
    &[Preemptible, NonPreemptible, Softirq, Hardirq],
);
const SLEEPING: u32 = map(Preemptible, &[Preemptible]);
const SPINNING: u32 = map(NonPreemptible, &[NonPreemptible, Softirq, Hardirq]);
const BH: u32 = map(Softirq, &[Softirq]);
const IRQ: u32 = map(Hardirq, &[Hardirq]);

const IS_RT: bool = cfg!(CONFIG_PREEMPT_RT);

/// Each of these makes a lock that holds zero, in a lockdep class of its own.
macro_rules! plain {
    ($map:ident) => {
        KBox::<PsRwLock<u32, $map>>::pin_init(new_psrwlock!(0), GFP_KERNEL)?
    };
}

macro_rules! per_cpu {
    ($map:ident) => {
        KBox::<PercpuPsRwLock<u32, $map>>::pin_init(new_percpu_psrwlock!(0), GFP_KERNEL)?
    };
}

/// Whether `ctx` is what is masked. On `PREEMPT_RT` a read guard masks only softirqs.
fn keeps(ctx: Context) -> bool {
    is_in(match ctx {
        NonPreemptible | Hardirq if IS_RT => Preemptible,
        _ => ctx,
    })
}

/// Reads `$lock` as a late reader under the write guard of `$outer`, which masks `$ctx`, and drops
/// that guard first. A handler that read now would wait for the writer, which waits for us.
macro_rules! outlive_as_late_reader {
    ($lock:expr, $outer:expr, $ctx:expr) => {{
        let (lock, outer) = (&$lock, &$outer);
        // A per-CPU lock's next reader then takes the shared lock, which the writer can sift.
        *lock.write() = 0;
        let here = |partner: &Partner| {
            let early = lock.read();
            check!(partner.blocks() && partner.falls_asleep());
            let masking = outer.write();
            let late = lock.read_any();
            drop(early);
            drop(masking);
            check!(is_in($ctx) && partner.stays_out());
            drop(late);
            check!(is_in(Preemptible));
        };
        Partner::run(here, || *lock.write() += 1)?;
        in_hardirq(|| check!(*lock.read_any() == 1));
    }};
}

/// Has the partner add one under `$lock`, which only `cond_resched` on `$guard` can let it do.
macro_rules! lets_a_writer_in {
    ($lock:expr, $guard:ident) => {{
        let lock = &$lock;
        *lock.write() = 0;
        let here = |partner: &Partner| {
            let (guard, dropped) = (Cell::new(Some(lock.$guard())), Cell::new(false));
            partner.cue();
            check!(soon(|| guard.take().is_some_and(|mut held| {
                dropped.set(held.cond_resched() || dropped.get());
                let is_written = *held == 1;
                guard.set(Some(held));
                is_written
            })));
            check!(dropped.get());
        };
        Partner::run(here, || *lock.write() += 1)?;
        check!(is_in(Preemptible));
    }};
}

suite! {
    "psrwlock_parity_rust",

    fn a_late_reader_keeps_its_context_masked() {
        if !IS_RT {
            outlive_as_late_reader!(plain!(FULL), plain!(IRQ), Hardirq);
            outlive_as_late_reader!(plain!(FULL), plain!(BH), Softirq);
            outlive_as_late_reader!(per_cpu!(FULL), plain!(IRQ), Hardirq);
            outlive_as_late_reader!(per_cpu!(FULL), plain!(BH), Softirq);
        }
    }

    fn a_reader_may_outlive_the_guard_that_masked_for_it() {
        let (lock, bh, irq) = (plain!(SPINNING), plain!(BH), plain!(IRQ));

        // On `PREEMPT_RT` too, where a softirq would run on top of the reader.
        let masking = bh.write();
        let reader = lock.read_bh();
        drop(masking);
        check!(is_in(Softirq));
        drop(reader);

        let masking = irq.write();
        let reader = lock.read_irq();
        drop(masking);
        check!(keeps(Hardirq));
        drop(reader);

        let masking = irq.write();
        let reader = lock.read_any();
        drop(masking);
        check!(lock.is_locked());
        drop(reader);
        check!(is_in(Preemptible));
    }

    fn a_reader_masks_its_own_context() {
        let (lock, bh) = (plain!(FULL), plain!(BH));
        check!(Some(lock.read_inatomic()).is_some_and(|_guard| keeps(NonPreemptible)));
        check!(lock.try_read_bh().is_some_and(|_guard| keeps(Softirq)));
        check!(Some(lock.read_irq()).is_some_and(|_guard| keeps(Hardirq)));
        check!(Some(bh.write().downgrade()).is_some_and(|_guard| keeps(Softirq)));
        check!(is_in(Preemptible) && !lock.is_locked() && !bh.is_locked());
    }

    fn holders_step_aside() {
        lets_a_writer_in!(plain!(FULL), read);
        lets_a_writer_in!(plain!(SPINNING), read_any);
        lets_a_writer_in!(plain!(SPINNING), read_irq);
        lets_a_writer_in!(plain!(SPINNING), write);
        lets_a_writer_in!(plain!(SLEEPING), write);
        lets_a_writer_in!(per_cpu!(FULL), read);
        lets_a_writer_in!(per_cpu!(SLEEPING), write);

        let (lock, per_cpu) = (plain!(SLEEPING), per_cpu!(SLEEPING));
        check!(!lock.read().cond_resched());
        check!(!lock.write().cond_resched());
        check!(!per_cpu.write().cond_resched());
    }

    fn another_thread_may_drop_a_guard() {
        let (lock, per_cpu) = (plain!(FULL), per_cpu!(FULL));
        let guards = (lock.read_non_owner(), per_cpu.try_read_non_owner());
        check!(*guards.0 == 0 && guards.1.is_some() && lock.is_locked());

        let slot: Pin<KBox<PsRwLock<_, SLEEPING>>> =
            KBox::pin_init(new_psrwlock!(Some(guards)), GFP_KERNEL)?;
        Partner::run(|_| (), || drop(slot.write().take()))?;
        check!(!lock.is_locked() && *per_cpu.write() == 0);
    }

    fn a_freezable_reader_waits_for_a_writer() {
        let lock = per_cpu!(SLEEPING);
        let here = |partner: &Partner| {
            let mut writer = lock.write();
            check!(partner.blocks() && partner.falls_asleep());
            *writer = 1;
        };
        Partner::run(here, || check!(*lock.read_freezable() == 1))?;
    }

    fn killable_calls_take_a_subclass() {
        let new = || -> Result<_> { Ok(plain!(SLEEPING)) };
        let (outer, inner) = (new()?, new()?);
        let _outer = outer.write();
        *inner.write_killable_nested(1)? = 3;
        check!(*inner.read_killable_nested(1)? == 3);
    }
}
