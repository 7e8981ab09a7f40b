// SPDX-License-Identifier: GPL-2.0

//! The kernel's barriers, RCU and per-CPU counters.

use super::Linux;
use crate::algorithm::scalable::{Callback, Counters, Fences, PerCpu};
use crate::bindings as c;
use kernel::bindings::callback_head;
use kernel::ffi::{c_long, c_ulong};
use kernel::types::Opaque;

impl Fences for Linux {
    #[inline(always)]
    fn fence() {
        // SAFETY: This may be called in any context.
        unsafe { c::__psrw_helper_mb() }
    }

    #[inline(always)]
    fn fence_after_rmw() {
        // SAFETY: This may be called in any context.
        unsafe { c::__psrw_helper_mb_after_atomic() }
    }
}

impl PerCpu for Linux {
    type Counters = PerCpuLong;
    type Head = Opaque<callback_head>;

    #[inline(always)]
    fn synchronize_rcu() {
        // SAFETY: Only a writer in the preemptible context comes here.
        unsafe { kernel::bindings::synchronize_rcu() }
    }

    unsafe fn call_rcu<C: Callback>(owner: &C) {
        let head = core::ptr::from_ref(owner).wrapping_byte_add(C::HEAD);
        // SAFETY: By this function's contract the head is free, and stays in place until the call.
        // The module waits for its callbacks before it goes.
        unsafe { c::__psrw_helper_call_rcu(head.cast_mut().cast(), Some(grace_period_over::<C>)) }
    }
}

/// # Safety
///
/// `head` must be one that [`PerCpu::call_rcu`] has queued for a `C`.
unsafe extern "C" fn grace_period_over<C: Callback>(head: *mut callback_head) {
    // SAFETY: The pointer was made from one to the whole `C`, which is still in place.
    unsafe { &*head.byte_sub(C::HEAD).cast::<C>() }.grace_period_over();
}

/// Counters in the kernel's per-CPU area.
///
/// # Invariants
///
/// The pointer comes from `alloc_percpu()`, and has not been freed.
#[repr(transparent)]
pub(crate) struct PerCpuLong(Opaque<*mut c_ulong>);

impl PerCpuLong {
    #[inline(always)]
    fn get(&self) -> *mut c_ulong {
        // SAFETY: The pointer is written only before the lock's first use and after its last.
        unsafe { *self.0.get() }
    }
}

impl Counters for PerCpuLong {
    #[inline(always)]
    fn add(&self, delta: isize) {
        // SAFETY: By the type's invariant.
        unsafe { c::__psrw_helper_this_cpu_add(self.get(), delta as c_long) }
    }

    fn sum(&self) -> usize {
        // SAFETY: By the type's invariant.
        unsafe { c::__psrw_helper_per_cpu_sum(self.get()) as usize }
    }
}
