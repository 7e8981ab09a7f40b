// SPDX-License-Identifier: GPL-2.0

//! The calls on a per-CPU lock: the gate, the shared lock and lockdep, put together as
//! `<linux/psrwlock/percpu_fast.h>` does for C.

use super::object::{Token, UntypedPercpuLock};
use super::slow;
use crate::algorithm::map::{Context, Map};
use crate::algorithm::masks::Masks;
use crate::algorithm::wait::{GaveUp, Wait};
use crate::backend::contract::Backend;
use crate::backend::debug::{context_bits, lockdep, might_sleep};
use crate::backend::plain::object::UntypedLock;
use crate::linux::Linux;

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

    #[inline(always)]
    fn late_context(token: Token) -> Option<Context> {
        token.place().and_then(UntypedLock::late_context)
    }

    #[inline(always)]
    fn disown(&self) {
        lockdep!(__psread_dep_disown(self.shared()));
    }

    #[inline(always)]
    fn adopt(&self) {
        lockdep!(__psread_dep_adopt(self.shared()));
    }

    /// Behind a writer the gate is closed, so all who wait for it do so on the shared lock.
    #[inline]
    fn has_waiters(&self) -> bool {
        self.shared().is_contended()
    }

    #[inline]
    fn is_per_cpu(token: Token) -> bool {
        token.is_per_cpu()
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
