// SPDX-License-Identifier: GPL-2.0

//! The simulated machine as a [`Platform`]. Each CPU has one thread, and takes no interrupts.

use std::sync::atomic::Ordering;

use super::kernel::Spinlock;
use super::word::{Word32, Word64, WordSize};
use crate::algorithm::map::Context;
use crate::algorithm::platform::{Atomic, Atomic32, AtomicRmw, Clock, Event, Key, Nap, Platform};
use crate::algorithm::wait::{GaveUp, Wait};
use crate::bindings as c;
use crate::machine::{cpu, EXACT_POLLS, NS};

#[derive(Default)]
pub struct Simulated;

const _: () = assert!(Simulated::UNTIMED_POLLS <= EXACT_POLLS);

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

macro_rules! impl_rmw {
    ($word:ty, $int:ty) => {
        impl AtomicRmw<$int> for $word {
            fn fetch_add(&self, value: $int, _: Ordering) -> $int {
                self.rmw(|old| old.wrapping_add(value))
            }

            fn cmpxchg(&self, old: $int, new: $int, _: Ordering) -> Result<$int, $int> {
                self.compare_exchange(old, new)
            }
        }
    };
}

impl_rmw!(Word32, u32);
impl_rmw!(Word64, u64);

impl Atomic32 for Word32 {
    fn or(&self, bits: u32, _: Ordering) {
        self.rmw(|old| old | bits);
    }

    fn and(&self, bits: u32, _: Ordering) {
        self.rmw(|old| old & bits);
    }

    fn clear_low_byte_release(&self) {
        self.set(|old| old & !0xff);
    }
}

#[derive(Default)]
pub struct Wallclock;

impl Clock for Wallclock {
    fn now(&mut self) -> u64 {
        cpu::read_clock() / NS
    }
}

fn as_spinlock(word: &Word32) -> &Spinlock {
    // SAFETY: Both are transparent over an `AtomicU32`.
    unsafe { &*std::ptr::from_ref(word).cast() }
}

impl Platform for Simulated {
    type Atomic = Word32;
    type AtomicWord = WordSize;
    type Atomic64 = Word64;
    type Clock = Wallclock;
    type Irqs = ();

    const UNTIMED_POLLS: u32 = 8;
    const DEFERRED_POLLS: u32 = 16;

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

    fn with_irqs_off<R>(f: impl FnOnce() -> R) -> R {
        cpu::charge(|costs| 2 * costs.helper);
        f()
    }

    fn in_handler() -> bool {
        false
    }

    fn caller_context() -> Context {
        cpu::charge(|costs| costs.helper);
        if cpu::preempt_count() == 1 {
            Context::Preemptible
        } else {
            Context::NonPreemptible
        }
    }

    fn queue_lock(word: &Word32) {
        cpu::charge(|costs| costs.helper);
        as_spinlock(word).lock();
    }

    fn queue_unlock(word: &Word32) {
        cpu::charge(|costs| costs.helper);
        as_spinlock(word).unlock();
    }

    /// They are blank each time. That only makes a reader less patient with a CPU that has stopped,
    /// and none does here.
    fn with_notes<R>(f: impl FnOnce(&mut c::psrwlock_notes) -> R) -> R {
        // SAFETY: The notes are integers.
        Self::with_irqs_off(|| f(&mut unsafe { std::mem::zeroed() }))
    }

    fn delay(pauses: u32) {
        cpu::delay(pauses);
    }

    fn relax() {
        cpu::relax();
    }

    fn sleep(_: Key, _: Nap, _: impl FnOnce() -> bool) -> Result<(), GaveUp> {
        unreachable!("the map has no sleepers");
    }

    fn wake_all(_: Key) {
        unreachable!("the map has no sleepers");
    }

    fn wake_one(_: Key) {
        unreachable!("the map has no sleepers");
    }

    fn has_sleepers(_: Key) -> bool {
        unreachable!("the map has no sleepers");
    }

    fn current_task() -> usize {
        cpu::id() + 1
    }

    fn is_running(_: usize) -> bool {
        true
    }

    fn need_resched() -> bool {
        cpu::charge(|costs| costs.helper);
        false
    }

    fn preempts() -> bool {
        true
    }

    fn preemptions() -> usize {
        0
    }

    fn is_realtime() -> bool {
        cpu::charge(|costs| costs.helper);
        false
    }

    fn is_signalled(_: Wait) -> bool {
        false
    }

    fn is_guest() -> bool {
        false
    }

    fn cpus() -> u32 {
        cpu::count() as u32
    }

    fn readers_spin() -> bool {
        true
    }

    fn count(_: Event) {}
}
