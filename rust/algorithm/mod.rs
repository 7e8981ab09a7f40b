// SPDX-License-Identifier: GPL-2.0

//! The algorithm, over any [`Platform`]. The kernel and the model checker compile these same files.
//!
//! While nobody waits, a lock is its uncontended word ([`uc`]) and nothing else ([`fast`]).
//!
//! A [`reader`] or a [`writer`] that finds it busy [`wait`]s in two ways. Most waits are [`short`],
//! and are spent in a [`queue`] with preemption off. One that turns out [`long`] goes on with the
//! caller's own masks, in [`turns`] that alternate between all waiting writers and all waiting
//! readers, and may [`sleep`]. A writer then [`sift`]s: it shuts out one context after another.
//!
//! Exclusion rests on the uncontended word and the sift alone. The queue and the turns only say who
//! should try next, so a waiter that has stopped can be passed over.
//!
//! The two [`scalable`] primitives build on it: the [`percpu`] lock and [`qrcu`].

pub(crate) mod fast;
pub(crate) mod long;
pub(crate) mod map;
pub(crate) mod masks;
pub(crate) mod notes;
pub(crate) mod percpu;
pub(crate) mod platform;
pub(crate) mod qrcu;
pub(crate) mod queue;
pub(crate) mod rcu_sync;
pub(crate) mod reader;
pub(crate) mod scalable;
pub(crate) mod short;
pub(crate) mod sift;
pub(crate) mod sleep;
pub(crate) mod turns;
pub(crate) mod uc;
pub(crate) mod wait;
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
    pub(crate) queue: queue::Queue<P>,
    /// A [`sift::Sift`].
    pub(crate) sift: P::Atomic64,
    /// A [`turns::Turns`].
    pub(crate) turns: P::Atomic64,
    /// The task that holds the lock for writing, on a map that lets it be preempted.
    pub(crate) owner: P::AtomicWord,
}
