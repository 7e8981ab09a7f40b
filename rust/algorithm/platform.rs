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

/// An [`Atomic`] that can be changed in place. Each method returns the old value.
pub(crate) trait AtomicRmw<T: Copy>: Atomic<T> {
    /// Adds to the value.
    fn fetch_add(&self, value: T, order: Ordering) -> T;

    /// Replaces the value if it is `old`. A failure orders nothing.
    fn cmpxchg(&self, old: T, new: T, order: Ordering) -> Result<T, T>;

    /// Replaces the value with what `change` makes of it, or fails if that is `None`.
    ///
    /// A failure orders nothing.
    #[inline]
    fn update(&self, order: Ordering, change: impl Fn(T) -> Option<T>) -> Result<T, T> {
        let mut old = self.load(Relaxed);
        loop {
            match self.cmpxchg(old, change(old).ok_or(old)?, order) {
                Ok(old) => return Ok(old),
                Err(now) => old = now,
            }
        }
    }

    /// Replaces the value with what `change` makes of it.
    #[inline]
    fn change(&self, order: Ordering, change: impl Fn(T) -> T) -> T {
        let (Ok(old) | Err(old)) = self.update(order, |old| Some(change(old)));
        old
    }
}

/// What else a 32-bit atomic can do.
pub(crate) trait Atomic32: AtomicRmw<u32> {
    /// Sets `bits`, in a step that never has to be retried.
    fn or(&self, bits: u32, order: Ordering);

    /// Clears all but `bits`, likewise.
    fn and(&self, bits: u32, order: Ordering);

    /// Zeroes the low 8 bits with a release store, which the caller alone may be changing.
    fn clear_low_byte_release(&self);

    /// Subtracts from the value, and returns the old one.
    #[inline(always)]
    fn fetch_sub(&self, value: u32, order: Ordering) -> u32 {
        self.fetch_add(value.wrapping_neg(), order)
    }

    /// The name under which tasks sleep until this word changes. The next three words' are free too.
    #[inline]
    fn key(&self) -> Key {
        Key(core::ptr::from_ref(self).addr())
    }
}

/// One waiter's view of a clock that all CPUs share.
pub(crate) trait Clock: Default {
    /// The time in nanoseconds. It advances with every call, even if the machine's clock does not.
    fn now(&mut self) -> u64;

    /// Whether it is `time` yet, for a loop that waits until it is.
    #[inline]
    fn has_reached(&mut self, time: u64) -> bool {
        self.now() >= time
    }
}

/// How a task sleeps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Nap {
    /// The signals that it heeds.
    pub(crate) wait: Wait,
    /// The time on the [`Clock`] at which it wakes by itself.
    pub(crate) until: Option<u64>,
    /// Sleepers are woken in order of this, and then of arrival. It is 0 where all are woken at once.
    pub(crate) rank: u64,
    /// The address of the word that names the owner of its lock, for a report that it hangs.
    pub(crate) owner: Option<Key>,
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
    /// A reader's wait became long.
    pub(crate) const READ_PARKED: Self = Self(c::PSRW_EVENT_READ_PARKED);
    /// A writer's wait became long.
    pub(crate) const WRITE_QUEUED: Self = Self(c::PSRW_EVENT_WRITE_QUEUED);
    /// A caller found the gate shut to it.
    pub(crate) const GATE_WAIT: Self = Self(c::PSRW_EVENT_GATE_WAIT);
    /// One opened it, because the lease had run out.
    pub(crate) const LEASE_EXPIRED: Self = Self(c::PSRW_EVENT_LEASE_EXPIRED);
    /// One that could have slept got in by spinning.
    pub(crate) const SPIN_WON: Self = Self(c::PSRW_EVENT_SPIN_WON);
    /// It stopped spinning, to sleep.
    pub(crate) const SPIN_LOST: Self = Self(c::PSRW_EVENT_SPIN_LOST);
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

    /// A sift found readers to wait for at the stage of `ctx`.
    pub(crate) fn stage_wait(ctx: Context) -> Self {
        Self(c::PSRW_EVENT_STAGE_WAIT + ctx as u32)
    }
}

/// A machine to run the algorithm on.
///
/// Each pair of `disable` and `enable` nests, and leaves the CPU as it found it.
pub(crate) trait Platform: Default {
    /// A 32-bit atomic.
    type Atomic: Atomic32;
    /// A 64-bit atomic.
    type Atomic64: AtomicRmw<u64>;
    /// An atomic that can hold an address.
    type AtomicWord: Atomic<usize>;
    /// The clock.
    type Clock: Clock;
    /// What [`Self::irq_disable`] keeps for [`Self::irq_enable`].
    type Irqs: Copy;

    /// The polls of a short wait before its first look at the clock, which may take a microsecond.
    const UNTIMED_POLLS: u32;

    /// The polls for which a writer holds back its claim, where it does.
    const DEFERRED_POLLS: u32;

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

    /// Runs `f` with interrupts off.
    fn with_irqs_off<R>(f: impl FnOnce() -> R) -> R;

    /// The highest context that is masked on this CPU, apart from the lock's own
    /// [`Self::preempt_disable`], which it has called once.
    fn caller_context() -> Context;
    /// Whether this is a softirq or an interrupt handler, and not a thread.
    fn in_handler() -> bool;

    /// Takes the machine's own queued spinlock, which is `word`. The caller has preemption off.
    fn queue_lock(word: &Self::Atomic);
    /// Undoes [`Self::queue_lock`].
    fn queue_unlock(word: &Self::Atomic);

    /// Gives `f` this CPU's notes, with interrupts off.
    fn with_notes<R>(f: impl FnOnce(&mut c::psrwlock_notes) -> R) -> R;

    /// Pauses in a loop that waits for another CPU.
    fn relax();
    /// Lets the time of so many `pauses` go by, whatever other CPUs do.
    #[inline]
    fn delay(pauses: u32) {
        (0..pauses).for_each(|_| Self::relax());
    }

    /// Sleeps once on `key` if it `must`, and fails if a signal that it heeds is pending instead.
    /// It may wake for no reason.
    ///
    /// The task is among the sleepers of `key` before it calls `must`. So a wakeup either finds it
    /// there, or happens before that call.
    fn sleep(key: Key, nap: Nap, must: impl FnOnce() -> bool) -> Result<(), GaveUp>;

    /// Sleeps until `ready`, or until a signal that `wait` heeds.
    #[inline(always)]
    fn sleep_until(key: Key, wait: Wait, mut ready: impl FnMut() -> bool) -> Result<(), GaveUp> {
        let nap = Nap {
            wait,
            until: None,
            rank: 0,
            owner: None,
        };
        let mut must = true;
        while must {
            Self::sleep(key, nap, || {
                must = !ready();
                must
            })?;
        }
        Ok(())
    }

    /// Wakes all that are asleep on `key`, without masking anything for long. Any context.
    fn wake_all(key: Key);
    /// Wakes the first that is asleep on `key`. Any context.
    fn wake_one(key: Key);
    /// Whether any is asleep on `key`. Any context.
    fn has_sleepers(key: Key) -> bool;

    /// A non-zero name for the current task.
    fn current_task() -> usize;
    /// Whether `task`, which may have exited, is on a CPU. A hint.
    fn is_running(task: usize) -> bool;
    /// Whether another task wants this CPU. A hint.
    fn need_resched() -> bool;
    /// Whether such a task gets the CPU as soon as preemption is on.
    fn preempts() -> bool;
    /// How often the scheduler has preempted the current task.
    fn preemptions() -> usize;
    /// Whether the current task is of a class that keeps ordinary tasks off its CPU.
    fn is_realtime() -> bool;
    /// Whether it has a signal pending that `wait` heeds.
    fn is_signalled(wait: Wait) -> bool;
    /// Whether the machine knows that a hypervisor may stop its CPUs.
    fn is_guest() -> bool;
    /// The CPUs that are online.
    fn cpus() -> u32;
    /// Whether preemptible readers spin at all before they sleep.
    fn readers_spin() -> bool;

    /// Counts an event.
    fn count(event: Event);
}
