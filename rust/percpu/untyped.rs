// SPDX-License-Identifier: GPL-2.0

//! A per-CPU lock without its map or data: the gate, the shared lock and lockdep, put together as
//! `<linux/percpu_psrwlock_fast.h>` does for C.

use super::slow;
use crate::algorithm::map::{Context, Map};
use crate::algorithm::masks::Masks;
use crate::algorithm::percpu::Gate;
use crate::algorithm::reader::Place;
use crate::algorithm::wait::{GaveUp, Wait};
use crate::backend::Backend;
use crate::bindings as c;
use crate::class::Class;
use crate::compat::pin_init_from_closure;
use crate::debug::{context_bits, lockdep, might_sleep};
use crate::linux::Linux;
use crate::untyped::UntypedLock;
use core::mem::{align_of, offset_of, size_of};
use kernel::error::to_result;
use kernel::ffi::c_int;
use kernel::prelude::*;
use kernel::types::Opaque;

const _: () = {
    type Raw = Gate<Linux>;
    type C = c::percpu_psrwlock_gate;

    assert!(size_of::<Raw>() == size_of::<C>() && align_of::<Raw>() == align_of::<C>());
    assert!(offset_of!(Raw, sync.state) == offset_of!(C, state));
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
            class.admit(unsafe { &*slot }.shared());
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

// SAFETY: A writer shuts the gate, waits for the readers that have passed it, and excludes the rest
// with the shared lock. Nothing in the lock belongs to a thread.
unsafe impl Backend for UntypedPercpuLock {
    type Place = Token;

    #[inline(always)]
    fn read_lock(
        &self,
        map: Map,
        ctx: Option<Context>,
        wait: Wait,
        subclass: u32,
    ) -> Result<Token, GaveUp> {
        if ctx == Some(Context::Preemptible) && wait != Wait::Never {
            might_sleep();
        }
        if self.gate().read_lock_fast() {
            self.shared()
                .record_read(map, ctx, subclass, wait == Wait::Never);
            lockdep!(__psrw_dep_acquired(self.shared()));
            return Ok(Token::PER_CPU);
        }
        match slow::__percpu_psread_lock_slow(self, map.bits(), context_bits(ctx), wait, subclass) {
            ..0 => Err(GaveUp),
            token => Ok(Token(token)),
        }
    }

    #[inline(always)]
    fn read_unlock(&self, token: Token) {
        lockdep!(__psread_dep_release(self.shared()));
        if !token.is_per_cpu() || !self.gate().read_unlock_fast() {
            slow::__percpu_psread_unlock_slow(self, token);
        }
    }

    #[inline(always)]
    fn write_lock(&self, map: Map, wait: Wait, subclass: u32) -> Result<Masks<Linux>, GaveUp> {
        if slow::__percpu_pswrite_close(self, map.bits(), wait, subclass) != 0 {
            return Err(GaveUp);
        }
        self.shared()
            .write_lock(map, wait, subclass)
            .inspect_err(|_| slow::__percpu_pswrite_reopen(self))
    }

    #[inline(always)]
    fn write_unlock(&self, map: Map, masks: &mut Masks<Linux>) {
        self.shared().write_unlock(map, masks);
        slow::__percpu_pswrite_reopen(self);
    }

    #[inline]
    fn is_contended(&self) -> bool {
        slow::__percpu_psrwlock_is_contended(self)
    }
}

impl Drop for UntypedPercpuLock {
    #[inline]
    fn drop(&mut self) {
        slow::drop_lock(self);
    }
}
