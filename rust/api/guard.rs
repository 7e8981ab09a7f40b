// SPDX-License-Identifier: GPL-2.0

//! The guards of a [`PsRwLock`].

use super::lock::PsRwLock;
use crate::algorithm::map::Context;
use crate::algorithm::masks::Masks;
use crate::algorithm::platform::Platform;
use crate::algorithm::wait::{GaveUp, Wait};
use crate::backend::contract::{Backend, Masked, NotSend, PreemptOff};
use crate::backend::UntypedLock;
use crate::linux::{cond_resched, need_resched, Linux};
use core::marker::PhantomData;
use core::mem::{self, ManuallyDrop};
use core::ops::{Deref, DerefMut};
use core::pin::Pin;
use core::ptr;

/// Shared access to the data of a [`PsRwLock`], until it is dropped.
///
/// It keeps masked whatever the lock relies on, so it may outlive the guard that masked that first.
///
/// # Invariants
///
/// The guard holds `lock` for reading, and is counted in `place`. If it has `preempt` and is a late
/// reader, it has forgotten a `Masked` of its context.
#[must_use = "the lock is released at once if the guard is not kept"]
pub struct ReadGuard<'a, T: ?Sized, const MAP: u32, B: Backend = UntypedLock> {
    lock: &'a PsRwLock<T, MAP, B>,
    place: B::Place,
    /// Only for the `_any` calls.
    preempt: Option<PreemptOff>,
    masked: Masked,
}

// SAFETY: A shared guard gives out nothing but `&T`.
unsafe impl<T: ?Sized + Sync, const MAP: u32, B: Backend> Sync for ReadGuard<'_, T, MAP, B> {}

impl<'a, T: ?Sized, const MAP: u32, B: Backend> ReadGuard<'a, T, MAP, B> {
    /// # Safety
    ///
    /// The caller must hand over a read section of `lock` that is counted in `place`, and is in the
    /// context of `masked`.
    #[inline(always)]
    pub(crate) unsafe fn new(
        lock: &'a PsRwLock<T, MAP, B>,
        place: B::Place,
        masked: Masked,
    ) -> Self {
        // INVARIANT: By the contract above.
        Self {
            lock,
            place,
            preempt: None,
            masked,
        }
    }

    /// For a reader in whatever context was masked.
    ///
    /// An early reader does not rely on that: a writer shuts nobody out until it has left. So the
    /// fast path need not find out what it is. But lockdep cannot tell early from late.
    ///
    /// # Safety
    ///
    /// The caller must hand over a read section of `lock` that is counted in `place`.
    #[inline(always)]
    pub(crate) unsafe fn new_any(
        lock: &'a PsRwLock<T, MAP, B>,
        place: B::Place,
        preempt: PreemptOff,
    ) -> Self {
        let late = B::late_context(place);
        mem::forget(late.map(Masked::new));
        let masked = Masked::new(match cfg!(CONFIG_DEBUG_LOCK_ALLOC) && late.is_none() {
            true => PsRwLock::<T, MAP, B>::MAP.clamp(Linux::caller_context()),
            false => Context::Preemptible,
        });
        // INVARIANT: By the contract, and the `forget` above.
        Self {
            lock,
            place,
            preempt: Some(preempt),
            masked,
        }
    }

    /// Lets a waiting writer in, or a task that wants the CPU, and then reads again. Returns whether
    /// the lock was dropped, so that the data may have changed.
    ///
    /// The caller must be able to sleep but for this guard.
    #[inline]
    pub fn cond_resched(&mut self) -> bool {
        let lock = self.lock;
        let ctx = self.preempt.is_none().then(|| self.masked.context());
        let is_preemptible = ctx == Some(Context::Preemptible);
        step_aside(self, lock.is_contended(), is_preemptible, || {
            forever(lock.read_as(ctx, Wait::Forever, 0))
        })
    }

    #[inline]
    pub(crate) fn backend(&self) -> &'a B {
        &self.lock.inner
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
        let (inner, place) = (&self.lock.inner, self.place);
        match (self.preempt.take(), B::late_context(place)) {
            (None, _) => inner.read_unlock(place),
            (Some(preempt), None) => inner.read_unlock_any(place, preempt),
            (Some(_preempt), Some(ctx)) => {
                inner.read_unlock(place);
                // SAFETY: By the type's invariants.
                drop(unsafe { Masked::adopt(ctx) });
            }
        }
    }
}

/// Exclusive access to the data of a [`PsRwLock`], until it is dropped.
///
/// The map's highest reader context stays masked meanwhile. Guards may be dropped in any order.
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

    /// Lets a waiter in, or a task that wants the CPU, and then writes again. Returns whether the
    /// lock was dropped, so that others may have seen or changed the data.
    ///
    /// The caller must be able to sleep but for this guard.
    #[inline]
    pub fn cond_resched(&mut self) -> bool {
        let lock = self.lock;
        let is_preemptible = PsRwLock::<T, MAP, B>::MAP.top() == Context::Preemptible;
        step_aside(self, lock.inner.has_waiters(), is_preemptible, || {
            forever(lock.write_as(Wait::Forever, 0))
        })
    }
}

impl<'a, T: ?Sized, const MAP: u32> WriteGuard<'a, T, MAP> {
    /// Goes on as a reader in the map's writer context, with no writer in between.
    ///
    /// The map must have readers there. That context stays masked until the result is dropped.
    #[inline]
    pub fn downgrade(self) -> ReadGuard<'a, T, MAP> {
        let ctx = const { PsRwLock::<T, MAP>::reader(PsRwLock::<T, MAP>::MAP.writer()) };
        let (lock, masked) = (self.lock, Masked::new(ctx));
        // SAFETY: The write section has become a read section in `ctx`.
        unsafe { ReadGuard::new(lock, self.into_place(Some(ctx)), masked) }
    }

    /// Goes on as a reader of [`PsRwLock::read_any`], with no writer in between.
    #[inline]
    pub fn downgrade_any(self) -> ReadGuard<'a, T, MAP> {
        const { PsRwLock::<T, MAP>::reader(Context::NonPreemptible) };
        let (lock, preempt) = (self.lock, PreemptOff::new());
        // SAFETY: The write section has become a read section.
        unsafe { ReadGuard::new_any(lock, self.into_place(None), preempt) }
    }

    #[inline(always)]
    fn into_place(self, ctx: Option<Context>) -> <UntypedLock as Backend>::Place {
        let mut this = ManuallyDrop::new(self);
        let (lock, map) = (this.lock, PsRwLock::<T, MAP>::MAP);
        lock.inner.downgrade(map, ctx, &mut this.masks)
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

/// How a guard is made.
impl<T: ?Sized, const MAP: u32, B: Backend> PsRwLock<T, MAP, B> {
    /// Reads in `ctx`, or for `None` with preemption off in whatever context is masked.
    #[inline(always)]
    pub(super) fn read_as(
        &self,
        ctx: Option<Context>,
        wait: Wait,
        subclass: u32,
    ) -> Result<ReadGuard<'_, T, MAP, B>, GaveUp> {
        if let Some(ctx) = ctx {
            let masked = Masked::new(ctx);
            let place = self.inner.read_lock(Self::MAP, Some(ctx), wait, subclass)?;
            // SAFETY: The lock was just taken for reading, in that context.
            return Ok(unsafe { ReadGuard::new(self, place, masked) });
        }
        let preempt = PreemptOff::new();
        let place = self.inner.read_lock(Self::MAP, None, wait, subclass)?;
        // SAFETY: The lock was just taken for reading.
        Ok(unsafe { ReadGuard::new_any(self, place, preempt) })
    }

    #[inline(always)]
    pub(super) fn write_as(
        &self,
        wait: Wait,
        subclass: u32,
    ) -> Result<WriteGuard<'_, T, MAP, B>, GaveUp> {
        let masks = self.inner.write_lock(Self::MAP, wait, subclass)?;
        // SAFETY: The lock was just taken for writing.
        Ok(unsafe { WriteGuard::new(self, masks) })
    }
}

/// The outcome of a [`Wait::Forever`].
#[inline(always)]
pub(super) fn forever<G>(result: Result<G, GaveUp>) -> G {
    match result {
        Ok(guard) => guard,
        Err(GaveUp) => unreachable!(),
    }
}

/// Ends the section of `guard` and begins one `again`, if somebody waits for the lock or for the CPU.
/// A holder that is preemptible can give up its CPU and keep the lock.
#[inline(always)]
fn step_aside<G>(
    guard: &mut G,
    is_contended: bool,
    is_preemptible: bool,
    again: impl FnOnce() -> G,
) -> bool {
    if is_preemptible && !is_contended {
        cond_resched();
    }
    if !is_contended && (is_preemptible || !need_resched()) {
        return false;
    }
    // SAFETY: Nothing borrows from the guard, and it is whole again before anybody can use it, since
    // a panic in the kernel does not unwind.
    unsafe {
        ptr::drop_in_place(guard);
        cond_resched();
        ptr::write(guard, again());
    }
    true
}
