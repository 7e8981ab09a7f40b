// SPDX-License-Identifier: GPL-2.0

//! Calls outside a map, which are refused when they are compiled for it.

use psrwlock::{map, Context::*, PsRwLock};

/// rustc names the lock's type and not the caller's line, so the data says which line it was.
struct Line<const NUMBER: u32>;

fn lock<T, const MAP: u32>() -> &'static PsRwLock<T, MAP> {
    core::hint::black_box(None).unwrap()
}

macro_rules! irq {
    () => {
        lock::<Line<{ line!() }>, { map(Softirq, &[Hardirq]) }>()
    };
}

macro_rules! sleepy {
    () => {
        lock::<Line<{ line!() }>, { map(Preemptible, &[Preemptible]) }>()
    };
}

#[no_mangle]
fn outside() {
    drop(irq!().read_irq());
    drop(irq!().read()); //~ not among the reader contexts
    drop(irq!().read_nested(1)); //~ not among the reader contexts
    drop(irq!().try_read()); //~ not among the reader contexts
    drop(irq!().read_interruptible()); //~ not among the reader contexts
    drop(irq!().read_killable()); //~ not among the reader contexts
    drop(irq!().read_inatomic()); //~ not among the reader contexts
    drop(irq!().try_read_inatomic()); //~ not among the reader contexts
    drop(irq!().read_bh()); //~ not among the reader contexts
    drop(irq!().try_read_bh()); //~ not among the reader contexts
    drop(sleepy!().read_irq()); //~ not among the reader contexts
    drop(sleepy!().try_read_irq()); //~ not among the reader contexts
    drop(irq!().read_any()); //~ not among the reader contexts
    drop(irq!().read_any_nested(1)); //~ not among the reader contexts
    drop(irq!().try_read_any()); //~ not among the reader contexts
    drop(irq!().write().downgrade()); //~ not among the reader contexts
    drop(irq!().write().downgrade_any()); //~ not among the reader contexts
    drop(irq!().write_interruptible()); //~ a signal can end only
    drop(irq!().write_killable()); //~ a signal can end only
}
