// SPDX-License-Identifier: GPL-2.0

//! The machine as a [`Platform`], under the names that the shipped files use for the kernel.

use super::atomic::Word;
use crate::algorithm::map::Context;
use crate::algorithm::platform::{Event, Key, Platform};
use crate::algorithm::wait::{GaveUp, Wait};
use crate::bindings as c;
use crate::machine::{self, cpu, sched, wait};

#[derive(Default)]
pub(crate) struct Linux;

#[derive(Clone, Copy)]
pub(crate) enum Irqs {
    Saved(usize),
    Counted,
}

impl Platform for Linux {
    type Atomic = Word<u32>;
    type AtomicWord = Word<usize>;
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

    fn context() -> Context {
        let masked = cpu::masks().context();
        assert!(masked > Context::Preemptible, "the caller could migrate");
        masked
    }

    fn with_notes<R>(f: impl FnOnce(&mut c::psrwlock_notes) -> R) -> R {
        // SAFETY: The notes outlive the call, and nothing else runs until `f` takes a step.
        cpu::masked(Context::Hardirq, || f(unsafe { &mut *cpu::notes() }))
    }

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

    fn now() -> u64 {
        wait::now()
    }

    fn readers_spin() -> bool {
        machine::policy().readers_spin
    }

    fn count(event: Event) {
        machine::count(event);
    }
}
