// SPDX-License-Identifier: GPL-2.0

//! The plain lock in memory, as C lays it out and as the algorithm sees it.

use crate::algorithm::RawLock;
use crate::bindings as c;
use crate::linux::class::Class;
use crate::linux::compat::pin_init_from_closure;
use crate::linux::Linux;
use core::mem::{align_of, offset_of, size_of};
use kernel::prelude::PinInit;
use kernel::types::Opaque;

const _: () = {
    type Raw = RawLock<Linux>;
    type State = c::psrwlock_state;

    assert!(size_of::<Raw>() == size_of::<State>() && align_of::<Raw>() == align_of::<State>());
    assert!(offset_of!(Raw, uc) == offset_of!(State, uc));
    assert!(offset_of!(Raw, owner) == offset_of!(State, __bindgen_anon_1));
    assert!(cfg!(CONFIG_DEBUG_LOCK_ALLOC) || size_of::<c::psrwlock>() <= 32);
};

/// C's `struct psrwlock`.
///
/// # Invariants
///
/// It is initialised.
#[repr(transparent)]
pub struct UntypedLock(Opaque<c::psrwlock>);

impl UntypedLock {
    /// Makes an idle lock.
    #[inline]
    pub(crate) fn new(class: &'static Class) -> impl PinInit<Self> {
        let init = |slot: *mut Self| {
            // SAFETY: `slot` is valid for writes, and all zeroes are an idle lock.
            unsafe {
                slot.write_bytes(0, 1);
                class.admit(slot.cast());
            }
            Ok(())
        };
        // SAFETY: The closure always initialises the slot.
        unsafe { pin_init_from_closure(init) }
    }

    #[inline(always)]
    pub(crate) fn as_ptr(&self) -> *mut c::psrwlock {
        self.0.get()
    }

    #[inline(always)]
    pub(crate) fn raw(&self) -> &RawLock<Linux> {
        // SAFETY: The lock is initialised, the two layouts agree as asserted above, and a `RawLock`
        // is nothing but atomics.
        unsafe { &*(&raw const (*self.as_ptr()).state).cast() }
    }
}
