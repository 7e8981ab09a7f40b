// SPDX-License-Identifier: GPL-2.0

//! Every difference in Rust between the kernel versions that psrwlock supports.
//!
//! The rest of the crate is written for the main series, and takes from here what the long-term one
//! lacks. `<linux/psrwlock_compat.h>` is the counterpart in C.

#[cfg(not(PSRWLOCK_LONG_TERM))]
pub(crate) use {
    kernel::sync::atomic,
    pin_init::{pin_init_from_closure, Wrapper},
};

#[cfg(PSRWLOCK_LONG_TERM)]
pub(crate) use {init::Wrapper, kernel::init::pin_init_from_closure};

#[cfg(PSRWLOCK_LONG_TERM)]
mod init {
    use core::cell::UnsafeCell;
    use kernel::init::{pin_init_from_closure, PinInit};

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
#[cfg(PSRWLOCK_LONG_TERM)]
pub(crate) mod atomic {
    use core::cell::UnsafeCell;

    pub(crate) use Ordering::*;

    /// The kernel's orderings. Each call names one, so only one arm of its `match` is compiled.
    #[derive(Clone, Copy)]
    pub(crate) enum Ordering {
        Relaxed,
        Acquire,
        Release,
        Full,
    }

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

    /// Defines a method that calls one of the wrappers of `<linux/psrwlock_compat.h>`.
    macro_rules! method {
        ($int:ty, $name:ident $params:tt -> $result:ty { $($order:pat => $c:literal,)* }) => {
            method!(@ $int, $name $params -> $result { $($order => $c $params,)* });
        };
        (@ $int:ty, $name:ident($($param:ident),*) -> $result:ty {
            $($order:pat => $c:literal($($arg:ident),*),)*
        }) => {
            impl Atomic<$int> {
                #[inline(always)]
                pub(crate) fn $name(&self, $($param: $int,)* order: Ordering) -> $result {
                    match order {
                        $($order => {
                            extern "C" {
                                #[link_name = concat!("__psrw_compat_", $c)]
                                fn wrapper(word: *mut $int $(, $arg: $int)*) -> $result;
                            }
                            // SAFETY: The word is live, and is laid out as C's atomic of its size.
                            unsafe { wrapper(self.as_ptr() $(, $arg)*) }
                        })*
                    }
                }
            }
        };
    }

    method!(u32, load() -> u32 { Relaxed => "load_int", _ => "load_int_acquire", });
    method!(u32, store(value) -> () { Relaxed => "store_int", _ => "store_int_release", });
    method!(usize, load() -> usize { Relaxed => "load_long", _ => "load_long_acquire", });
    method!(usize, store(value) -> () { Relaxed => "store_long", _ => "store_long_release", });
    method!(u32, xchg(value) -> u32 {
        Relaxed => "xchg_relaxed", Acquire => "xchg_acquire", Release => "xchg_release",
        Full => "xchg",
    });
    method!(u32, fetch_add(value) -> u32 {
        Relaxed => "add_relaxed", Acquire => "add_acquire", Release => "add_release",
        Full => "add",
    });
    method!(u32, exchange_if(old, new) -> u32 {
        Relaxed => "cmpxchg_relaxed", Acquire => "cmpxchg_acquire", Release => "cmpxchg_release",
        Full => "cmpxchg",
    });

    impl Atomic<u32> {
        #[inline(always)]
        pub(crate) fn cmpxchg(&self, old: u32, new: u32, order: Ordering) -> Result<u32, u32> {
            match self.exchange_if(old, new, order) {
                seen if seen == old => Ok(seen),
                seen => Err(seen),
            }
        }
    }
}
