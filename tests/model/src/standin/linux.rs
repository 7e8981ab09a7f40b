// SPDX-License-Identifier: GPL-2.0

//! The machine as a [`Platform`], under the names that the shipped files use for the kernel.

use super::atomic::Word;
use crate::algorithm::map::Context;
use crate::algorithm::platform::{Atomic, Event, Key, Platform, Timer};
use crate::algorithm::queue::SILENCE_NS;
use crate::algorithm::wait::{GaveUp, Wait};
use crate::bindings as c;
use crate::machine::{self, cpu, sched, wait};
use std::sync::atomic::Ordering::Relaxed;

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

/// The longest time that it has been seen to run.
#[derive(Default)]
pub(crate) struct Stopwatch(u64);

impl Timer for Stopwatch {
    fn has_run(&mut self, ns: u64) -> bool {
        if ns > self.0 && wait::runs_out(ns) {
            self.0 = ns;
        }
        ns <= self.0
    }
}

impl Platform for Linux {
    type Atomic = Word<u32>;
    type AtomicWord = Word<usize>;
    type Atomic64 = Word<u64>;
    type Timer = Stopwatch;
    type Irqs = Irqs;

    const POLLS_PER_CHECK: u32 = 1;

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

    /// One for all contexts, which is less than the kernel has.
    fn node() -> u32 {
        assert!(cpu::masks().preempt > 0, "a preemptible waiter queues");
        cpu::number() as u32
    }

    fn with_node<R>(cpu: u32, f: impl FnOnce(&Word<u32>) -> R) -> R {
        f(&Word::named(cpu::node(cpu as usize)))
    }

    fn with_notes<R>(f: impl FnOnce(&mut c::psrwlock_notes) -> R) -> R {
        // SAFETY: The notes outlive the call, and nothing else runs until `f` takes a step.
        Self::with_irqs_off(|| f(unsafe { &mut *cpu::notes() }))
    }

    fn watch(word: &Word<u32>, value: u32) -> u32 {
        if word.load(Relaxed) == value {
            wait::relax_within(SILENCE_NS);
        }
        word.load(Relaxed)
    }

    fn delay(_pauses: u32) {}

    fn relax() {
        wait::relax();
    }

    #[track_caller]
    fn sleep_until(key: Key, wait: Wait, ready: impl FnMut() -> bool) -> Result<(), GaveUp> {
        wait::sleep_until(key, wait, ready)
    }

    #[track_caller]
    fn wake_all(key: Key) {
        wait::wake_all(key);
    }

    #[track_caller]
    fn wake_one(key: Key) {
        wait::wake_one(key);
    }

    fn current_task() -> usize {
        sched::current_task()
    }

    fn is_running(task: usize) -> bool {
        sched::is_running(task)
    }

    fn need_resched(_spin: &mut Option<usize>) -> bool {
        machine::policy()
            .need_resched
            .unwrap_or_else(sched::is_cpu_wanted)
    }

    fn shares_its_cpu() -> bool {
        !sched::is_realtime()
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
