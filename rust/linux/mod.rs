// SPDX-License-Identifier: GPL-2.0

//! The kernel as a [`Platform`], its lockdep classes, and the differences between its versions.

#[cfg(not(PSRWLOCK_X86_ATOMIC))]
mod atomic;
pub(crate) mod class;
mod clock;
pub(crate) mod compat;
mod scalable;
mod sleep;
#[cfg(PSRWLOCK_X86_ATOMIC)]
mod x86_atomic;
#[cfg(PSRWLOCK_X86_PREEMPT)]
mod x86_preempt;

use crate::algorithm::map::Context;
use crate::algorithm::platform::{Event, Key, Nap, Platform};
use crate::algorithm::wait::{GaveUp, Wait};
use crate::bindings as c;
use kernel::ffi::c_ulong;
#[cfg(PSRWLOCK_X86_ATOMIC)]
use x86_atomic as atomic;

/// The running kernel.
#[derive(Default)]
pub(crate) struct Linux;

/// How a writer turns interrupts off.
#[derive(Clone, Copy)]
pub(crate) enum Irqs {
    /// By saving the flags, which is cheapest, but right only if sections end in reverse order.
    Saved(c_ulong),
    /// By a count on the CPU, so that guards may be dropped in any order.
    Counted,
}

/// Whether the scheduler wants this CPU.
#[inline(always)]
pub(crate) fn need_resched() -> bool {
    // SAFETY: This only reads the current task's state.
    unsafe { c::__psrw_helper_need_resched() }
}

/// Lets the scheduler have this CPU, if it wants it.
#[inline(always)]
pub(crate) fn cond_resched() {
    // SAFETY: As with any call that may sleep, the kernel checks the context if it is asked to.
    unsafe { c::__psrw_helper_cond_resched() }
}

impl Platform for Linux {
    type Atomic = atomic::AtomicU32;
    type Atomic64 = atomic::AtomicU64;
    type AtomicWord = atomic::AtomicWord;
    type Clock = clock::Monotonic;
    type Irqs = Irqs;

    const UNTIMED_POLLS: u32 = 8;
    const DEFERRED_POLLS: u32 = 16;

    #[inline(always)]
    fn preempt_disable() {
        #[cfg(PSRWLOCK_X86_PREEMPT)]
        x86_preempt::disable();
        #[cfg(not(PSRWLOCK_X86_PREEMPT))]
        // SAFETY: This may be called in any context.
        unsafe {
            c::__psrw_helper_preempt_disable()
        };
    }

    #[inline(always)]
    fn preempt_enable() {
        #[cfg(not(PSRWLOCK_X86_PREEMPT))]
        use c::__psrw_helper_preempt_enable as enable;
        #[cfg(PSRWLOCK_X86_PREEMPT)]
        use x86_preempt::enable;

        // SAFETY: The algorithm calls this only to undo a `preempt_disable`.
        unsafe { enable() }
    }

    #[inline(always)]
    fn bh_disable() {
        // SAFETY: This may be called in any context.
        unsafe { c::__psrw_helper_bh_disable() }
    }

    #[inline(always)]
    fn bh_enable() {
        // SAFETY: The algorithm calls this only to undo a `bh_disable`.
        unsafe { c::__psrw_helper_bh_enable() }
    }

    #[inline(always)]
    fn irq_disable(irqs: &mut Irqs) {
        match irqs {
            // SAFETY: This may be called in any context.
            Irqs::Saved(flags) => *flags = unsafe { c::__psrw_helper_irq_save() },
            // SAFETY: This may be called in any context that can take a lock.
            Irqs::Counted => unsafe { c::__psrw_helper_irq_disable_counted() },
        }
    }

    #[inline(always)]
    fn irq_enable(irqs: Irqs) {
        match irqs {
            // SAFETY: The flags are those that `irq_disable` saved.
            Irqs::Saved(flags) => unsafe { c::__psrw_helper_irq_restore(flags) },
            // SAFETY: The algorithm calls this only to undo an `irq_disable`.
            Irqs::Counted => unsafe { c::__psrw_helper_irq_enable_counted() },
        }
    }

    fn with_irqs_off<R>(f: impl FnOnce() -> R) -> R {
        let mut irqs = Irqs::Saved(0);
        Self::irq_disable(&mut irqs);
        let result = f();
        Self::irq_enable(irqs);
        result
    }

    #[inline]
    fn caller_context() -> Context {
        // SAFETY: This only reads the state of the CPU.
        Context::from_bits(unsafe { c::__psrw_helper_caller_context() })
    }

    fn in_handler() -> bool {
        // SAFETY: This only reads the state of the CPU.
        unsafe { c::__psrw_helper_in_handler() }
    }

    #[inline]
    fn queue_lock(word: &Self::Atomic) {
        // SAFETY: The word is live and is used for nothing else, and the caller has preemption off.
        unsafe { c::__psrw_helper_queue_lock(core::ptr::from_ref(word).cast_mut().cast()) }
    }

    #[inline]
    fn queue_unlock(word: &Self::Atomic) {
        // SAFETY: The algorithm calls this only to undo a `queue_lock`.
        unsafe { c::__psrw_helper_queue_unlock(core::ptr::from_ref(word).cast_mut().cast()) }
    }

    fn with_notes<R>(f: impl FnOnce(&mut c::psrwlock_notes) -> R) -> R {
        // SAFETY: Only their own CPU writes the notes, and only here. Interrupts are off, NMIs take
        // no psrwlock, and `f` does not call back.
        Self::with_irqs_off(|| f(unsafe { &mut *c::__psrw_helper_notes() }))
    }

    #[inline]
    fn relax() {
        // SAFETY: This may be called in any context.
        unsafe { c::__psrw_helper_cpu_relax() }
    }

    #[inline(always)]
    fn sleep(key: Key, nap: Nap, must: impl FnOnce() -> bool) -> Result<(), GaveUp> {
        sleep::sleep(key, nap, must)
    }

    fn wake_all(key: Key) {
        sleep::wake_all(key);
    }

    fn wake_one(key: Key) {
        sleep::wake_one(key);
    }

    fn has_sleepers(key: Key) -> bool {
        sleep::has_sleepers(key)
    }

    #[inline(always)]
    fn current_task() -> usize {
        // SAFETY: This may be called in any context.
        unsafe { kernel::bindings::get_current() as usize }
    }

    fn is_running(task: usize) -> bool {
        // SAFETY: The helper accepts any address.
        unsafe { c::__psrw_helper_is_running(task as *mut _) }
    }

    #[inline]
    fn need_resched() -> bool {
        need_resched()
    }

    fn preempts() -> bool {
        // SAFETY: This may be called in any context.
        unsafe { c::__psrw_helper_preempts() }
    }

    fn preemptions() -> usize {
        // SAFETY: This only reads the current task's state.
        unsafe { c::__psrw_helper_preemptions() }
    }

    fn is_realtime() -> bool {
        // SAFETY: This only reads the current task's state.
        unsafe { c::__psrw_helper_is_realtime() }
    }

    fn is_signalled(wait: Wait) -> bool {
        // SAFETY: This only reads the current task's state.
        unsafe { c::__psrw_helper_is_signalled(sleep::state(wait)) }
    }

    #[inline]
    fn is_guest() -> bool {
        // SAFETY: This may be called in any context.
        cfg!(CONFIG_HYPERVISOR_GUEST) && unsafe { c::__psrw_helper_is_guest() }
    }

    fn cpus() -> u32 {
        // SAFETY: This may be called in any context.
        unsafe { c::__psrw_helper_cpus() }
    }

    fn readers_spin() -> bool {
        // SAFETY: This only reads a module parameter.
        unsafe { c::__psrw_helper_readers_spin() }
    }

    #[inline(always)]
    fn count(event: Event) {
        if cfg!(CONFIG_LOCK_EVENT_COUNTS) {
            // SAFETY: Every `Event` is below `PSRW_NR_EVENTS`.
            unsafe { c::__psrw_helper_count(event.0) }
        }
    }
}
