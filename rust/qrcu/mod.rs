// SPDX-License-Identifier: GPL-2.0

//! QRCU domains, for Rust and for `<linux/qrcu.h>`.

mod pointer;

pub use pointer::{QrcuPtr, QrcuRef};

use crate::algorithm::platform::{Atomic32, Key};
use crate::algorithm::qrcu::RawQrcu;
use crate::backend::NotSend;
use crate::bindings as c;
use crate::class::Class;
use crate::debug::{lockdep, might_sleep};
use crate::linux::{Irqs, Linux};
use core::marker::PhantomData;
use core::mem::{align_of, offset_of, size_of, zeroed};
use kernel::types::Opaque;

const _: () = {
    type Raw = RawQrcu<Linux>;
    type State = c::qrcu_state;

    assert!(size_of::<Raw>() == size_of::<State>() && align_of::<Raw>() == align_of::<State>());
    assert!(offset_of!(Raw, counters) == offset_of!(State, counters));
    assert!(offset_of!(Raw, current) == offset_of!(State, current_index));
};

/// Half of a counter's range. Only forgotten guards can take it this far.
const TOO_MANY_READERS: u32 = 1 << 31;

/// Creates a [`Qrcu`] with a lockdep class of its own, which may be given a name. It is a constant.
#[macro_export]
macro_rules! new_qrcu {
    ($($name:literal)?) => {
        $crate::Qrcu::new($crate::static_class!($($name)?))
    };
}

/// A QRCU domain: readers that never wait, and updaters that wait for them.
///
/// It protects no data by itself. [`QrcuPtr`] is a domain with a pointer to protect.
#[repr(transparent)]
pub struct Qrcu(Opaque<c::qrcu_struct>);

// SAFETY: A domain that nobody borrows is tied to no task, CPU or address.
unsafe impl Send for Qrcu {}

// SAFETY: Its words are atomics, and lockdep does its own locking.
unsafe impl Sync for Qrcu {}

impl Qrcu {
    /// Use [`new_qrcu!`], which supplies the class.
    #[doc(hidden)]
    #[inline]
    pub const fn new(_class: &'static Class) -> Self {
        // SAFETY: It is made of integers and raw pointers, and all zeroes are an idle domain.
        let domain: c::qrcu_struct = unsafe { zeroed() };
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        let domain = {
            let mut named = domain;
            named.dep_map.name = _class.names[0];
            named.dep_map.key = _class.key.get().cast();
            named
        };
        Self(Opaque::new(domain))
    }

    #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
    #[inline(always)]
    fn as_ptr(&self) -> *mut c::qrcu_struct {
        self.0.get()
    }

    #[inline(always)]
    fn raw(&self) -> &RawQrcu<Linux> {
        // SAFETY: The domain is initialised, the two layouts agree as asserted above, and a
        // `RawQrcu` is nothing but atomics.
        unsafe { &*(&raw const (*self.0.get()).state).cast() }
    }

    /// Begins a read section, in any context but an NMI. It never waits, and sections may nest.
    ///
    /// # Panics
    ///
    /// If 2^30 guards have been forgotten. More could wrap the count while a real reader is inside.
    #[inline(always)]
    pub fn read(&self) -> QrcuGuard<'_> {
        let (index, seen) = self.raw().read_lock();
        assert!(seen < TOO_MANY_READERS, "qrcu: too many forgotten guards");
        lockdep!(__qrcu_dep_acquire(self));
        QrcuGuard {
            domain: self,
            index,
            _not_send: PhantomData,
        }
    }

    /// Sleeps until every guard that exists now has been dropped, so for ever if one is forgotten
    /// or is the caller's own. With none it returns at once.
    #[inline(always)]
    pub fn synchronize(&self) {
        synchronize_qrcu(self);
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
        let raw = self.domain.raw();
        let counter = raw.counter(self.index).key();
        lockdep!(__qrcu_dep_release(self.domain));
        if raw.read_unlock(self.index) {
            __qrcu_wake_updater(counter.0);
        }
    }
}

#[cold]
#[inline(never)]
#[no_mangle]
extern "C" fn __qrcu_wake_updater(counter: usize) {
    RawQrcu::<Linux>::wake_updater(Key(counter));
}

#[inline(never)]
#[no_mangle]
extern "C" fn synchronize_qrcu(domain: &Qrcu) {
    might_sleep();
    lockdep!(__qrcu_dep_sync(domain));
    domain.raw().synchronize(Irqs::Counted);
}
