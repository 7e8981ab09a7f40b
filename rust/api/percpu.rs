// SPDX-License-Identifier: GPL-2.0

//! The typed per-CPU lock.

use super::guard::{ReadGuard, WriteGuard};
use super::lock::PsRwLock;
use crate::backend::contract::Backend;
use crate::backend::UntypedPercpuLock;
use crate::linux::class::Class;
use crate::linux::compat::Wrapper;
use core::cell::UnsafeCell;
use kernel::prelude::*;

/// Creates the initialiser of a [`PercpuPsRwLock`], with a lockdep class of its own.
///
/// The arguments are the data, or its initialiser, and optionally a name for the class. The
/// initialiser fails with `ENOMEM` if there is no room for the per-CPU counters.
#[macro_export]
macro_rules! new_percpu_psrwlock {
    ($data:expr $(, $name:literal)? $(,)?) => {
        $crate::PercpuPsRwLock::new_percpu($data, $crate::static_class!($($name)?))
    };
}

/// A [`PsRwLock`] whose readers touch only their own CPU's memory while no writer is about.
///
/// Writers pay for that: the first sleeps for an RCU grace period. So the map's writer context must
/// be [`Preemptible`](crate::Context::Preemptible), and there is no `try_write`, `downgrade` or
/// `is_locked`. Dropping the lock may sleep too.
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
pub type PercpuPsRwLock<T, const MAP: u32> = PsRwLock<T, MAP, UntypedPercpuLock>;

/// The [`ReadGuard`] of a [`PercpuPsRwLock`].
pub type PercpuReadGuard<'a, T, const MAP: u32> = ReadGuard<'a, T, MAP, UntypedPercpuLock>;

/// The [`WriteGuard`] of a [`PercpuPsRwLock`].
pub type PercpuWriteGuard<'a, T, const MAP: u32> = WriteGuard<'a, T, MAP, UntypedPercpuLock>;

impl<T, const MAP: u32> PercpuPsRwLock<T, MAP> {
    /// Use [`new_percpu_psrwlock!`], which supplies the class.
    #[doc(hidden)]
    pub fn new_percpu(data: impl PinInit<T>, class: &'static Class) -> impl PinInit<Self, Error> {
        const {
            assert!(
                Self::MAP.has_sleepers(),
                "psrwlock: invalid map: the writer of a per-CPU lock must be preemptible"
            );
            assert!(
                usize::BITS == 64,
                "psrwlock: leaked guards could wrap a per-CPU lock's counters on a 32-bit machine"
            );
        }
        try_pin_init!(Self {
            inner <- UntypedPercpuLock::new(class),
            data <- UnsafeCell::pin_init(data),
        })
    }
}

impl<T: ?Sized, const MAP: u32> PercpuReadGuard<'_, T, MAP> {
    /// Whether this reader got in by the fast path, and is counted on its CPU.
    #[inline]
    pub fn is_per_cpu(this: &Self) -> bool {
        UntypedPercpuLock::is_per_cpu(this.place())
    }
}
