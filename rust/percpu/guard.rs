// SPDX-License-Identifier: GPL-2.0

//! The guards of a [`PercpuPsRwLock`].

use super::untyped::Token;
use super::PercpuPsRwLock;
use crate::algorithm::masks::Masks;
use crate::guard::{NotSend, PreemptOff};
use crate::linux::Linux;
use core::ops::{Deref, DerefMut};
use core::pin::Pin;

/// Shared access to the data of a [`PercpuPsRwLock`], until it is dropped.
///
/// # Invariants
///
/// The guard holds `lock` for reading, and `token` is what the lock call returned.
#[must_use = "the lock is released at once if the guard is not kept"]
pub struct PercpuReadGuard<'a, T: ?Sized, const MAP: u32> {
    pub(super) lock: &'a PercpuPsRwLock<T, MAP>,
    pub(super) token: Token,
    /// Dropped after the unlock.
    pub(super) _preempt: Option<PreemptOff>,
}

// SAFETY: A shared guard gives out nothing but `&T`.
unsafe impl<T: ?Sized + Sync, const MAP: u32> Sync for PercpuReadGuard<'_, T, MAP> {}

impl<T: ?Sized, const MAP: u32> PercpuReadGuard<'_, T, MAP> {
    /// Whether this reader got in by the fast path, and is counted on its CPU.
    #[inline]
    pub fn is_per_cpu(this: &Self) -> bool {
        this.token == Token::PER_CPU
    }
}

impl<T: ?Sized, const MAP: u32> Deref for PercpuReadGuard<'_, T, MAP> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: The lock is held for reading, so there is no `&mut T`.
        unsafe { &*self.lock.data.get() }
    }
}

impl<T: ?Sized, const MAP: u32> Drop for PercpuReadGuard<'_, T, MAP> {
    #[inline(always)]
    fn drop(&mut self) {
        self.lock.inner.read_unlock(self.token);
    }
}

/// Exclusive access to the data of a [`PercpuPsRwLock`], until it is dropped.
///
/// The map's highest reader context stays masked meanwhile. Guards may be dropped in any order.
///
/// # Invariants
///
/// The guard holds `lock` for writing, and `masks` is what the lock call masked.
#[must_use = "the lock is released at once if the guard is not kept"]
pub struct PercpuWriteGuard<'a, T: ?Sized, const MAP: u32> {
    pub(super) lock: &'a PercpuPsRwLock<T, MAP>,
    pub(super) masks: Masks<Linux>,
    pub(super) _not_send: NotSend,
}

// SAFETY: A shared guard gives out nothing but `&T`.
unsafe impl<T: ?Sized + Sync, const MAP: u32> Sync for PercpuWriteGuard<'_, T, MAP> {}

impl<T: ?Sized, const MAP: u32> PercpuWriteGuard<'_, T, MAP> {
    /// Gives access to data that must stay pinned.
    #[inline(always)]
    pub fn as_mut(&mut self) -> Pin<&mut T> {
        // SAFETY: This guard has the only reference. The data is pinned along with the lock, and
        // `deref_mut` is only for data that is `Unpin`.
        unsafe { Pin::new_unchecked(&mut *self.lock.data.get()) }
    }
}

impl<T: ?Sized, const MAP: u32> Deref for PercpuWriteGuard<'_, T, MAP> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: The lock is held for writing, so every reference borrows from this guard.
        unsafe { &*self.lock.data.get() }
    }
}

impl<T: ?Sized + Unpin, const MAP: u32> DerefMut for PercpuWriteGuard<'_, T, MAP> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        self.as_mut().get_mut()
    }
}

impl<T: ?Sized, const MAP: u32> Drop for PercpuWriteGuard<'_, T, MAP> {
    #[inline(always)]
    fn drop(&mut self) {
        let map = PercpuPsRwLock::<T, MAP>::MAP;
        self.lock.inner.write_unlock(map, &mut self.masks);
    }
}
