// SPDX-License-Identifier: GPL-2.0

//! The lock calls of a [`PsRwLock`].

use super::guard::{forever, ReadGuard, WriteGuard};
use super::lock::PsRwLock;
use crate::algorithm::map::Context::{Hardirq, NonPreemptible, Preemptible, Softirq};
use crate::algorithm::wait::{GaveUp, Wait};
use crate::backend::contract::Backend;
use kernel::prelude::*;

/// Defines the two read calls of a context that cannot sleep.
macro_rules! atomic_readers {
    ($ctx:ident, $read:ident, $try_read:ident, $when:literal) => {
        #[doc = concat!("Reads ", $when, ". The guard keeps that context masked, whether")]
        /// or not it was before, so the caller need not.
        #[inline(always)]
        pub fn $read(&self) -> ReadGuard<'_, T, MAP, B> {
            forever(self.read_as(Some(const { Self::reader($ctx) }), Wait::Forever, 0))
        }

        #[doc = concat!("[`Self::", stringify!($read), "`], unless it would wait.")]
        #[inline(always)]
        #[must_use = "the lock is released at once if the guard is not kept"]
        pub fn $try_read(&self) -> Option<ReadGuard<'_, T, MAP, B>> {
            self.read_as(Some(const { Self::reader($ctx) }), Wait::Never, 0)
                .ok()
        }
    };
}

impl<T: ?Sized, const MAP: u32, B: Backend> PsRwLock<T, MAP, B> {
    #[inline(always)]
    fn read_preemptible(
        &self,
        wait: Wait,
        subclass: u32,
    ) -> Result<ReadGuard<'_, T, MAP, B>, GaveUp> {
        self.read_as(Some(const { Self::reader(Preemptible) }), wait, subclass)
    }

    /// Reads from a preemptible thread. It may sleep, and so may the holder of the guard.
    #[inline(always)]
    pub fn read(&self) -> ReadGuard<'_, T, MAP, B> {
        self.read_nested(0)
    }

    /// [`Self::read`] in a lockdep subclass, which tells this lock from held ones of its class.
    #[inline(always)]
    pub fn read_nested(&self, subclass: u32) -> ReadGuard<'_, T, MAP, B> {
        forever(self.read_preemptible(Wait::Forever, subclass))
    }

    /// [`Self::read`], unless it would wait.
    #[inline(always)]
    #[must_use = "the lock is released at once if the guard is not kept"]
    pub fn try_read(&self) -> Option<ReadGuard<'_, T, MAP, B>> {
        self.read_preemptible(Wait::Never, 0).ok()
    }

    /// [`Self::read`], or [`EINTR`] if a signal comes first.
    #[inline(always)]
    pub fn read_interruptible(&self) -> Result<ReadGuard<'_, T, MAP, B>> {
        Ok(self.read_preemptible(Wait::Interruptible, 0)?)
    }

    /// [`Self::read`], or [`EINTR`] if a fatal signal comes first.
    #[inline(always)]
    pub fn read_killable(&self) -> Result<ReadGuard<'_, T, MAP, B>> {
        self.read_killable_nested(0)
    }

    /// [`Self::read_killable`] in a lockdep subclass.
    #[inline(always)]
    pub fn read_killable_nested(&self, subclass: u32) -> Result<ReadGuard<'_, T, MAP, B>> {
        Ok(self.read_preemptible(Wait::Killable, subclass)?)
    }

    /// [`Self::read`], by a task that holds no other lock and may be frozen while it waits.
    #[inline(always)]
    pub fn read_freezable(&self) -> ReadGuard<'_, T, MAP, B> {
        forever(self.read_preemptible(Wait::Freezable, 0))
    }

    atomic_readers!(
        NonPreemptible,
        read_inatomic,
        try_read_inatomic,
        "with preemption off"
    );
    atomic_readers!(
        Softirq,
        read_bh,
        try_read_bh,
        "in a softirq, or with softirqs off"
    );
    atomic_readers!(
        Hardirq,
        read_irq,
        try_read_irq,
        "in an interrupt handler, or with interrupts off"
    );

    /// Reads in the highest context of the map that the caller has masked, with preemption off
    /// until the guard is dropped. The map needs [`NonPreemptible`] readers.
    #[inline(always)]
    pub fn read_any(&self) -> ReadGuard<'_, T, MAP, B> {
        self.read_any_nested(0)
    }

    /// [`Self::read_any`] in a lockdep subclass.
    #[inline(always)]
    pub fn read_any_nested(&self, subclass: u32) -> ReadGuard<'_, T, MAP, B> {
        const { Self::reader(NonPreemptible) };
        let (place, preempt) = forever(self.inner.read_lock_any(Self::MAP, subclass));
        // SAFETY: The lock was just taken for reading.
        unsafe { ReadGuard::new_any(self, place, preempt) }
    }

    /// [`Self::read_any`], unless it would wait.
    #[inline(always)]
    #[must_use = "the lock is released at once if the guard is not kept"]
    pub fn try_read_any(&self) -> Option<ReadGuard<'_, T, MAP, B>> {
        const { Self::reader(NonPreemptible) };
        self.read_as(None, Wait::Never, 0).ok()
    }

    /// Writes. It may sleep if the map's writer context is [`Preemptible`]. Otherwise a
    /// thread may come with anything masked, but a handler may not be above that context.
    #[inline(always)]
    pub fn write(&self) -> WriteGuard<'_, T, MAP, B> {
        self.write_nested(0)
    }

    /// [`Self::write`] in a lockdep subclass.
    #[inline(always)]
    pub fn write_nested(&self, subclass: u32) -> WriteGuard<'_, T, MAP, B> {
        forever(self.write_as(Wait::Forever, subclass))
    }

    /// [`Self::write`], or [`EINTR`] if a signal comes first.
    #[inline(always)]
    pub fn write_interruptible(&self) -> Result<WriteGuard<'_, T, MAP, B>> {
        Ok(self.write_as(const { Self::sleeping_writer(Wait::Interruptible) }, 0)?)
    }

    /// [`Self::write`], or [`EINTR`] if a fatal signal comes first.
    #[inline(always)]
    pub fn write_killable(&self) -> Result<WriteGuard<'_, T, MAP, B>> {
        self.write_killable_nested(0)
    }

    /// [`Self::write_killable`] in a lockdep subclass.
    #[inline(always)]
    pub fn write_killable_nested(&self, subclass: u32) -> Result<WriteGuard<'_, T, MAP, B>> {
        Ok(self.write_as(const { Self::sleeping_writer(Wait::Killable) }, subclass)?)
    }

    /// Whether a writer waits, or a reader waits for a writer. For a per-CPU lock, it is whether a
    /// writer waits or holds the lock. A long holder can poll this, or call `cond_resched` on its guard.
    #[inline]
    pub fn is_contended(&self) -> bool {
        self.inner.is_contended()
    }
}

impl<T: ?Sized, const MAP: u32> PsRwLock<T, MAP> {
    /// [`Self::write`], unless it would wait. Any context may try.
    #[inline(always)]
    #[must_use = "the lock is released at once if the guard is not kept"]
    pub fn try_write(&self) -> Option<WriteGuard<'_, T, MAP>> {
        let masks = self.inner.write_trylock(Self::MAP).ok()?;
        // SAFETY: The lock was just taken for writing.
        Some(unsafe { WriteGuard::new(self, masks) })
    }

    /// Whether anybody holds the lock, is taking it, or has waited long for it.
    #[inline]
    pub fn is_locked(&self) -> bool {
        self.inner.is_locked()
    }
}

impl From<GaveUp> for Error {
    #[inline]
    fn from(GaveUp: GaveUp) -> Self {
        EINTR
    }
}
