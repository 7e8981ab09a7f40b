// SPDX-License-Identifier: GPL-2.0

//! The algorithm, over any [`Platform`]. The kernel and the model checker compile these same files.
//!
//! While nobody waits, a lock is its uncontended word ([`uc`]) and nothing else ([`fast`]).
//!
//! A [`reader`] or a [`writer`] that finds it busy becomes a [`waiter`]. Most waits are short, and
//! are those of `rwlock_t`. One that turns out [`long`] goes on with the caller's own masks, and may
//! [`sleep`], while the [`gate`] keeps newcomers from overtaking it. A writer then [`sift`]s: it
//! shuts out one context after another.
//!
//! Exclusion rests on the uncontended word and the sift alone. The queue and the gate only say who
//! should try next, so a waiter that has stopped can be passed over.
//!
//! The two [`scalable`] primitives build on it: the [`percpu`] lock and [`qrcu`].

pub(crate) mod fast;
pub(crate) mod gate;
pub(crate) mod long;
pub(crate) mod map;
pub(crate) mod masks;
pub(crate) mod notes;
pub(crate) mod percpu;
pub(crate) mod platform;
pub(crate) mod qrcu;
pub(crate) mod rcu_sync;
pub(crate) mod reader;
pub(crate) mod scalable;
pub(crate) mod sift;
pub(crate) mod sleep;
pub(crate) mod uc;
pub(crate) mod wait;
pub(crate) mod waiter;
pub(crate) mod writer;

use platform::Platform;

/// The words of one lock. The default value, all zeroes, is an idle lock.
///
/// This is C's `struct psrwlock_state`. A lock does not know its map: every call on one lock must
/// pass the same one.
#[repr(C)]
#[derive(Default)]
pub(crate) struct RawLock<P: Platform> {
    /// The uncontended word.
    pub(crate) uc: P::Atomic,
    /// The kernel's queued spinlock, on which short waits line up.
    pub(crate) queue: P::Atomic,
    /// A [`sift::Sift`].
    pub(crate) sift: P::Atomic64,
    /// A [`gate::Gate`].
    pub(crate) gate: P::Atomic64,
    /// The task that holds the lock for writing, on a map that lets it be preempted.
    pub(crate) owner: P::AtomicWord,
}
