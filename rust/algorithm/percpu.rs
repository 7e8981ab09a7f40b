// SPDX-License-Identifier: GPL-2.0

//! The per-CPU lock: a gate in front of an ordinary lock, the *shared* lock.
//!
//! While the gate is open, a reader counts itself on its CPU and never touches the shared lock. A
//! writer closes the gate, sleeps until those readers have left, and only then takes the shared
//! lock. Readers that find the gate closed read the shared lock, and are sifted there.
//!
//! Behind a closed gate nobody changes the per-CPU counters: a reader that leaves subtracts itself
//! from one shared word. Once a grace period has made sure of that, their sum is moved to that
//! word. From then on it holds the readers that remain, and the last of them knows that it is.

use super::platform::{Atomic, Atomic32, AtomicRmw, Event};
use super::scalable::{Counters, PerCpu};
use super::wait::{GaveUp, Wait};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// Half of the positive range of [`Gate::remaining`]. Only forgotten guards can take it this far.
const TOO_MANY_READERS: isize = 1 << 30;

/// The gate. This is C's `struct percpu_psrwlock_gate`.
///
/// `<linux/psrwlock/percpu_fast.h>` has the same fast paths for C callers.
#[repr(C)]
pub(crate) struct Gate<P: PerCpu> {
    /// The word of [`super::rcu_sync`], which is zero while the gate is open.
    pub(crate) state: P::Atomic,
    /// What has to be added to the sum of `readers` to give the readers inside. It is signed.
    pub(crate) remaining: P::Atomic,
    pub(crate) head: P::Head,
    /// A reader may come on one CPU and go on another, so only the sum has a meaning.
    pub(crate) readers: P::Counters,
}

impl<P: PerCpu> Gate<P> {
    /// Enters as a per-CPU reader. If this fails, the caller reads the shared lock instead.
    #[inline(always)]
    #[must_use]
    pub(crate) fn read_lock_fast(&self) -> bool {
        self.add_if_open(1)
    }

    /// Leaves as a per-CPU reader. On success the lock may already be freed.
    #[inline(always)]
    #[must_use]
    pub(crate) fn read_unlock_fast(&self) -> bool {
        self.add_if_open(-1)
    }

    #[inline(always)]
    fn add_if_open(&self, delta: isize) -> bool {
        // Grace periods wait for this section, and that is all the ordering it has.
        P::preempt_disable();
        let is_open = self.is_open();
        if is_open {
            self.readers.add(delta);
        }
        P::preempt_enable();
        is_open
    }

    /// Goes on from a [`Self::read_unlock_fast`] that failed. The lock may be freed meanwhile.
    pub(crate) fn read_unlock_slow(&self) {
        let key = self.remaining.key();
        // Pairs with the acquire in `close`. Before `collect`, a wakeup is needless but harmless.
        if self.remaining.fetch_sub(1, Release) == 1 {
            // To ask whether a writer sleeps, we would have to touch the lock.
            P::count(Event::WAKEUP);
            P::wake_all(key);
        }
    }

    /// Closes the gate, and sleeps until the per-CPU readers have left. It masks nothing.
    ///
    /// # Safety
    ///
    /// As for [`Self::enter`].
    #[inline(always)]
    pub(crate) unsafe fn close(&self, wait: Wait) -> Result<(), GaveUp> {
        // SAFETY: By the contract above.
        unsafe { self.enter(wait) }?;
        // Pairs with the release in `read_unlock_slow`.
        let is_empty = || self.remaining.load(Acquire) == 0;
        if is_empty() {
            return Ok(());
        }
        P::sleep_until(self.remaining.key(), wait, is_empty).inspect_err(|_| self.reopen())
    }

    /// Empties the per-CPU counters into `remaining`. One caller at a time may do so, after the gate
    /// has been closed for a grace period.
    pub(super) fn collect(&self) {
        let sum = self.readers.sum() as isize;
        if sum != 0 {
            self.readers.add(sum.wrapping_neg());
            let before = self.remaining.fetch_add(sum as u32, Relaxed) as i32;
            let is_sane = sum.wrapping_add(before as isize) < TOO_MANY_READERS;
            assert!(is_sane, "psrwlock: too many forgotten guards");
        }
    }
}
