// SPDX-License-Identifier: GPL-2.0

//! All that the algorithm needs from the machine.

use super::map::Context;
use super::wait::{GaveUp, Wait};
use crate::bindings as c;
use core::sync::atomic::Ordering::{self, Relaxed};

/// An atomic integer. Arithmetic wraps. `SeqCst` is never used.
pub(crate) trait Atomic<T: Copy>: Default + Sync {
    /// Reads the value.
    fn load(&self, order: Ordering) -> T;

    /// Writes the value.
    fn store(&self, value: T, order: Ordering);
}

/// A 32-bit [`Atomic`] that can be changed in place. Each method returns the old value.
pub(crate) trait AtomicRmw: Atomic<u32> {
    /// Replaces the value.
    fn swap(&self, value: u32, order: Ordering) -> u32;

    /// Adds to the value.
    fn fetch_add(&self, value: u32, order: Ordering) -> u32;

    /// Replaces the value if it is `old`. A failure orders nothing.
    fn cmpxchg(&self, old: u32, new: u32, order: Ordering) -> Result<u32, u32>;

    /// Zeroes the low 8 bits with a release store, which the caller alone may be changing.
    fn clear_low_byte_release(&self);

    /// Subtracts from the value.
    #[inline(always)]
    fn fetch_sub(&self, value: u32, order: Ordering) -> u32 {
        self.fetch_add(value.wrapping_neg(), order)
    }

    /// Replaces the value with what `change` makes of it, or fails if that is `None`.
    ///
    /// A failure orders nothing.
    #[inline]
    fn update(&self, order: Ordering, change: impl Fn(u32) -> Option<u32>) -> Result<u32, u32> {
        let mut old = self.load(Relaxed);
        loop {
            match self.cmpxchg(old, change(old).ok_or(old)?, order) {
                Ok(old) => return Ok(old),
                Err(now) => old = now,
            }
        }
    }

    /// The name under which tasks sleep until this word changes.
    #[inline]
    fn key(&self) -> Key {
        Key(core::ptr::from_ref(self).addr())
    }
}

/// Names a set of sleepers. It is an address that nobody follows, so it may outlive its word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Key(pub usize);

/// Something worth counting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Event(pub c::psrwlock_event);

impl Event {
    /// A reader entered while a writer was sifting.
    pub(crate) const READ_LATE: Self = Self(c::PSRW_EVENT_READ_LATE);
    /// A sifting writer turned a reader away.
    pub(crate) const READ_PARKED: Self = Self(c::PSRW_EVENT_READ_PARKED);
    /// A writer let the readers that it had turned away in behind it.
    pub(crate) const READ_PHASE: Self = Self(c::PSRW_EVENT_READ_PHASE);
    /// A reader entered in such a phase.
    pub(crate) const READ_GRANTED: Self = Self(c::PSRW_EVENT_READ_GRANTED);
    /// A writer joined the queue.
    pub(crate) const WRITE_QUEUED: Self = Self(c::PSRW_EVENT_WRITE_QUEUED);
    /// A preemptible waiter's spin ended its wait.
    pub(crate) const SPIN_WON: Self = Self(c::PSRW_EVENT_SPIN_WON);
    /// A preemptible waiter spun in vain.
    pub(crate) const SPIN_LOST: Self = Self(c::PSRW_EVENT_SPIN_LOST);
    /// A writer switched a lock's reader spinning off.
    pub(crate) const SPIN_OFF: Self = Self(c::PSRW_EVENT_SPIN_OFF);
    /// A waiter went to sleep.
    pub(crate) const SLEEP: Self = Self(c::PSRW_EVENT_SLEEP);
    /// Somebody woke the sleepers on a word.
    pub(crate) const WAKEUP: Self = Self(c::PSRW_EVENT_WAKEUP);

    /// A reader in `ctx` took the slow path.
    pub(crate) fn read_slow(ctx: Context) -> Self {
        Self(c::PSRW_EVENT_READ_SLOW + ctx as u32)
    }

    /// A writer in `ctx` took the slow path.
    pub(crate) fn write_slow(ctx: Context) -> Self {
        Self(c::PSRW_EVENT_WRITE_SLOW + ctx as u32)
    }

    /// A writer found readers to wait for at the stage of `ctx`.
    pub(crate) fn stage_wait(ctx: Context) -> Self {
        Self(c::PSRW_EVENT_STAGE_WAIT + ctx as u32)
    }
}

/// A machine to run the algorithm on.
///
/// Each pair of `disable` and `enable` nests, and leaves the CPU as it found it.
pub(crate) trait Platform: Default {
    /// A 32-bit atomic.
    type Atomic: AtomicRmw;
    /// An atomic that can hold an address.
    type AtomicWord: Atomic<usize>;
    /// What [`Self::irq_disable`] keeps for [`Self::irq_enable`].
    type Irqs: Copy;

    /// How often a preemptible waiter polls before it asks again whether spinning still pays.
    const POLLS_PER_CHECK: u32;

    /// Keeps other threads off this CPU.
    fn preempt_disable();
    /// Undoes [`Self::preempt_disable`].
    fn preempt_enable();
    /// Keeps softirqs off this CPU.
    fn bh_disable();
    /// Undoes [`Self::bh_disable`].
    fn bh_enable();
    /// Keeps interrupts off this CPU.
    fn irq_disable(irqs: &mut Self::Irqs);
    /// Undoes [`Self::irq_disable`].
    fn irq_enable(irqs: Self::Irqs);

    /// The highest context that is masked on this CPU. The caller has preemption off.
    fn context() -> Context;

    /// Gives `f` this CPU's notes, with interrupts off.
    fn with_notes<R>(f: impl FnOnce(&mut c::psrwlock_notes) -> R) -> R;

    /// Pauses in a loop that waits for another CPU.
    fn relax();

    /// Sleeps until `ready`, or until a signal that `wait` heeds.
    ///
    /// The task is among the sleepers of `key` before each call of `ready`. So a
    /// [`Self::wake_all`] either wakes it, or happens before that call.
    fn sleep_until(key: Key, wait: Wait, ready: impl FnMut() -> bool) -> Result<(), GaveUp>;

    /// Wakes all that are asleep on `key`, without masking anything for long. Any context.
    fn wake_all(key: Key);

    /// A non-zero name for the current task.
    fn current_task() -> usize;
    /// Whether `task`, which may have exited, is on a CPU. A hint.
    fn is_running(task: usize) -> bool;
    /// Whether another task wants this CPU, or has taken it since the first call with this `spin`.
    /// A hint.
    fn need_resched(spin: &mut Option<usize>) -> bool;
    /// A cheap clock, in nanoseconds.
    fn now() -> u64;
    /// Whether preemptible readers spin at all before they sleep.
    fn readers_spin() -> bool;

    /// Counts an event.
    fn count(event: Event);
}
