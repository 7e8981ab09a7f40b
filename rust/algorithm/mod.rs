// SPDX-License-Identifier: GPL-2.0

//! The algorithm, over any [`Platform`]. The kernel and the model checker compile these same files.
//!
//! While no writer waits, a lock is its uncontended word ([`uc`]) and nothing else ([`fast`]).
//!
//! Writers that find it busy take turns ([`queue`]). The one whose turn it is *sifts*
//! ([`writer`]): it moves the count of the readers inside to a word of its own ([`early`]), and
//! shuts out one reader context after another. A reader that arrives meanwhile ([`reader`]) enters
//! and is counted by context if its stage has not come ([`late`]), and otherwise waits to be let
//! in right behind that writer ([`parked`]).
//!
//! Two companions build on it: a lock for readers on many CPUs ([`percpu`]), and [`qrcu`].

pub(crate) mod early;
pub(crate) mod fast;
pub(crate) mod late;
pub(crate) mod map;
pub(crate) mod masks;
pub(crate) mod notes;
pub(crate) mod parked;
pub(crate) mod percpu;
pub(crate) mod platform;
pub(crate) mod qrcu;
pub(crate) mod queue;
pub(crate) mod rcu_sync;
pub(crate) mod reader;
pub(crate) mod scalable;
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
    /// Non-zero while preemptible readers should sleep without spinning first.
    pub(crate) spin_off: P::Atomic,
    /// The task that holds the lock for writing, on a map that lets it be preempted.
    pub(crate) owner: P::AtomicWord,
    early: early::Early<P>,
    late: [late::Late<P>; 3],
    parked: parked::Parked<P>,
    queue_lock: queue::TicketLock<P>,
    /// The address of the first queued writer, or zero.
    first_writer: P::AtomicWord,
}
