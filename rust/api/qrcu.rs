// SPDX-License-Identifier: GPL-2.0

//! QRCU domains.

use crate::backend::contract::NotSend;
use crate::backend::qrcu::{synchronize_qrcu, UntypedQrcu};
use crate::linux::class::Class;
use core::marker::PhantomData;

/// Creates a [`Qrcu`] with a lockdep class of its own, which may be given a name. It is a constant.
#[macro_export]
macro_rules! new_qrcu {
    ($($name:literal)?) => {
        $crate::Qrcu::new($crate::static_class!($($name)?))
    };
}

/// A QRCU domain: readers that never wait, and updaters that wait for them.
///
/// It protects no data by itself. [`QrcuPtr`](crate::QrcuPtr) is a domain with a pointer.
#[repr(transparent)]
pub struct Qrcu(UntypedQrcu);

// SAFETY: A domain that nobody borrows is tied to no task, CPU or address.
unsafe impl Send for Qrcu {}

// SAFETY: Its words are atomics, and lockdep does its own locking.
unsafe impl Sync for Qrcu {}

impl Qrcu {
    /// Use [`new_qrcu!`], which supplies the class.
    #[doc(hidden)]
    #[inline]
    pub const fn new(class: &'static Class) -> Self {
        Self(UntypedQrcu::new(class))
    }

    /// Begins a read section, in any context but an NMI. It never waits, and sections may nest.
    ///
    /// # Panics
    ///
    /// If 2^30 guards have been forgotten. More could wrap the count while a real reader is inside.
    #[inline(always)]
    pub fn read(&self) -> QrcuGuard<'_> {
        QrcuGuard {
            domain: self,
            index: self.0.read_lock(),
            _not_send: PhantomData,
        }
    }

    /// Sleeps until every guard that exists now has been dropped, so for ever if one is forgotten
    /// or is the caller's own. With none it returns at once.
    #[inline(always)]
    pub fn synchronize(&self) {
        synchronize_qrcu(&self.0);
    }
}

/// A read section of a [`Qrcu`]. Its holder may sleep, if it could before.
#[must_use = "the section ends at once if the guard is not kept"]
pub struct QrcuGuard<'a> {
    domain: &'a Qrcu,
    index: u32,
    /// Lockdep knows the section by its task.
    _not_send: NotSend,
}

// SAFETY: A shared guard can do nothing.
unsafe impl Sync for QrcuGuard<'_> {}

impl Drop for QrcuGuard<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.domain.0.read_unlock(self.index);
    }
}
