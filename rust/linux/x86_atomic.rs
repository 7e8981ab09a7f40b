// SPDX-License-Identifier: GPL-2.0

//! The kernel's atomics on x86-64, as the single instructions that they are in C.
//!
//! The kernel's own Rust calls C for each, which would be much of what a short wait costs. Here
//! every load is an acquire, every store a release, and every change a full barrier. No block has
//! `nomem`, so each is a `barrier()` to the compiler as well.

use crate::algorithm::platform::{Atomic, Atomic32, AtomicRmw};
use core::arch::asm;
use core::cell::UnsafeCell;
use core::sync::atomic::Ordering;

/// Runs one instruction on `$word`, which it may call `[{word}]`.
macro_rules! on_word {
    ($word:expr, $($text:expr),+; $($operands:tt)*) => {
        // SAFETY: The word is live, and the instruction is one atomic access to it.
        unsafe { asm!(concat!($($text),+), word = in(reg) $word.0.get(), $($operands)* options(nostack)) }
    };
}

/// `$width` is the modifier that names a register of the size of `$int`.
macro_rules! define_atomic {
    ($name:ident, $int:ty, $width:literal) => {
        #[repr(transparent)]
        #[derive(Default)]
        pub(crate) struct $name(UnsafeCell<$int>);

        // SAFETY: Every access through a shared reference is atomic.
        unsafe impl Sync for $name {}

        impl Atomic<$int> for $name {
            #[inline(always)]
            fn load(&self, _: Ordering) -> $int {
                let value;
                on_word!(self, "mov {value:", $width, "}, [{word}]"; value = lateout(reg) value,);
                value
            }

            #[inline(always)]
            fn store(&self, value: $int, _: Ordering) {
                on_word!(self, "mov [{word}], {value:", $width, "}"; value = in(reg) value,);
            }
        }

        impl AtomicRmw<$int> for $name {
            #[inline(always)]
            fn fetch_add(&self, mut value: $int, _: Ordering) -> $int {
                on_word!(self, "lock xadd [{word}], {value:", $width, "}"; value = inout(reg) value,);
                value
            }

            #[inline(always)]
            fn cmpxchg(&self, old: $int, new: $int, _: Ordering) -> Result<$int, $int> {
                let seen;
                on_word!(self, "lock cmpxchg [{word}], {new:", $width, "}";
                    new = in(reg) new, inout("ax") old => seen,);
                if seen == old {
                    Ok(seen)
                } else {
                    Err(seen)
                }
            }
        }
    };
}

define_atomic!(AtomicU32, u32, "e");
define_atomic!(AtomicU64, u64, "r");
define_atomic!(AtomicWord, usize, "r");

impl Atomic32 for AtomicU32 {
    #[inline(always)]
    fn or(&self, bits: u32, _: Ordering) {
        on_word!(self, "lock or [{word}], {bits:e}"; bits = in(reg) bits,);
    }

    #[inline(always)]
    fn and(&self, bits: u32, _: Ordering) {
        on_word!(self, "lock and [{word}], {bits:e}"; bits = in(reg) bits,);
    }

    #[inline(always)]
    fn clear_low_byte_release(&self) {
        on_word!(self, "mov byte ptr [{word}], 0";);
    }
}
