// SPDX-License-Identifier: GPL-2.0

//! Integers of the usual size, whose every access goes through the machine.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};

use crate::machine::cpu::{self, Access};

macro_rules! define_word {
    ($name:ident, $atomic:ty, $int:ty) => {
        #[derive(Default)]
        #[repr(transparent)]
        pub struct $name($atomic);

        // The platform takes those that the algorithm needs.
        #[allow(dead_code)]
        impl $name {
            /// A load.
            pub fn get(&self) -> $int {
                cpu::rust_access(self, Access::Load);
                self.0.load(Relaxed)
            }

            /// A store, to the bits that `change` does not keep.
            pub fn set(&self, change: impl FnOnce($int) -> $int) {
                self.change(Access::Store, change);
            }

            /// One locked instruction. Returns the old value.
            pub fn rmw(&self, change: impl FnOnce($int) -> $int) -> $int {
                self.change(Access::Rmw, change)
            }

            /// `lock cmpxchg`.
            pub fn compare_exchange(&self, old: $int, new: $int) -> Result<$int, $int> {
                cpu::rust_access(self, Access::Rmw);
                self.0.compare_exchange(old, new, Relaxed, Relaxed)
            }

            fn change(&self, kind: Access, change: impl FnOnce($int) -> $int) -> $int {
                cpu::rust_access(self, kind);
                let old = self.0.load(Relaxed);
                self.0.store(change(old), Relaxed);
                old
            }
        }
    };
}

define_word!(Word32, AtomicU32, u32);
define_word!(Word64, AtomicU64, u64);
define_word!(WordSize, AtomicUsize, usize);
