// SPDX-License-Identifier: GPL-2.0

//! `preempt_disable()` and `preempt_enable()` on x86-64, without a call.
//!
//! The kernel has no Rust helper for them, so not even `CONFIG_RUST_INLINE_HELPERS` would save it.
//! `Kbuild` chooses this file only for the versions and options whose count it knows.

use crate::bindings as c;
use core::arch::asm;

extern "C" {
    /// A per-CPU count, whose top bit is clear while the scheduler wants the CPU.
    static __preempt_count: u64;
}

#[inline(always)]
pub(super) fn disable() {
    // SAFETY: This is the one instruction of C's `preempt_disable()`, on this CPU's count.
    unsafe { asm!("inc qword ptr gs:[rip + {}]", sym __preempt_count, options(nostack)) }
}

/// # Safety
///
/// The caller must have disabled preemption.
#[inline(always)]
pub(super) unsafe fn enable() {
    let must_schedule: u8;
    // SAFETY: These are the instructions of C's `preempt_enable()`, which the contract allows.
    unsafe {
        asm!(
            "dec qword ptr gs:[rip + {}]",
            "sete {}",
            sym __preempt_count,
            out(reg_byte) must_schedule,
            options(nostack),
        );
    }
    if must_schedule != 0 {
        schedule();
    }
}

#[cold]
#[inline(always)]
fn schedule() {
    // SAFETY: The count has just reached zero.
    unsafe { c::__psrw_helper_preempt_schedule() }
}
