// SPDX-License-Identifier: GPL-2.0

//! A QRCU domain in memory, and the calls on it. `<linux/qrcu.h>` shares those that are out of line.

use super::debug::{lockdep, might_sleep};
use crate::algorithm::platform::{Atomic32, Key};
use crate::algorithm::qrcu::RawQrcu;
use crate::bindings as c;
use crate::linux::class::Class;
use crate::linux::Linux;
use core::mem::{align_of, offset_of, size_of, zeroed};
use kernel::types::Opaque;

const _: () = {
    type Raw = RawQrcu<Linux>;
    type State = c::qrcu_state;

    assert!(size_of::<Raw>() == size_of::<State>() && align_of::<Raw>() == align_of::<State>());
    assert!(offset_of!(Raw, counters) == offset_of!(State, counters));
    assert!(offset_of!(Raw, flips) == offset_of!(State, flips));
};

/// Half of a counter's range. Only forgotten guards can take it this far.
const TOO_MANY_READERS: u32 = 1 << 31;

/// C's `struct qrcu_struct`.
#[repr(transparent)]
pub(crate) struct UntypedQrcu(Opaque<c::qrcu_struct>);

impl UntypedQrcu {
    #[inline]
    pub(crate) const fn new(_class: &'static Class) -> Self {
        // SAFETY: It is made of integers and raw pointers, and all zeroes are an idle domain.
        let domain: c::qrcu_struct = unsafe { zeroed() };
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        let domain = {
            let mut named = domain;
            named.dep_map.name = _class.names[0];
            named.dep_map.key = _class.key.get().cast();
            named
        };
        Self(Opaque::new(domain))
    }

    #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
    #[inline(always)]
    fn as_ptr(&self) -> *mut c::qrcu_struct {
        self.0.get()
    }

    #[inline(always)]
    fn raw(&self) -> &RawQrcu<Linux> {
        // SAFETY: The domain is initialised, the two layouts agree as asserted above, and a
        // `RawQrcu` is nothing but atomics.
        unsafe { &*(&raw const (*self.0.get()).state).cast() }
    }

    /// Begins a read section, and returns the index that ends it.
    #[inline(always)]
    pub(crate) fn read_lock(&self) -> u32 {
        let (index, seen) = self.raw().read_lock();
        assert!(seen < TOO_MANY_READERS, "qrcu: too many forgotten guards");
        lockdep!(__qrcu_dep_acquire(self));
        index
    }

    #[inline(always)]
    pub(crate) fn read_unlock(&self, index: u32) {
        let raw = self.raw();
        let counter = raw.counter(index).key();
        lockdep!(__qrcu_dep_release(self));
        if raw.read_unlock(index) {
            __qrcu_wake_updater(counter.0);
        }
    }
}

#[cold]
#[inline(never)]
#[no_mangle]
extern "C" fn __qrcu_wake_updater(counter: usize) {
    RawQrcu::<Linux>::wake_updater(Key(counter));
}

#[inline(never)]
#[no_mangle]
#[link_section = ".sched.text"]
pub(crate) extern "C" fn synchronize_qrcu(domain: &UntypedQrcu) {
    might_sleep();
    lockdep!(__qrcu_dep_sync(domain));
    domain.raw().synchronize();
}
