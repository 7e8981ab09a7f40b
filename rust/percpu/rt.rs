// SPDX-License-Identifier: GPL-2.0

//! What stands in for `untyped.rs` on `PREEMPT_RT`: the shared lock, with no gate in front.
//! `<linux/percpu_psrwlock_rt.h>` says why.

use crate::algorithm::map::{Context, Map};
use crate::algorithm::masks::Masks;
use crate::algorithm::wait::{GaveUp, Wait};
use crate::backend::Backend;
use crate::class::Class;
use crate::compat::pin_init_from_closure;
use crate::linux::Linux;
use crate::untyped::{Place, UntypedLock};
use kernel::prelude::*;

/// A reader's place in the shared lock.
#[derive(Clone, Copy)]
pub(crate) struct Token(Place);

impl Token {
    #[inline]
    pub(super) fn is_per_cpu(self) -> bool {
        false
    }
}

/// The shared lock.
#[repr(transparent)]
pub struct UntypedPercpuLock {
    shared: UntypedLock,
}

impl UntypedPercpuLock {
    /// Makes an idle lock. It cannot fail.
    #[inline]
    pub(super) fn new(class: &'static Class) -> impl PinInit<Self, Error> {
        // SAFETY: As in `UntypedLock::new`, since the two types have one layout.
        unsafe {
            pin_init_from_closure(move |slot: *mut Self| UntypedLock::init(slot.cast(), class))
        }
    }
}

// SAFETY: Every call goes to the shared lock.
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
        self.shared.read_lock(map, ctx, wait, subclass).map(Token)
    }

    #[inline(always)]
    fn read_unlock(&self, Token(place): Token) {
        self.shared.read_unlock(place);
    }

    #[inline(always)]
    fn write_lock(&self, map: Map, wait: Wait, subclass: u32) -> Result<Masks<Linux>, GaveUp> {
        self.shared.write_lock(map, wait, subclass)
    }

    #[inline(always)]
    fn write_unlock(&self, map: Map, masks: &mut Masks<Linux>) {
        self.shared.write_unlock(map, masks);
    }

    #[inline]
    fn is_contended(&self) -> bool {
        self.shared.is_contended()
    }
}
