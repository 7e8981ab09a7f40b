// SPDX-License-Identifier: GPL-2.0

//! A pointer that QRCU protects.

use super::qrcu::{Qrcu, QrcuGuard};
use crate::bindings as c;
use core::cell::UnsafeCell;
use core::marker::PhantomData;
use core::ops::Deref;
use core::ptr::{self, NonNull};
use kernel::ffi::c_void;
use kernel::prelude::*;

/// Creates an empty [`QrcuPtr`] with a lockdep class of its own, which may be given a name. It is a
/// constant.
#[macro_export]
macro_rules! new_qrcu_ptr {
    ($($name:literal)?) => {
        $crate::QrcuPtr::new($crate::new_qrcu!($($name)?))
    };
}

/// An optional box that can be read from any context without waiting, while others replace it.
///
/// An old value goes back to the thread that replaced it, once its last reader has left. So no
/// reader ever runs a destructor, and no value is dropped in an interrupt unless its owner does so.
/// Dropping the pointer drops its value, and does not wait or sleep.
///
/// # Invariants
///
/// `value` is null or comes from [`KBox::into_raw`], and is shared only through atomic accesses. A
/// box that has been stored in it is not freed before a later grace period of `domain` has ended,
/// or `self` is dropped.
///
/// # Examples
///
/// ```
/// use kernel::prelude::*;
/// use psrwlock::{new_qrcu_ptr, QrcuPtr};
///
/// static LIMIT: QrcuPtr<u32> = new_qrcu_ptr!("limit");
///
/// fn example() -> Result {
///     LIMIT.replace(KBox::new(10, GFP_KERNEL)?);
///     assert_eq!(LIMIT.read().as_deref(), Some(&10));
///     // A static is never dropped, so empty it before the module goes.
///     LIMIT.take();
///     Ok(())
/// }
/// ```
pub struct QrcuPtr<T> {
    domain: Qrcu,
    value: UnsafeCell<*mut c_void>,
    /// Owns a box, and is invariant in `T` since a shared reference can store one.
    _owns: PhantomData<UnsafeCell<KBox<T>>>,
}

// SAFETY: Moving the pointer moves its box, and nothing else that is tied to a thread.
unsafe impl<T: Send> Send for QrcuPtr<T> {}

// SAFETY: Through a shared pointer, threads get `&T` at the same time, and each other's boxes.
unsafe impl<T: Send + Sync> Sync for QrcuPtr<T> {}

impl<T> QrcuPtr<T> {
    /// Use [`new_qrcu_ptr!`], which supplies the domain.
    #[doc(hidden)]
    pub const fn new(domain: Qrcu) -> Self {
        Self {
            domain,
            value: UnsafeCell::new(ptr::null_mut()),
            _owns: PhantomData,
        }
    }

    /// Borrows the present value, if there is one, as [`Qrcu::read`] begins a section.
    #[inline]
    #[must_use = "the section ends at once if the reference is not kept"]
    pub fn read(&self) -> Option<QrcuRef<'_, T>> {
        let section = self.domain.read();
        // SAFETY: The slot is live, and only accessed atomically. This pairs with `exchange`.
        let value = unsafe { c::__psrw_helper_load_pointer(self.value.get()) };
        // INVARIANT: The pointer was read inside `section`.
        NonNull::new(value.cast()).map(|value| QrcuRef {
            value,
            _section: section,
        })
    }

    /// Publishes `value`, and returns the old one once no reader has it.
    ///
    /// It may sleep, as [`Qrcu::synchronize`] does. Updaters need no lock among themselves.
    pub fn replace(&self, value: KBox<T>) -> Option<KBox<T>> {
        self.exchange(Some(value))
    }

    /// [`Self::replace`] with nothing.
    pub fn take(&self) -> Option<KBox<T>> {
        self.exchange(None)
    }

    fn exchange(&self, new: Option<KBox<T>>) -> Option<KBox<T>> {
        let new = new.map_or(ptr::null_mut(), KBox::into_raw);
        // SAFETY: The slot is live, and only accessed atomically. This is fully ordered, and pairs
        // with `read` and with other updaters.
        let old = unsafe { c::__psrw_helper_exchange_pointer(self.value.get(), new.cast()) };
        self.domain.synchronize();
        // SAFETY: The exchange gave `old` to us alone, and all that could have read it have left.
        unsafe { Self::into_box(old) }
    }

    /// # Safety
    ///
    /// `value` must have been in the slot, and nobody else may use it again.
    unsafe fn into_box(value: *mut c_void) -> Option<KBox<T>> {
        // SAFETY: By the type's invariant it comes from a box, which by the contract is ours.
        (!value.is_null()).then(|| unsafe { KBox::from_raw(value.cast()) })
    }
}

impl<T> Drop for QrcuPtr<T> {
    fn drop(&mut self) {
        // SAFETY: Every `QrcuRef` borrows `self`, so any that is still counted has been forgotten.
        drop(unsafe { Self::into_box(*self.value.get_mut()) });
    }
}

/// A value of a [`QrcuPtr`], which no updater gets back until this is dropped.
///
/// # Invariants
///
/// `value` was read from the pointer during `_section`.
#[must_use = "the section ends at once if the reference is not kept"]
pub struct QrcuRef<'a, T> {
    /// Not a reference, which would have to stay valid throughout a call that drops `self`.
    value: NonNull<T>,
    _section: QrcuGuard<'a>,
}

// SAFETY: A shared one gives out nothing but `&T`.
unsafe impl<T: Sync> Sync for QrcuRef<'_, T> {}

impl<T> Deref for QrcuRef<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: By the invariants of both types, the box outlasts the section.
        unsafe { self.value.as_ref() }
    }
}
