// SPDX-License-Identifier: GPL-2.0

//! Lockdep classes.

use crate::bindings as c;
use kernel::ffi::c_char;
use kernel::types::Opaque;

/// The lockdep class of the locks that one [`new_psrwlock!`](crate::new_psrwlock) makes.
#[cfg_attr(not(CONFIG_DEBUG_LOCK_ALLOC), allow(dead_code))]
pub struct Class {
    /// The names of the lock and of each stage, each with a final NUL.
    pub(crate) names: [*const c_char; 5],
    pub(crate) key: Opaque<c::psrwlock_class_key>,
}

// SAFETY: The names never change, and lockdep does its own locking for the key.
unsafe impl Sync for Class {}

impl Class {
    /// Makes a class, for a `static`.
    ///
    /// # Panics
    ///
    /// If a name does not end in a NUL.
    #[inline]
    pub const fn new(names: [&'static str; 5]) -> Self {
        let mut pointers = [core::ptr::null(); 5];
        let mut i = 0;
        while i < names.len() {
            assert!(matches!(names[i].as_bytes(), [.., 0]));
            pointers[i] = names[i].as_ptr().cast();
            i += 1;
        }
        Self {
            names: pointers,
            key: Opaque::uninit(),
        }
    }

    /// Puts a new lock in this class.
    ///
    /// # Safety
    ///
    /// `_lock` must be initialised, and not yet shared.
    #[inline]
    pub(crate) unsafe fn admit(&'static self, _lock: *mut c::psrwlock) {
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        // SAFETY: By the contract above, and the names and the key are static.
        unsafe {
            c::__psrw_dep_init(_lock, self.names.as_ptr(), self.key.get())
        };
    }
}

/// Defines a [`Class`] with the given name, or else with that of the source line.
#[doc(hidden)]
#[macro_export]
macro_rules! static_class {
    () => {
        $crate::static_class!(::core::concat!(::core::file!(), ":", ::core::line!()))
    };
    ($name:expr) => {{
        static CLASS: $crate::Class = $crate::Class::new([
            ::core::concat!($name, "\0"),
            ::core::concat!($name, "[p]\0"),
            ::core::concat!($name, "[np]\0"),
            ::core::concat!($name, "[bh]\0"),
            ::core::concat!($name, "[irq]\0"),
        ]);
        &CLASS
    }};
}
