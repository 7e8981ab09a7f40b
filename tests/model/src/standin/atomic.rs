// SPDX-License-Identifier: GPL-2.0

//! The platform's atomics. Each is as big as the real one, so that C's structures fit, but holds
//! only the name of one of the machine's words.

use crate::algorithm::platform::{Atomic, Atomic32, AtomicRmw, Key};
use crate::engine::Change;
use crate::machine::word::{self, Id};
use std::cell::UnsafeCell;
use std::sync::atomic::Ordering::{self, Release};

/// Tells a name from whatever else may lie in freed memory.
const TAG: u32 = 0xa700_0000;

/// An atomic with the size and alignment of a `T`.
#[repr(C)]
pub(crate) struct Word<T>(UnsafeCell<u32>, [T; 0]);

// SAFETY: All of an execution's threads run on one thread of the host's.
unsafe impl<T> Sync for Word<T> {}

impl<T> Word<T> {
    fn name(&self) -> Option<Id> {
        // SAFETY: The pointer is from a reference. The access is volatile since a faulty lock may
        // hold that reference to a word that has been dropped.
        let name = unsafe { self.0.get().read_volatile() } ^ TAG;
        (name >> 24 == 0).then_some(Id(name as usize))
    }

    /// The machine's word.
    pub(crate) fn id(&self) -> Id {
        self.name().expect("G7: use after free")
    }
}

impl<T> Default for Word<T> {
    fn default() -> Self {
        Self(
            UnsafeCell::new(word::with_bits(8 * size_of::<T>() as u32).0 as u32 ^ TAG),
            [],
        )
    }
}

impl<T> Drop for Word<T> {
    fn drop(&mut self) {
        if let Some(id) = self.name() {
            word::free(id);
        }
        // SAFETY: The pointer is from a reference.
        unsafe { self.0.get().write_volatile(0) };
    }
}

macro_rules! impl_atomic {
    ($($int:ty),*) => {$(
        impl Atomic<$int> for Word<$int> {
            #[track_caller]
            fn load(&self, order: Ordering) -> $int {
                word::load(self.id(), order) as $int
            }

            #[track_caller]
            fn store(&self, value: $int, order: Ordering) {
                word::store(self.id(), value as u64, order);
            }
        }
    )*};
}

impl_atomic!(u32, u64, usize);

macro_rules! impl_rmw {
    ($($int:ty),*) => {$(
        impl AtomicRmw<$int> for Word<$int> {
            #[track_caller]
            fn fetch_add(&self, value: $int, order: Ordering) -> $int {
                word::change(self.id(), Change::Add(value.into()), order) as $int
            }

            #[track_caller]
            fn cmpxchg(&self, old: $int, new: $int, order: Ordering) -> Result<$int, $int> {
                let exchange = Change::Exchange { old: old.into(), new: new.into() };
                match word::change(self.id(), exchange, order) as $int {
                    found if found == old => Ok(old),
                    found => Err(found),
                }
            }
        }
    )*};
}

impl_rmw!(u32, u64);

impl Atomic32 for Word<u32> {
    #[track_caller]
    fn or(&self, bits: u32, order: Ordering) {
        word::change(self.id(), Change::Or(bits.into()), order);
    }

    #[track_caller]
    fn and(&self, bits: u32, order: Ordering) {
        word::change(self.id(), Change::And(bits.into()), order);
    }

    #[track_caller]
    fn clear_low_byte_release(&self) {
        word::change(self.id(), Change::And(!0xff), Release);
    }

    /// Not the address, which differs between executions. A lock's rooms have the keys in between.
    fn key(&self) -> Key {
        Key(self.id().0 * 4 * size_of::<u64>())
    }
}
