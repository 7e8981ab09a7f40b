// SPDX-License-Identifier: GPL-2.0

//! The guards of a [`PsRwLock`].

use super::lock::PsRwLock;
use crate::algorithm::map::Context;
use crate::algorithm::masks::Masks;
use crate::backend::contract::{Backend, NotSend, PreemptOff};
use crate::backend::UntypedLock;
use crate::linux::Linux;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ops::{Deref, DerefMut};
use core::pin::Pin;

/// Shared access to the data of a [`PsRwLock`], until it is dropped.
///
/// # Invariants
///
/// The guard holds `lock` for reading, and is counted in `place`.
#[must_use = "the lock is released at once if the guard is not kept"]
pub struct ReadGuard<'a, T: ?Sized, const MAP: u32, B: Backend = UntypedLock> {
    lock: &'a PsRwLock<T, MAP, B>,
    place: B::Place,
    preempt: Option<PreemptOff>,
}

// SAFETY: A shared guard gives out nothing but `&T`.
unsafe impl<T: ?Sized + Sync, const MAP: u32, B: Backend> Sync for ReadGuard<'_, T, MAP, B> {}

impl<'a, T: ?Sized, const MAP: u32, B: Backend> ReadGuard<'a, T, MAP, B> {
    /// # Safety
    ///
    /// The caller must hand over a read section of `lock` that is counted in `place`.
    #[inline(always)]
    pub(crate) unsafe fn new(
        lock: &'a PsRwLock<T, MAP, B>,
        place: B::Place,
        preempt: Option<PreemptOff>,
    ) -> Self {
        // INVARIANT: By the contract above.
        Self {
            lock,
            place,
            preempt,
        }
    }

    #[inline]
    pub(crate) fn place(&self) -> B::Place {
        self.place
    }
}

impl<T: ?Sized, const MAP: u32, B: Backend> Deref for ReadGuard<'_, T, MAP, B> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: The lock is held for reading, so there is no `&mut T`.
        unsafe { &*self.lock.data.get() }
    }
}

impl<T: ?Sized, const MAP: u32, B: Backend> Drop for ReadGuard<'_, T, MAP, B> {
    #[inline(always)]
    fn drop(&mut self) {
        match self.preempt.take() {
            Some(preempt) => self.lock.inner.read_unlock_any(self.place, preempt),
            None => self.lock.inner.read_unlock(self.place),
        }
    }
}

/// Exclusive access to the data of a [`PsRwLock`], until it is dropped.
///
/// The map's highest reader context stays masked meanwhile. Write guards may be dropped in any
/// order, but not before a read guard that relies on their masks.
///
/// # Invariants
///
/// The guard holds `lock` for writing, and `masks` is what the lock call masked.
#[must_use = "the lock is released at once if the guard is not kept"]
pub struct WriteGuard<'a, T: ?Sized, const MAP: u32, B: Backend = UntypedLock> {
    lock: &'a PsRwLock<T, MAP, B>,
    masks: Masks<Linux>,
    _not_send: NotSend,
}

// SAFETY: A shared guard gives out nothing but `&T`.
unsafe impl<T: ?Sized + Sync, const MAP: u32, B: Backend> Sync for WriteGuard<'_, T, MAP, B> {}

impl<'a, T: ?Sized, const MAP: u32, B: Backend> WriteGuard<'a, T, MAP, B> {
    /// # Safety
    ///
    /// The caller must hand over a write section of `lock`, with its masks.
    #[inline(always)]
    pub(crate) unsafe fn new(lock: &'a PsRwLock<T, MAP, B>, masks: Masks<Linux>) -> Self {
        // INVARIANT: By the contract above.
        Self {
            lock,
            masks,
            _not_send: PhantomData,
        }
    }

    /// Gives access to data that must stay pinned.
    #[inline(always)]
    pub fn as_mut(&mut self) -> Pin<&mut T> {
        // SAFETY: The lock is held for writing, so this is the only reference. The data is pinned
        // along with the lock, and no guard gives out a plain `&mut T` unless it is `Unpin`.
        unsafe { Pin::new_unchecked(&mut *self.lock.data.get()) }
    }
}

impl<'a, T: ?Sized, const MAP: u32> WriteGuard<'a, T, MAP> {
    /// Goes on as a reader in the map's writer context, with no writer in between.
    ///
    /// The caller must have been in that context when it took the lock, and the map must have
    /// readers there.
    #[inline]
    pub fn downgrade(self) -> ReadGuard<'a, T, MAP> {
        let ctx = const { PsRwLock::<T, MAP>::reader(PsRwLock::<T, MAP>::MAP.writer()) };
        self.into_reader(Some(ctx), None)
    }

    /// Goes on as a reader of [`PsRwLock::read_any`], with no writer in between.
    #[inline]
    pub fn downgrade_any(self) -> ReadGuard<'a, T, MAP> {
        const { PsRwLock::<T, MAP>::reader(Context::NonPreemptible) };
        self.into_reader(None, Some(PreemptOff::new()))
    }

    #[inline(always)]
    fn into_reader(
        self,
        ctx: Option<Context>,
        preempt: Option<PreemptOff>,
    ) -> ReadGuard<'a, T, MAP> {
        let mut this = ManuallyDrop::new(self);
        let lock = this.lock;
        let map = PsRwLock::<T, MAP>::MAP;
        let place = lock.inner.downgrade(map, ctx, &mut this.masks);
        // SAFETY: The write section is now a read section, and `this` will not end it.
        unsafe { ReadGuard::new(lock, place, preempt) }
    }
}

impl<T: ?Sized, const MAP: u32, B: Backend> Deref for WriteGuard<'_, T, MAP, B> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: The lock is held for writing, so every reference borrows from this guard.
        unsafe { &*self.lock.data.get() }
    }
}

impl<T: ?Sized + Unpin, const MAP: u32, B: Backend> DerefMut for WriteGuard<'_, T, MAP, B> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        self.as_mut().get_mut()
    }
}

impl<T: ?Sized, const MAP: u32, B: Backend> Drop for WriteGuard<'_, T, MAP, B> {
    #[inline(always)]
    fn drop(&mut self) {
        self.lock
            .inner
            .write_unlock(PsRwLock::<T, MAP, B>::MAP, &mut self.masks);
    }
}
