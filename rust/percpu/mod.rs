// SPDX-License-Identifier: GPL-2.0

//! The typed per-CPU lock.

mod guard;
#[cfg(not(CONFIG_PREEMPT_RT))]
mod slow;
#[cfg_attr(CONFIG_PREEMPT_RT, path = "rt.rs")]
mod untyped;

pub use guard::{PercpuReadGuard, PercpuWriteGuard};

use crate::algorithm::map::Context::{self, Hardirq, NonPreemptible, Preemptible, Softirq};
use crate::algorithm::map::Map;
use crate::algorithm::wait::{GaveUp, Wait};
use crate::class::Class;
use crate::compat::Wrapper;
use crate::guard::PreemptOff;
use crate::lock::{forever, PsRwLock};
use core::cell::UnsafeCell;
use core::marker::PhantomData;
use kernel::prelude::*;
use untyped::UntypedPercpuLock;

/// Creates the initialiser of a [`PercpuPsRwLock`], with a lockdep class of its own.
///
/// The arguments are the data, or its initialiser, and optionally a name for the class. The
/// initialiser fails with `ENOMEM` if there is no room for the per-CPU counters.
#[macro_export]
macro_rules! new_percpu_psrwlock {
    ($data:expr $(, $name:literal)? $(,)?) => {
        $crate::PercpuPsRwLock::new($data, $crate::static_class!($($name)?))
    };
}

/// A [`PsRwLock`] whose readers touch only their own CPU's memory while no writer is about.
///
/// Writers pay for that: the first sleeps for an RCU grace period. So the map's writer context must
/// be [`Context::Preemptible`], and there is no `try_write`. Dropping the lock may sleep too.
///
/// # Examples
///
/// ```
/// use kernel::prelude::*;
/// use psrwlock::{new_percpu_psrwlock, Context, PercpuPsRwLock};
///
/// const MAP: u32 = psrwlock::map(
///     Context::Preemptible,
///     &[Context::Preemptible, Context::Hardirq],
/// );
///
/// fn example() -> Result<u32> {
///     let limit: Pin<KBox<PercpuPsRwLock<u32, MAP>>> =
///         KBox::pin_init(new_percpu_psrwlock!(10, "limit"), GFP_KERNEL)?;
///
///     *limit.write_killable()? = 20;
///     let now = *limit.read();
///     Ok(now)
/// }
/// ```
#[pin_data]
pub struct PercpuPsRwLock<T: ?Sized, const MAP: u32> {
    #[pin]
    inner: UntypedPercpuLock,
    #[pin]
    data: UnsafeCell<T>,
}

// SAFETY: An idle lock is tied to no task or CPU, so any thread that may have its data may drop it.
unsafe impl<T: ?Sized + Send, const MAP: u32> Send for PercpuPsRwLock<T, MAP> {}

// SAFETY: Through a shared lock, threads get `&T` at the same time or `&mut T` one at a time.
unsafe impl<T: ?Sized + Send + Sync, const MAP: u32> Sync for PercpuPsRwLock<T, MAP> {}

impl<T, const MAP: u32> PercpuPsRwLock<T, MAP> {
    /// Use [`new_percpu_psrwlock!`], which supplies the class.
    #[doc(hidden)]
    pub fn new(data: impl PinInit<T>, class: &'static Class) -> impl PinInit<Self, Error> {
        let _ = Self::MAP;
        try_pin_init!(Self {
            inner <- UntypedPercpuLock::new(class),
            data <- UnsafeCell::pin_init(data),
        })
    }
}

/// Defines the two read calls that a context has, whether or not it can sleep.
macro_rules! readers {
    ($ctx:ident, $read:ident, $try_read:ident) => {
        #[doc = concat!("Reads in the same context as [`PsRwLock::", stringify!($read), "`].")]
        #[inline(always)]
        pub fn $read(&self) -> PercpuReadGuard<'_, T, MAP> {
            forever(self.read_as(const { Self::reader($ctx) }, Wait::Forever, 0))
        }

        #[doc = concat!("[`Self::", stringify!($read), "`], unless it would wait.")]
        #[inline(always)]
        #[must_use = "the lock is released at once if the guard is not kept"]
        pub fn $try_read(&self) -> Option<PercpuReadGuard<'_, T, MAP>> {
            self.read_as(const { Self::reader($ctx) }, Wait::Never, 0)
                .ok()
        }
    };
}

impl<T: ?Sized, const MAP: u32> PercpuPsRwLock<T, MAP> {
    const MAP: Map = {
        assert!(
            Map::checked(MAP).has_sleepers(),
            "psrwlock: invalid map: the writer of a per-CPU lock must be preemptible"
        );
        assert!(
            usize::BITS == 64,
            "psrwlock: leaked guards could wrap a per-CPU lock's counters on a 32-bit machine"
        );
        Map::from_bits(MAP)
    };

    /// In a constant, refuses to compile a read outside the map.
    const fn reader(ctx: Context) -> Option<Context> {
        Some(PsRwLock::<T, MAP>::reader(ctx))
    }

    #[inline(always)]
    fn read_as(
        &self,
        ctx: Option<Context>,
        wait: Wait,
        subclass: u32,
    ) -> Result<PercpuReadGuard<'_, T, MAP>, GaveUp> {
        let preempt = ctx.is_none().then(PreemptOff::new);
        // INVARIANT: The lock is taken for reading here.
        Ok(PercpuReadGuard {
            token: self.inner.read_lock(Self::MAP, ctx, wait, subclass)?,
            lock: self,
            _preempt: preempt,
        })
    }

    #[inline(always)]
    fn write_as(&self, wait: Wait, subclass: u32) -> Result<PercpuWriteGuard<'_, T, MAP>, GaveUp> {
        // INVARIANT: The lock is taken for writing here.
        Ok(PercpuWriteGuard {
            masks: self.inner.write_lock(Self::MAP, wait, subclass)?,
            lock: self,
            _not_send: PhantomData,
        })
    }

    readers!(Preemptible, read, try_read);
    readers!(NonPreemptible, read_inatomic, try_read_inatomic);
    readers!(Softirq, read_bh, try_read_bh);
    readers!(Hardirq, read_irq, try_read_irq);

    /// [`Self::read`] in a lockdep subclass, which tells this lock from held ones of its class.
    #[inline(always)]
    pub fn read_nested(&self, subclass: u32) -> PercpuReadGuard<'_, T, MAP> {
        forever(self.read_as(const { Self::reader(Preemptible) }, Wait::Forever, subclass))
    }

    /// [`Self::read`], or [`EINTR`] if a signal comes first.
    #[inline(always)]
    pub fn read_interruptible(&self) -> Result<PercpuReadGuard<'_, T, MAP>> {
        Ok(self.read_as(const { Self::reader(Preemptible) }, Wait::Interruptible, 0)?)
    }

    /// [`Self::read`], or [`EINTR`] if a fatal signal comes first.
    #[inline(always)]
    pub fn read_killable(&self) -> Result<PercpuReadGuard<'_, T, MAP>> {
        Ok(self.read_as(const { Self::reader(Preemptible) }, Wait::Killable, 0)?)
    }

    /// Reads in the same context as [`PsRwLock::read_any`], with preemption off.
    #[inline(always)]
    pub fn read_any(&self) -> PercpuReadGuard<'_, T, MAP> {
        const { Self::reader(NonPreemptible) };
        forever(self.read_as(None, Wait::Forever, 0))
    }

    /// [`Self::read_any`], unless it would wait.
    #[inline(always)]
    #[must_use = "the lock is released at once if the guard is not kept"]
    pub fn try_read_any(&self) -> Option<PercpuReadGuard<'_, T, MAP>> {
        const { Self::reader(NonPreemptible) };
        self.read_as(None, Wait::Never, 0).ok()
    }

    /// Writes, from a thread that may sleep.
    #[inline(always)]
    pub fn write(&self) -> PercpuWriteGuard<'_, T, MAP> {
        self.write_nested(0)
    }

    /// [`Self::write`] in a lockdep subclass.
    #[inline(always)]
    pub fn write_nested(&self, subclass: u32) -> PercpuWriteGuard<'_, T, MAP> {
        forever(self.write_as(Wait::Forever, subclass))
    }

    /// [`Self::write`], or [`EINTR`] if a signal comes while the writer is still preemptible.
    #[inline(always)]
    pub fn write_interruptible(&self) -> Result<PercpuWriteGuard<'_, T, MAP>> {
        let wait = const { PsRwLock::<T, MAP>::sleeping_writer(Wait::Interruptible) };
        Ok(self.write_as(wait, 0)?)
    }

    /// [`Self::write`], or [`EINTR`] if a fatal signal comes while the writer is still preemptible.
    #[inline(always)]
    pub fn write_killable(&self) -> Result<PercpuWriteGuard<'_, T, MAP>> {
        Ok(self.write_as(Wait::Killable, 0)?)
    }

    /// Whether a writer waits for the lock or holds it. A long reader can poll this and step aside.
    #[inline]
    pub fn is_contended(&self) -> bool {
        self.inner.is_contended()
    }
}
