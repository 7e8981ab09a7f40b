// SPDX-License-Identifier: GPL-2.0

//! Calls outside a map, which are refused when they are compiled for it.

use psrwlock::{map, Context::*, PsRwLock};

#[no_mangle]
fn outside(
    irq: &PsRwLock<u32, { map(Softirq, &[Hardirq]) }>,
    sleepy: &PsRwLock<u32, { map(Preemptible, &[Preemptible]) }>,
) {
    drop(irq.read_irq());
    drop(irq.read()); //~ not among the reader contexts
    drop(irq.read_nested(1)); //~ not among the reader contexts
    drop(irq.try_read()); //~ not among the reader contexts
    drop(irq.read_interruptible()); //~ not among the reader contexts
    drop(irq.read_killable()); //~ not among the reader contexts
    drop(irq.read_inatomic()); //~ not among the reader contexts
    drop(irq.try_read_inatomic()); //~ not among the reader contexts
    drop(irq.read_bh()); //~ not among the reader contexts
    drop(irq.try_read_bh()); //~ not among the reader contexts
    drop(sleepy.read_irq()); //~ not among the reader contexts
    drop(sleepy.try_read_irq()); //~ not among the reader contexts
    drop(irq.read_any()); //~ not among the reader contexts
    drop(irq.read_any_nested(1)); //~ not among the reader contexts
    drop(irq.try_read_any()); //~ not among the reader contexts
    drop(irq.write().downgrade()); //~ not among the reader contexts
    drop(irq.write().downgrade_any()); //~ not among the reader contexts
    drop(irq.write_interruptible()); //~ a signal can end only
    drop(irq.write_killable()); //~ a signal can end only
}
