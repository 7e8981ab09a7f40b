// SPDX-License-Identifier: GPL-2.0

//! What the lock needs in Rust, and some kernels lack.
//!
//! The rest of the crate is written for the newest series. `Kbuild` tests what the kernel has, and
//! sets the options here. `<linux/psrwlock/series.h>` is the counterpart in C.

#[cfg(not(any(PSRWLOCK_NO_ATOMIC, PSRWLOCK_X86_ATOMIC)))]
pub(crate) use kernel::sync::atomic;

#[cfg(PSRWLOCK_NO_PIN_INIT_CRATE)]
pub(crate) use kernel::init::pin_init_from_closure;
#[cfg(not(PSRWLOCK_NO_PIN_INIT_CRATE))]
pub(crate) use pin_init::pin_init_from_closure;

#[cfg(PSRWLOCK_NO_WRAPPER)]
pub(crate) use init::Wrapper;
#[cfg(not(PSRWLOCK_NO_WRAPPER))]
pub(crate) use pin_init::Wrapper;

#[cfg(PSRWLOCK_NO_WRAPPER)]
mod init {
    use super::pin_init_from_closure;
    use core::cell::UnsafeCell;
    use kernel::prelude::PinInit;

    /// A type that can be initialised in place as the `T` that it wraps.
    pub(crate) trait Wrapper<T> {
        fn pin_init<E>(value: impl PinInit<T, E>) -> impl PinInit<Self, E>;
    }

    impl<T> Wrapper<T> for UnsafeCell<T> {
        #[inline]
        fn pin_init<E>(value: impl PinInit<T, E>) -> impl PinInit<Self, E> {
            // SAFETY: An `UnsafeCell<T>` is laid out as a `T`, so its slot is one for `value`, and
            // is initialised exactly if that succeeds.
            unsafe { pin_init_from_closure(|slot: *mut Self| value.__pinned_init(slot.cast())) }
        }
    }
}

/// As much of `kernel::sync::atomic` as `linux::atomic` uses, over C's atomics.
#[cfg(PSRWLOCK_NO_ATOMIC)]
pub(crate) mod atomic {
    use crate::bindings::{self as c, psrw_order as Order};
    use core::cell::UnsafeCell;

    pub(crate) use c::{
        PSRW_ACQUIRE as Acquire, PSRW_FULL as Full, PSRW_RELAXED as Relaxed,
        PSRW_RELEASE as Release,
    };

    /// A word that only C's atomic operations touch.
    #[repr(transparent)]
    pub(crate) struct Atomic<T>(UnsafeCell<T>);

    // SAFETY: Every access through a shared reference is atomic.
    unsafe impl<T: Send> Sync for Atomic<T> {}

    impl<T> Atomic<T> {
        #[inline(always)]
        pub(crate) const fn new(value: T) -> Self {
            Self(UnsafeCell::new(value))
        }

        #[inline(always)]
        pub(crate) const fn as_ptr(&self) -> *mut T {
            self.0.get()
        }
    }

    /// Defines methods that each call a wrapper of `<linux/psrwlock/series.h>`.
    macro_rules! methods {
        ($int:ty: $($name:ident($($arg:ident),*) $(-> $result:ty)? = $wrapper:ident;)*) => {
            impl Atomic<$int> {$(
                #[inline(always)]
                pub(crate) fn $name(&self, $($arg: $int,)* order: Order) $(-> $result)? {
                    // SAFETY: The word is live, and has the size of the one that C expects.
                    unsafe { c::$wrapper(self.as_ptr().cast(), $($arg,)* order) }
                }
            )*}
        };
    }

    methods! { usize:
        load() -> usize = __psrw_compat_load_long;
        store(value) = __psrw_compat_store_long;
    }

    methods! { u32:
        load() -> u32 = __psrw_compat_load_u32;
        store(value) = __psrw_compat_store_u32;
        fetch_add(value) -> u32 = __psrw_compat_fetch_add;
        exchange_if(old, new) -> u32 = __psrw_compat_cmpxchg;
    }

    methods! { u64:
        load() -> u64 = __psrw_compat_load_u64;
        store(value) = __psrw_compat_store_u64;
        fetch_add(value) -> u64 = __psrw_compat_fetch_add_u64;
        exchange_if(old, new) -> u64 = __psrw_compat_cmpxchg_u64;
    }

    macro_rules! cmpxchg {
        ($($int:ty),*) => {$(
            impl Atomic<$int> {
                #[inline(always)]
                pub(crate) fn cmpxchg(
                    &self,
                    old: $int,
                    new: $int,
                    order: Order,
                ) -> Result<$int, $int> {
                    match self.exchange_if(old, new, order) {
                        seen if seen == old => Ok(seen),
                        seen => Err(seen),
                    }
                }
            }
        )*};
    }

    cmpxchg!(u32, u64);
}
