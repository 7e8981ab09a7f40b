// SPDX-License-Identifier: GPL-2.0

//! The kernel's atomics. C uses the same words, and the kernel's memory model does not cover those
//! of `core`, so only the names of the orderings come from there.

use super::compat::atomic::{self as lkmm, Acquire, Full, Relaxed, Release};
use crate::algorithm::platform::{Atomic, Atomic32, AtomicRmw};
use crate::bindings as c;
use core::sync::atomic::Ordering;

/// Calls a read-modify-write method with the kernel's counterpart of an ordering.
macro_rules! ordered {
    ($order:expr, $atomic:expr, $method:ident($($arg:expr),*)) => {
        match $order {
            Ordering::Relaxed => $atomic.$method($($arg,)* Relaxed),
            Ordering::Acquire => $atomic.$method($($arg,)* Acquire),
            Ordering::Release => $atomic.$method($($arg,)* Release),
            _ => $atomic.$method($($arg,)* Full),
        }
    };
}

macro_rules! define_atomic {
    ($name:ident, $int:ty) => {
        #[repr(transparent)]
        pub(crate) struct $name(lkmm::Atomic<$int>);

        impl Default for $name {
            #[inline(always)]
            fn default() -> Self {
                Self(lkmm::Atomic::new(0))
            }
        }

        impl Atomic<$int> for $name {
            #[inline(always)]
            fn load(&self, order: Ordering) -> $int {
                match order {
                    Ordering::Relaxed => self.0.load(Relaxed),
                    _ => self.0.load(Acquire),
                }
            }

            #[inline(always)]
            fn store(&self, value: $int, order: Ordering) {
                match order {
                    Ordering::Relaxed => self.0.store(value, Relaxed),
                    _ => self.0.store(value, Release),
                }
            }
        }
    };
}

macro_rules! define_atomic_rmw {
    ($name:ident, $int:ty) => {
        define_atomic!($name, $int);

        impl AtomicRmw<$int> for $name {
            #[inline(always)]
            fn fetch_add(&self, value: $int, order: Ordering) -> $int {
                ordered!(order, self.0, fetch_add(value))
            }

            #[inline(always)]
            fn cmpxchg(&self, old: $int, new: $int, order: Ordering) -> Result<$int, $int> {
                ordered!(order, self.0, cmpxchg(old, new))
            }
        }
    };
}

define_atomic_rmw!(AtomicU32, u32);
define_atomic_rmw!(AtomicU64, u64);
define_atomic!(AtomicWord, usize);

/// Gives `order` to an operation that returns nothing, and so has none of its own.
#[inline(always)]
fn fenced(order: Ordering, operation: impl FnOnce()) {
    if !matches!(order, Ordering::Relaxed | Ordering::Acquire) {
        // SAFETY: This may be called in any context.
        unsafe { c::__psrw_helper_mb_before_atomic() };
    }
    operation();
    if order != Ordering::Relaxed {
        // SAFETY: So may this.
        unsafe { c::__psrw_helper_mb_after_atomic() };
    }
}

impl Atomic32 for AtomicU32 {
    #[inline(always)]
    fn or(&self, bits: u32, order: Ordering) {
        // SAFETY: The pointer is to a live 32-bit word that is only ever accessed atomically.
        let or = || unsafe { c::__psrw_helper_or(self.0.as_ptr().cast(), bits) };
        fenced(order, or);
    }

    #[inline(always)]
    fn and(&self, bits: u32, order: Ordering) {
        // SAFETY: The pointer is to a live 32-bit word that is only ever accessed atomically.
        let and = || unsafe { c::__psrw_helper_and(self.0.as_ptr().cast(), bits) };
        fenced(order, and);
    }

    #[inline(always)]
    fn clear_low_byte_release(&self) {
        // SAFETY: The pointer is to a live 32-bit word that is only ever accessed atomically.
        unsafe { c::__psrw_helper_clear_low_byte_release(self.0.as_ptr().cast()) }
    }
}
