// SPDX-License-Identifier: GPL-2.0

//! What the per-CPU lock and QRCU need from the machine, beyond a [`Platform`].

use super::platform::Platform;

/// A machine with full memory barriers.
pub(crate) trait Fences: Platform {
    /// Orders every earlier access before every later one.
    fn fence();

    /// [`Self::fence`], right after a read-modify-write. On some machines that has been one.
    fn fence_after_rmw();
}

/// One counter for each CPU that could ever be online. Arithmetic wraps.
pub(crate) trait Counters {
    /// Adds to this CPU's counter, in a step that no interrupt can split. It orders nothing.
    fn add(&self, delta: isize);

    /// Reads the counters one after the other, and adds them up. It orders nothing.
    fn sum(&self) -> usize;
}

/// Something that can have a grace period under way.
///
/// # Safety
///
/// It must have a [`PerCpu::Head`] at the offset [`Self::HEAD`], and use that for nothing else.
pub(crate) unsafe trait Callback: 'static {
    /// Where its head is.
    const HEAD: usize;

    /// What to do then. `self` may be freed before this returns.
    fn grace_period_over(&self);
}

/// A machine that can run the per-CPU lock. It has RCU, for which any stretch of code with
/// preemption off is a read-side section.
pub(crate) trait PerCpu: Platform + 'static {
    /// Its per-CPU counters.
    type Counters: Counters;
    /// What RCU needs to remember one callback.
    type Head;

    /// Sleeps for a grace period.
    fn synchronize_rcu();

    /// Calls [`Callback::grace_period_over`] on `owner` after a grace period, perhaps in a softirq.
    ///
    /// # Safety
    ///
    /// No such call may be pending on `owner`, which must stay in place until this one is made.
    unsafe fn call_rcu<C: Callback>(owner: &C);
}
