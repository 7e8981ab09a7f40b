// SPDX-License-Identifier: GPL-2.0

//! Read sections that another task or a handler may end.

use super::guard::ReadGuard;
use super::lock::PsRwLock;
use crate::backend::contract::Backend;
use crate::backend::UntypedLock;
use core::ops::Deref;

/// The guard of a preemptible reader, which can be sent to another thread and dropped in any
/// context, though on `PREEMPT_RT` only with interrupts on. Lockdep checks the wait for it, but does
/// not know that it is held.
///
/// # Invariants
///
/// The section is a preemptible one, and lockdep has forgotten it.
#[must_use = "the lock is released at once if the guard is not kept"]
pub struct NonOwnerGuard<'a, T: ?Sized, const MAP: u32, B: Backend = UntypedLock>(
    ReadGuard<'a, T, MAP, B>,
);

// SAFETY: A preemptible reader masks nothing, and only lockdep ties it to its task. The guard is
// otherwise a reference to the lock, which these bounds make `Sync`.
unsafe impl<T: ?Sized + Send + Sync, const MAP: u32, B: Backend> Send
    for NonOwnerGuard<'_, T, MAP, B>
{
}

impl<T: ?Sized, const MAP: u32, B: Backend> PsRwLock<T, MAP, B> {
    /// [`Self::read`], for a section that somebody else may end.
    #[inline]
    pub fn read_non_owner(&self) -> NonOwnerGuard<'_, T, MAP, B> {
        NonOwnerGuard::new(self.read())
    }

    /// [`Self::read_non_owner`], unless it would wait. Any context may try.
    #[inline]
    #[must_use = "the lock is released at once if the guard is not kept"]
    pub fn try_read_non_owner(&self) -> Option<NonOwnerGuard<'_, T, MAP, B>> {
        self.try_read().map(NonOwnerGuard::new)
    }
}

impl<'a, T: ?Sized, const MAP: u32, B: Backend> NonOwnerGuard<'a, T, MAP, B> {
    #[inline]
    fn new(guard: ReadGuard<'a, T, MAP, B>) -> Self {
        guard.backend().disown();
        // INVARIANT: Both callers pass a preemptible reader.
        Self(guard)
    }
}

impl<T: ?Sized, const MAP: u32, B: Backend> Deref for NonOwnerGuard<'_, T, MAP, B> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: ?Sized, const MAP: u32, B: Backend> Drop for NonOwnerGuard<'_, T, MAP, B> {
    #[inline]
    fn drop(&mut self) {
        self.0.backend().adopt();
    }
}
