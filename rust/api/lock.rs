// SPDX-License-Identifier: GPL-2.0

//! The typed lock.

use super::guard::{ReadGuard, WriteGuard};
use crate::algorithm::map::Context::{self, Hardirq, NonPreemptible, Preemptible, Softirq};
use crate::algorithm::map::Map;
use crate::algorithm::wait::{GaveUp, Wait};
use crate::backend::contract::{Backend, Masked, PreemptOff};
use crate::backend::UntypedLock;
use crate::linux::class::Class;
use crate::linux::compat::Wrapper;
use core::cell::UnsafeCell;
use kernel::prelude::*;

/// Builds the context map of a [`PsRwLock`], for a constant.
///
/// `writer` is the highest context that writers run in, and `readers` are the contexts that
/// read. It is a build error if there is none, or if one is below `writer`.
#[inline]
pub const fn map(writer: Context, readers: &[Context]) -> u32 {
    Map::new(writer, readers).bits()
}

/// Creates the initialiser of a [`PsRwLock`], with a lockdep class of its own.
///
/// The arguments are the data, or its initialiser, and optionally a name for the class.
#[macro_export]
macro_rules! new_psrwlock {
    ($data:expr $(, $name:literal)? $(,)?) => {
        $crate::PsRwLock::new($data, $crate::static_class!($($name)?))
    };
}

/// A priority-sifting reader-writer lock that owns its data.
///
/// `MAP` comes from [`map`], and a call in a context outside it does not compile. The compiler
/// cannot tell which context the caller is really in: lockdep checks that. A wrong one can deadlock,
/// but cannot break exclusion.
///
/// A CPU or task that already reads a lock may read it again only in a higher context.
///
/// Leave `B` out. It is there for [`PercpuPsRwLock`](crate::PercpuPsRwLock).
///
/// # Examples
///
/// ```
/// use kernel::prelude::*;
/// use psrwlock::{new_psrwlock, Context, PsRwLock};
///
/// const MAP: u32 = psrwlock::map(
///     Context::Preemptible,
///     &[Context::Preemptible, Context::Hardirq],
/// );
///
/// fn example() -> Result<u64> {
///     let table: Pin<KBox<PsRwLock<[u64; 8], MAP>>> =
///         KBox::pin_init(new_psrwlock!([0; 8], "table"), GFP_KERNEL)?;
///
///     table.write()[3] = 42;
///     let sum = table.read_interruptible()?.iter().sum();
///     Ok(sum)
/// }
/// ```
#[pin_data]
pub struct PsRwLock<T: ?Sized, const MAP: u32, B = UntypedLock> {
    #[pin]
    pub(crate) inner: B,
    #[pin]
    pub(crate) data: UnsafeCell<T>,
}

// SAFETY: An idle lock is tied to no task or CPU, so it can move if its data can.
unsafe impl<T: ?Sized + Send, const MAP: u32, B: Backend> Send for PsRwLock<T, MAP, B> {}

// SAFETY: Through a shared lock, threads get `&T` at the same time or `&mut T` one at a time.
unsafe impl<T: ?Sized + Send + Sync, const MAP: u32, B: Backend> Sync for PsRwLock<T, MAP, B> {}

impl<T, const MAP: u32> PsRwLock<T, MAP> {
    /// Use [`new_psrwlock!`], which supplies the class.
    #[doc(hidden)]
    pub fn new(data: impl PinInit<T>, class: &'static Class) -> impl PinInit<Self> {
        let _ = Self::MAP;
        pin_init!(Self {
            inner <- UntypedLock::new(class),
            data <- UnsafeCell::pin_init(data),
        })
    }
}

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
    pub(crate) const MAP: Map = Map::checked(MAP);

    /// In a constant, refuses to compile a read outside the map.
    pub(crate) const fn reader(ctx: Context) -> Context {
        assert!(
            Self::MAP.reads_in(ctx),
            "psrwlock: call outside the map: its context is not among the reader contexts"
        );
        ctx
    }

    /// In a constant, refuses to compile a write that signals could never end.
    const fn sleeping_writer(wait: Wait) -> Wait {
        assert!(
            Self::MAP.has_sleepers(),
            "psrwlock: call outside the map: a signal can end only a preemptible writer's wait"
        );
        assert!(
            !(cfg!(CONFIG_PREEMPT_RT)
                && Self::MAP.reads_in(Preemptible)
                && matches!(wait, Wait::Interruptible)),
            "psrwlock: on PREEMPT_RT a map with preemptible readers is a rw_semaphore, which has \
             no interruptible writer: use the killable one"
        );
        wait
    }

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
    fn read_preemptible(
        &self,
        wait: Wait,
        subclass: u32,
    ) -> Result<ReadGuard<'_, T, MAP, B>, GaveUp> {
        self.read_as(Some(const { Self::reader(Preemptible) }), wait, subclass)
    }

    #[inline(always)]
    fn write_as(&self, wait: Wait, subclass: u32) -> Result<WriteGuard<'_, T, MAP, B>, GaveUp> {
        let masks = self.inner.write_lock(Self::MAP, wait, subclass)?;
        // SAFETY: The lock was just taken for writing.
        Ok(unsafe { WriteGuard::new(self, masks) })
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
    /// until the guard is dropped. The map needs [`Context::NonPreemptible`] readers.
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

    /// Writes. It may sleep if the map's writer context is [`Context::Preemptible`]. Otherwise a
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

    /// [`Self::write`], or [`EINTR`] if a signal comes while the writer is still preemptible.
    #[inline(always)]
    pub fn write_interruptible(&self) -> Result<WriteGuard<'_, T, MAP, B>> {
        Ok(self.write_as(const { Self::sleeping_writer(Wait::Interruptible) }, 0)?)
    }

    /// [`Self::write`], or [`EINTR`] if a fatal signal comes while the writer is still preemptible.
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
    /// [`Self::write`], if nobody holds or waits for the lock. Any context may try.
    #[inline(always)]
    #[must_use = "the lock is released at once if the guard is not kept"]
    pub fn try_write(&self) -> Option<WriteGuard<'_, T, MAP>> {
        let masks = self.inner.write_trylock(Self::MAP).ok()?;
        // SAFETY: The lock was just taken for writing.
        Some(unsafe { WriteGuard::new(self, masks) })
    }

    /// Whether anybody holds the lock or is in the act of taking it.
    #[inline]
    pub fn is_locked(&self) -> bool {
        self.inner.is_locked()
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

impl From<GaveUp> for Error {
    #[inline]
    fn from(GaveUp: GaveUp) -> Self {
        EINTR
    }
}
