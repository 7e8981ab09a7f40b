// SPDX-License-Identifier: GPL-2.0

//! Stand-ins for what the shipped files take from the kernel.

mod atomic;
mod c;
pub(crate) mod linux;
pub(crate) mod scalable;

/// The C types, as the kernel's Rust has them.
#[allow(non_camel_case_types)]
pub(crate) mod ffi {
    pub(crate) use core::ffi::{c_int, c_longlong, c_uchar, c_uint, c_void};

    pub(crate) type c_ulong = usize;
}

pub(crate) mod error {
    pub(crate) struct Error(i32);

    impl Error {
        pub(crate) fn to_errno(&self) -> i32 {
            self.0
        }
    }

    pub(crate) fn to_result(errno: i32) -> Result<(), Error> {
        (errno >= 0).then_some(()).ok_or(Error(errno))
    }

    pub(crate) mod code {
        pub(crate) const EINTR: super::Error = super::Error(-4);
    }
}

pub(crate) mod types {
    pub(crate) type Opaque<T> = core::cell::UnsafeCell<T>;
}

pub(crate) mod prelude {
    pub(crate) use super::error::Error;

    pub(crate) trait PinInit<T, E = ()> {}

    impl<T, E, F: FnOnce(*mut T) -> Result<(), E>> PinInit<T, E> for F {}

    pub(crate) unsafe fn pin_init_from_closure<T, E>(
        init: impl FnOnce(*mut T) -> Result<(), E>,
    ) -> impl PinInit<T, E> {
        init
    }
}
