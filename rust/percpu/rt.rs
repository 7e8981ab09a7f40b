// SPDX-License-Identifier: GPL-2.0

//! What stands in for `untyped.rs` on `PREEMPT_RT`: the shared lock, with no gate in front.
//! `<linux/percpu_psrwlock_rt.h>` says why.

use crate::algorithm::map::{Context, Map};
use crate::algorithm::wait::{GaveUp, Wait};
use crate::class::Class;
use crate::untyped::{Place, UntypedLock};
use core::ops::Deref;
use kernel::prelude::*;

/// A reader's place in the shared lock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Token(Option<Place>);

impl Token {
    /// What no reader gets.
    pub(super) const PER_CPU: Self = Self(None);
}

/// The shared lock, whose own calls serve writers.
#[pin_data]
pub(super) struct UntypedPercpuLock {
    #[pin]
    shared: UntypedLock,
}

impl UntypedPercpuLock {
    /// Makes an idle lock. It cannot fail.
    #[inline]
    pub(super) fn new(class: &'static Class) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            shared <- UntypedLock::new(class),
        })
    }

    #[inline(always)]
    pub(super) fn read_lock(
        &self,
        map: Map,
        ctx: Option<Context>,
        wait: Wait,
        subclass: u32,
    ) -> Result<Token, GaveUp> {
        let place = match wait {
            Wait::Never => self.shared.read_trylock(map, ctx),
            _ => self.shared.read_lock(map, ctx, wait, subclass),
        }?;
        Ok(Token(Some(place)))
    }

    /// Ends the read section that a lock call returned `token` for.
    #[inline(always)]
    pub(super) fn read_unlock(&self, token: Token) {
        if let Token(Some(place)) = token {
            self.shared.read_unlock(place);
        }
    }
}

impl Deref for UntypedPercpuLock {
    type Target = UntypedLock;

    #[inline(always)]
    fn deref(&self) -> &UntypedLock {
        &self.shared
    }
}
