// SPDX-License-Identifier: GPL-2.0

//! The guards of a [`PsRwLock`].

use crate::algorithm::map::Context;
use crate::algorithm::masks::Masks;
use crate::algorithm::platform::Platform;
use crate::linux::Linux;
use crate::lock::PsRwLock;
use crate::untyped::Place;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ops::{Deref, DerefMut};
use core::pin::Pin;

/// A guard undoes what was done to its CPU and task, so it may not move to another.
pub(crate) type NotSend = PhantomData<*mut ()>;

/// Keeps preemption off for as long as it lives, except on `PREEMPT_RT`, where the lock may sleep.
pub(crate) struct PreemptOff(NotSend);

impl PreemptOff {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        if !cfg!(CONFIG_PREEMPT_RT) {
            Linux::preempt_disable();
        }
        Self(PhantomData)
    }

    /// # Safety
    ///
    /// The caller must have disabled preemption, and must leave it to the result to enable it.
    #[cfg(not(CONFIG_PREEMPT_RT))]
    #[inline(always)]
    pub(crate) unsafe fn adopt() -> Self {
        Self(PhantomData)
    }
}

impl Drop for PreemptOff {
    #[inline(always)]
    fn drop(&mut self) {
        if !cfg!(CONFIG_PREEMPT_RT) {
            Linux::preempt_enable();
        }
    }
}

/// Shared access to the data of a [`PsRwLock`], until it is dropped.
///
/// # Invariants
///
/// The guard holds `lock` for reading, and is counted in `place`.
#[must_use = "the lock is released at once if the guard is not kept"]
pub struct ReadGuard<'a, T: ?Sized, const MAP: u32> {
    lock: &'a PsRwLock<T, MAP>,
    place: Place,
    /// Dropped after the unlock.
    #[cfg_attr(CONFIG_PREEMPT_RT, allow(dead_code))]
    preempt: Option<PreemptOff>,
}

// SAFETY: A shared guard gives out nothing but `&T`.
unsafe impl<T: ?Sized + Sync, const MAP: u32> Sync for ReadGuard<'_, T, MAP> {}

impl<'a, T: ?Sized, const MAP: u32> ReadGuard<'a, T, MAP> {
    /// # Safety
    ///
    /// The caller must hand over a read section of `lock` that is counted in `place`.
    #[inline(always)]
    pub(crate) unsafe fn new(
        lock: &'a PsRwLock<T, MAP>,
        place: Place,
        preempt: Option<PreemptOff>,
    ) -> Self {
        // INVARIANT: By the contract above.
        Self {
            lock,
            place,
            preempt,
        }
    }
}

impl<T: ?Sized, const MAP: u32> Deref for ReadGuard<'_, T, MAP> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: The lock is held for reading, so there is no `&mut T`.
        unsafe { &*self.lock.data.get() }
    }
}

impl<T: ?Sized, const MAP: u32> Drop for ReadGuard<'_, T, MAP> {
    #[inline(always)]
    fn drop(&mut self) {
        #[cfg(not(CONFIG_PREEMPT_RT))]
        if let Some(preempt) = self.preempt.take() {
            return crate::any::unlock(&self.lock.inner, self.place, preempt);
        }
        self.lock.inner.read_unlock(self.place);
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
pub struct WriteGuard<'a, T: ?Sized, const MAP: u32> {
    lock: &'a PsRwLock<T, MAP>,
    masks: Masks<Linux>,
    _not_send: NotSend,
}

// SAFETY: A shared guard gives out nothing but `&T`.
unsafe impl<T: ?Sized + Sync, const MAP: u32> Sync for WriteGuard<'_, T, MAP> {}

impl<'a, T: ?Sized, const MAP: u32> WriteGuard<'a, T, MAP> {
    /// # Safety
    ///
    /// The caller must hand over a write section of `lock`, with its masks.
    #[inline(always)]
    pub(crate) unsafe fn new(lock: &'a PsRwLock<T, MAP>, masks: Masks<Linux>) -> Self {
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

impl<T: ?Sized, const MAP: u32> Deref for WriteGuard<'_, T, MAP> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: The lock is held for writing, so every reference borrows from this guard.
        unsafe { &*self.lock.data.get() }
    }
}

impl<T: ?Sized + Unpin, const MAP: u32> DerefMut for WriteGuard<'_, T, MAP> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        self.as_mut().get_mut()
    }
}

impl<T: ?Sized, const MAP: u32> Drop for WriteGuard<'_, T, MAP> {
    #[inline(always)]
    fn drop(&mut self) {
        self.lock
            .inner
            .write_unlock(PsRwLock::<T, MAP>::MAP, &mut self.masks);
    }
}
