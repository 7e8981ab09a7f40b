// SPDX-License-Identifier: GPL-2.0

//! The machine as a [`Platform`], under the names that the shipped files use for the kernel.

use super::atomic::Word;
use crate::algorithm::map::Context;
use crate::algorithm::platform::{Clock, Event, Key, Nap, Platform};
use crate::algorithm::wait::{GaveUp, Wait};
use crate::bindings as c;
use crate::machine::{self, clock, cpu, queue, sched, wait};

pub(crate) use super::prelude as compat;

pub(crate) mod class {
    pub(crate) struct Class;

    impl Class {
        pub(crate) unsafe fn admit(&self, _: *mut super::c::psrwlock) {}
    }
}

#[derive(Default)]
pub(crate) struct Linux;

#[derive(Clone, Copy)]
pub(crate) enum Irqs {
    Saved(usize),
    Counted,
}

#[derive(Default)]
pub(crate) struct Monotonic;

impl Clock for Monotonic {
    fn now(&mut self) -> u64 {
        clock::read()
    }

    fn has_reached(&mut self, time: u64) -> bool {
        clock::has_reached(time)
    }
}

impl Platform for Linux {
    type Atomic = Word<u32>;
    type AtomicWord = Word<usize>;
    type Atomic64 = Word<u64>;
    type Clock = Monotonic;
    type Irqs = Irqs;

    const UNTIMED_POLLS: u32 = 1;
    const DEFERRED_POLLS: u32 = 1;

    fn preempt_disable() {
        cpu::preempt_disable();
    }

    fn preempt_enable() {
        cpu::preempt_enable();
    }

    fn bh_disable() {
        // SAFETY: This only calls back into the machine.
        unsafe { c::__psrw_helper_bh_disable() }
    }

    fn bh_enable() {
        // SAFETY: This only calls back into the machine.
        unsafe { c::__psrw_helper_bh_enable() }
    }

    fn irq_disable(irqs: &mut Irqs) {
        match irqs {
            Irqs::Saved(flags) => *flags = cpu::irq_save(),
            Irqs::Counted => cpu::irq_disable_counted(),
        }
    }

    fn irq_enable(irqs: Irqs) {
        match irqs {
            Irqs::Saved(flags) => cpu::irq_restore(flags),
            Irqs::Counted => cpu::irq_enable_counted(),
        }
    }

    fn with_irqs_off<R>(f: impl FnOnce() -> R) -> R {
        cpu::masked(Context::Hardirq, f)
    }

    fn caller_context() -> Context {
        let mut masks = cpu::masks();
        masks.preempt = masks
            .preempt
            .checked_sub(1)
            .expect("the caller could migrate");
        masks.context()
    }

    fn in_handler() -> bool {
        cpu::masks().in_handler()
    }

    #[track_caller]
    fn queue_lock(word: &Word<u32>) {
        queue::lock(word.id());
    }

    #[track_caller]
    fn queue_unlock(word: &Word<u32>) {
        queue::unlock(word.id());
    }

    fn with_notes<R>(f: impl FnOnce(&mut c::psrwlock_notes) -> R) -> R {
        // SAFETY: The notes outlive the call, and nothing else runs until `f` takes a step.
        Self::with_irqs_off(|| f(unsafe { &mut *cpu::notes() }))
    }

    fn delay(_pauses: u32) {
        wait::delay();
    }

    fn relax() {
        wait::relax();
    }

    #[track_caller]
    fn sleep(key: Key, nap: Nap, must: impl FnOnce() -> bool) -> Result<(), GaveUp> {
        wait::sleep(key, nap, must)
    }

    #[track_caller]
    fn wake_all(key: Key) {
        wait::wake_all(key);
    }

    #[track_caller]
    fn wake_one(key: Key) {
        wait::wake_one(key);
    }

    fn has_sleepers(key: Key) -> bool {
        wait::has_sleepers(key)
    }

    fn current_task() -> usize {
        sched::current_task()
    }

    fn is_running(task: usize) -> bool {
        sched::is_running(task)
    }

    fn need_resched() -> bool {
        // Nobody takes the CPU from a real-time task.
        let answer = machine::policy().need_resched;
        !sched::is_realtime() && answer.unwrap_or_else(sched::is_cpu_wanted)
    }

    fn preempts() -> bool {
        sched::promise_preemption()
    }

    fn preemptions() -> usize {
        sched::preemptions()
    }

    fn is_realtime() -> bool {
        sched::is_realtime()
    }

    fn is_signalled(wait: Wait) -> bool {
        wait::is_signalled(wait)
    }

    fn is_guest() -> bool {
        machine::policy().is_guest
    }

    fn cpus() -> u32 {
        crate::engine::MAX_CPUS as u32
    }

    fn readers_spin() -> bool {
        machine::policy().readers_spin
    }

    fn count(event: Event) {
        machine::count(event);
    }
}
