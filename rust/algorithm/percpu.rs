// SPDX-License-Identifier: GPL-2.0

//! The per-CPU lock: a gate in front of an ordinary lock, the *shared* lock.
//!
//! While the gate is open, a reader counts itself on its CPU and never touches the shared lock. A
//! writer closes the gate, sleeps until those readers have left, and only then takes the shared
//! lock. Readers that find the gate closed read the shared lock, and are sifted there.
//!
//! Nobody joins the per-CPU readers behind a closed gate. So their sum can only fall, a writer that
//! reads the counters one by one can only overestimate it, and no stream of readers keeps it up.

use super::platform::{Event, Key};
use super::rcu_sync::RcuSync;
use super::scalable::{Counters, PerCpu};
use super::wait::{GaveUp, Wait};

/// The gate. This is C's `struct percpu_psrwlock_gate`.
///
/// `<linux/psrwlock/percpu_fast.h>` has the same fast paths for C callers.
#[repr(C)]
pub(crate) struct Gate<P: PerCpu> {
    pub(crate) sync: RcuSync<P>,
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
        let is_open = self.sync.is_idle();
        if is_open {
            self.readers.add(delta);
        }
        P::preempt_enable();
        is_open
    }

    /// Goes on from a [`Self::read_unlock_fast`] that failed. The lock may be freed meanwhile.
    pub(crate) fn read_unlock_slow(&self) {
        let key = self.readers_key();
        // Pairs with the fence in `close`.
        P::fence();
        self.readers.add(-1);
        // To ask whether a writer sleeps, we would have to touch the lock.
        P::count(Event::WAKEUP);
        P::wake_all(key);
    }

    /// Closes the gate, and sleeps until the per-CPU readers have left. It masks nothing.
    ///
    /// # Safety
    ///
    /// As for [`RcuSync::enter`].
    pub(crate) unsafe fn close(&self, wait: Wait) -> Result<(), GaveUp> {
        // SAFETY: By the contract above.
        unsafe { self.sync.enter(wait) }?;
        let is_empty = || self.readers.sum() == 0;
        if !is_empty() {
            P::sleep_until(self.readers_key(), wait, is_empty).inspect_err(|_| self.reopen())?;
        }
        // Pairs with the fence in `read_unlock_slow`: the sections that we saw end are behind us.
        P::fence();
        Ok(())
    }

    /// Undoes a successful [`Self::close`], once the caller is done with the shared lock. The gate
    /// opens a grace period or two after the last writer has called this.
    pub(crate) fn reopen(&self) {
        self.sync.exit();
    }

    /// Names the writers that wait for readers, apart from those that wait for a grace period.
    fn readers_key(&self) -> Key {
        Key(core::ptr::from_ref(&self.readers).addr())
    }
}
