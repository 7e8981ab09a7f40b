// SPDX-License-Identifier: GPL-2.0

//! The typed lock and its map. [`super::calls`] has what can be done with it.

use crate::algorithm::map::Context::{self, Preemptible};
use crate::algorithm::map::Map;
use crate::algorithm::wait::Wait;
use crate::backend::contract::Backend;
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
    pub(super) const fn sleeping_writer(wait: Wait) -> Wait {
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
}
