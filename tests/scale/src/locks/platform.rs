// SPDX-License-Identifier: GPL-2.0

//! The simulated machine as a [`Platform`]. Each CPU has one thread, and takes no interrupts.

use std::sync::atomic::Ordering;

use super::word::{Word32, Word64, WordSize};
use crate::algorithm::map::Context;
use crate::algorithm::platform::{Atomic, AtomicRmw, Event, Key, Platform};
use crate::algorithm::wait::{GaveUp, Wait};
use crate::bindings as c;
use crate::machine::{cpu, EXACT_POLLS, NS};

#[derive(Default)]
pub struct Simulated;

const _: () = assert!(Simulated::POLLS_PER_CHECK <= EXACT_POLLS);

macro_rules! impl_atomic {
    ($word:ty, $int:ty) => {
        impl Atomic<$int> for $word {
            fn load(&self, _: Ordering) -> $int {
                self.get()
            }

            fn store(&self, value: $int, _: Ordering) {
                self.set(|_| value);
            }
        }
    };
}

impl_atomic!(Word32, u32);
impl_atomic!(Word64, u64);
impl_atomic!(WordSize, usize);

impl AtomicRmw for Word32 {
    fn swap(&self, value: u32, _: Ordering) -> u32 {
        self.rmw(|_| value)
    }

    fn fetch_add(&self, value: u32, _: Ordering) -> u32 {
        self.rmw(|old| old.wrapping_add(value))
    }

    fn cmpxchg(&self, old: u32, new: u32, _: Ordering) -> Result<u32, u32> {
        self.compare_exchange(old, new)
    }

    fn clear_low_byte_release(&self) {
        self.set(|old| old & !0xff);
    }
}

impl Platform for Simulated {
    type Atomic = Word32;
    type AtomicWord = WordSize;
    type Irqs = ();

    const POLLS_PER_CHECK: u32 = 16;

    fn preempt_disable() {
        cpu::preempt_disable();
    }

    fn preempt_enable() {
        cpu::preempt_enable();
    }

    fn bh_disable() {
        unreachable!("the map has no softirq readers");
    }

    fn bh_enable() {
        unreachable!("the map has no softirq readers");
    }

    fn irq_disable((): &mut ()) {
        cpu::charge(|costs| costs.helper);
    }

    fn irq_enable((): ()) {
        cpu::charge(|costs| costs.helper);
    }

    fn context() -> Context {
        cpu::charge(|costs| costs.helper);
        if cpu::is_preemptible() {
            Context::Preemptible
        } else {
            Context::NonPreemptible
        }
    }

    fn with_notes<R>(_: impl FnOnce(&mut c::psrwlock_notes) -> R) -> R {
        unreachable!("each reader keeps its own place");
    }

    fn relax() {
        cpu::relax();
    }

    fn sleep_until(_: Key, _: Wait, _: impl FnMut() -> bool) -> Result<(), GaveUp> {
        unreachable!("the map has no sleepers");
    }

    fn wake_all(_: Key) {
        unreachable!("the map has no sleepers");
    }

    fn current_task() -> usize {
        cpu::id() + 1
    }

    fn is_running(_: usize) -> bool {
        true
    }

    fn need_resched(_: &mut Option<usize>) -> bool {
        cpu::charge(|costs| costs.helper);
        false
    }

    fn now() -> u64 {
        cpu::read_clock() / NS
    }

    fn readers_spin() -> bool {
        true
    }

    fn count(_: Event) {}
}
