// SPDX-License-Identifier: GPL-2.0

//! The functions that `c/include/model.h` declares.

use super::atomic::Word;
use crate::algorithm::platform::{Atomic, AtomicRmw};
use crate::bindings::psrwlock_notes;
use crate::engine::Change;
use crate::machine::{cpu, sched, wait, word};
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

/// By `enum model_order`.
const ORDERS: [Ordering; 3] = [Relaxed, Acquire, Release];

#[no_mangle]
extern "C" fn model_load(word: &Word<u32>) -> u32 {
    word.load(Relaxed)
}

#[no_mangle]
extern "C" fn model_store(word: &Word<u32>, value: u64) {
    word::store(word.id(), value, Relaxed);
}

#[no_mangle]
extern "C" fn model_fetch_add(word: &Word<u32>, value: u32, order: u32) -> u32 {
    word.fetch_add(value, ORDERS[order as usize])
}

#[no_mangle]
extern "C" fn model_try_cmpxchg(word: &Word<u32>, old: &mut u32, new: u32, order: u32) -> bool {
    let result = word.cmpxchg(*old, new, ORDERS[order as usize]);
    result.inspect_err(|&found| *old = found).is_ok()
}

#[no_mangle]
extern "C" fn model_store_low_byte(word: &Word<u32>, value: u8, order: u32) {
    assert_eq!(value, 0, "the model can only clear a byte");
    word::change(word.id(), Change::And(!0xff), ORDERS[order as usize]);
}

#[no_mangle]
extern "C" fn local_bh_enable() {
    assert!(!irqs_disabled(), "G8: local_bh_enable() enables interrupts");
    cpu::bh_enable();
}

macro_rules! forward {
    ($($name:ident($($arg:ident: $type:ty)?) $(-> $result:ty)? = $body:expr;)*) => {$(
        #[no_mangle]
        extern "C" fn $name($($arg: $type)?) $(-> $result)? {
            $body
        }
    )*};
}

forward! {
    model_notes() -> *mut psrwlock_notes = cpu::notes();
    model_wait_ends() = crate::machine::wait_ends();
    model_current() -> usize = sched::current_task();
    model_irq_save() -> usize = cpu::irq_save();
    local_irq_restore(flags: usize) = cpu::irq_restore(flags);
    local_bh_disable() = cpu::bh_disable();
    __psrw_bh_enable_later() = cpu::bh_enable();
    preempt_disable() = cpu::preempt_disable();
    preempt_enable() = cpu::preempt_enable();
    irqs_disabled() -> bool = cpu::masks().irqs_off;
    in_hardirq() -> bool = cpu::masks().in_hardirq;
    might_sleep() = wait::might_sleep();
}
