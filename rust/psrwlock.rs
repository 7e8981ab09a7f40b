// SPDX-License-Identifier: GPL-2.0

//! A priority-sifting reader-writer lock, after the 2008 design by Mathieu Desnoyers.
//!
//! A writer shuts out one reader [`Context`] at a time, lowest first, and masks a context only once
//! the readers below it have left. So interrupts are off only at the very end of its wait, however
//! long a thread reads. Start at [`PsRwLock`].
//!
//! [`PercpuPsRwLock`] is for readers on many CPUs, and [`QrcuPtr`] for readers that cannot wait.
//!
//! On `PREEMPT_RT` nothing is masked, and every call here is only for code that may take a
//! `SpinLock`. `Documentation/kernels.rst` lists the differences.

// The layers, of which each imports only from those after it: `api` and `ffi`, `backend`, `linux`,
// `algorithm`, `bindings`.
//
// Other modules compile the typed interface into themselves, and can link only to what `c_shim/`
// exports. So whatever it calls must be generic, `#[inline]`, or exported.

// `Backend` bounds public types, but is not for other crates to call or implement.
#![allow(private_bounds)]
// The long-term series accepts older compilers than we do. `scripts/preflight.sh` refuses those.
#![allow(clippy::incompatible_msrv)]

// On `PREEMPT_RT` the kernel's own locks serve, and only QRCU uses the algorithm.
#[cfg_attr(CONFIG_PREEMPT_RT, allow(dead_code))]
mod algorithm;
mod api;
mod backend;
#[cfg(not(CONFIG_PREEMPT_RT))]
mod ffi;
#[cfg_attr(CONFIG_PREEMPT_RT, allow(dead_code))]
mod linux;

#[allow(
    dead_code,
    improper_ctypes,
    missing_docs,
    non_camel_case_types,
    unreachable_pub,
    clippy::all
)]
mod bindings {
    #[allow(unused_imports)]
    use kernel::bindings::{
        atomic64_t, atomic_t, bool_, callback_head, lock_class_key, rb_node, rb_root_cached, u32_,
        u64_,
    };

    pub(crate) use kernel::bindings::lockdep_map;

    #[cfg(CONFIG_PREEMPT_RT)]
    use kernel::bindings::{rw_semaphore, rwlock_t, spinlock_t};

    include!(env!("PSRWLOCK_BINDINGS"));
}

pub use algorithm::map::Context;
pub use api::guard::{ReadGuard, WriteGuard};
pub use api::lock::{map, PsRwLock};
pub use api::non_owner::NonOwnerGuard;
pub use api::percpu::{PercpuPsRwLock, PercpuReadGuard, PercpuWriteGuard};
pub use api::qrcu::{Qrcu, QrcuGuard};
pub use api::qrcu_ptr::{QrcuPtr, QrcuRef};
#[doc(hidden)]
pub use linux::class::Class;
