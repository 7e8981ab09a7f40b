// SPDX-License-Identifier: GPL-2.0

//! The per-CPU lock in memory, and the token that says where one of its readers is counted.

use crate::algorithm::map::Context;
use crate::algorithm::percpu::Gate;
use crate::algorithm::sift::Place;
use crate::backend::plain::object::UntypedLock;
use crate::bindings as c;
use crate::linux::class::Class;
use crate::linux::compat::pin_init_from_closure;
use crate::linux::Linux;
use core::mem::{align_of, offset_of, size_of};
use kernel::error::to_result;
use kernel::ffi::c_int;
use kernel::prelude::*;
use kernel::types::Opaque;

const _: () = {
    type Raw = Gate<Linux>;
    type C = c::percpu_psrwlock_gate;

    assert!(size_of::<Raw>() == size_of::<C>() && align_of::<Raw>() == align_of::<C>());
    assert!(offset_of!(Raw, state) == offset_of!(C, state));
    assert!(offset_of!(Raw, remaining) == offset_of!(C, remaining));
    assert!(offset_of!(Raw, readers) == offset_of!(C, readers));
};

/// Where a reader is counted: on the CPUs, or in some [`Place`] of the shared lock.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Token(pub(crate) c_int);

impl Token {
    /// On the CPUs.
    pub(crate) const PER_CPU: Self = Self(0);
    const EARLY: c_int = 1;
    const LATE: c_int = 2;

    pub(crate) fn shared(place: Place) -> Self {
        Self(match place {
            Place::Early => Self::EARLY,
            Place::Late(ctx) => Self::LATE + ctx as c_int,
        })
    }

    #[inline]
    pub(crate) fn is_per_cpu(self) -> bool {
        self == Self::PER_CPU
    }

    /// The place in the shared lock, if any.
    #[inline]
    pub(crate) fn place(self) -> Option<Place> {
        (!self.is_per_cpu()).then(|| match self.0 {
            Self::EARLY => Place::Early,
            late => Place::Late(Context::from_bits((late - Self::LATE) as u32)),
        })
    }
}

/// C's `struct percpu_psrwlock`.
///
/// # Invariants
///
/// It is initialised, and stays in place until it has been destroyed or dropped.
#[repr(transparent)]
pub struct UntypedPercpuLock(Opaque<c::percpu_psrwlock>);

impl UntypedPercpuLock {
    /// Makes an idle lock, or fails with [`ENOMEM`].
    #[inline]
    pub(crate) fn new(class: &'static Class) -> impl PinInit<Self, Error> {
        let init = |slot: *mut Self| {
            // SAFETY: `slot` is valid for writes.
            to_result(unsafe { c::__percpu_psrwlock_init(slot.cast()) })?;
            // SAFETY: It has just been initialised.
            unsafe { class.admit((*slot).shared().as_ptr()) };
            Ok(())
        };
        // SAFETY: The closure initialises the slot, or else leaves nothing to free.
        unsafe { pin_init_from_closure(init) }
    }

    #[inline(always)]
    pub(crate) fn as_ptr(&self) -> *mut c::percpu_psrwlock {
        self.0.get()
    }

    #[inline(always)]
    pub(crate) fn shared(&self) -> &UntypedLock {
        // SAFETY: The field is an initialised `struct psrwlock`.
        unsafe { &*(&raw const (*self.as_ptr()).shared).cast() }
    }

    #[inline(always)]
    pub(crate) fn gate(&self) -> &Gate<Linux> {
        // SAFETY: The lock is initialised, the two layouts agree as asserted above, and every field
        // of a `Gate` may change behind a shared reference.
        unsafe { &*(&raw const (*self.as_ptr()).gate).cast() }
    }
}
