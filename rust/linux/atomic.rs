// SPDX-License-Identifier: GPL-2.0

//! The kernel's atomics. C uses the same words, and the kernel's memory model does not cover those
//! of `core`, so only the names of the orderings come from there.

use crate::algorithm::platform::{Atomic, AtomicRmw};
use crate::bindings as c;
use crate::compat::atomic::{self as lkmm, Acquire, Full, Relaxed, Release};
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

define_atomic!(Atomic32, u32);
define_atomic!(AtomicWord, usize);

impl AtomicRmw for Atomic32 {
    #[inline(always)]
    fn swap(&self, value: u32, order: Ordering) -> u32 {
        ordered!(order, self.0, xchg(value))
    }

    #[inline(always)]
    fn fetch_add(&self, value: u32, order: Ordering) -> u32 {
        ordered!(order, self.0, fetch_add(value))
    }

    #[inline(always)]
    fn cmpxchg(&self, old: u32, new: u32, order: Ordering) -> Result<u32, u32> {
        ordered!(order, self.0, cmpxchg(old, new))
    }

    #[inline(always)]
    fn clear_low_byte_release(&self) {
        // SAFETY: The pointer is to a live 32-bit word that is only ever accessed atomically.
        unsafe { c::__psrw_helper_clear_low_byte_release(self.0.as_ptr().cast()) }
    }
}
