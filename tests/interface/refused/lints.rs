// SPDX-License-Identifier: GPL-2.0

//! Guards that are not kept.

#![allow(dead_code)]
#![deny(unused_must_use)]

use psrwlock::{map, Context::*, PsRwLock};

fn keeps_nothing(lock: &PsRwLock<u32, { map(Preemptible, &[Preemptible, Hardirq]) }>) {
    lock.read(); //~ released at once
    lock.read_irq(); //~ released at once
    lock.try_read(); //~ released at once
    lock.try_read_irq(); //~ released at once
    lock.write(); //~ released at once
    lock.try_write(); //~ released at once
    lock.write().downgrade(); //~ released at once
    lock.write_killable(); //~ that must be used
}
