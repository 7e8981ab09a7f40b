// SPDX-License-Identifier: GPL-2.0

//! The order in which writers get their turn to sift: first come, first served.
//!
//! Writers queue in their own context, so that no reader is shut out and no CPU goes deaf on
//! account of one that only waits in line. The queue is a ring of nodes on their stacks. Each
//! watches its own node, and may leave from any place when a signal comes.

use super::platform::{Atomic, AtomicRmw, Event, Key, Platform};
use super::uc::{QUEUED, SLOW_WRITER, WQ_ACTIVE, WRITER};
use super::wait::{GaveUp, Waiter};
use super::RawLock;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// The node is the first in the queue.
const FIRST: u32 = 1;
/// The node's writer sleeps until it is.
const SLEEPING: u32 = 2;

#[derive(Default)]
struct Node<P: Platform> {
    next: P::AtomicWord,
    prev: P::AtomicWord,
    state: P::Atomic,
}

impl<P: Platform> Node<P> {
    fn address(&self) -> usize {
        ptr::from_ref(self).expose_provenance()
    }

    /// # Safety
    ///
    /// `address` must be that of a queued node, and the caller must hold the queue's lock for as
    /// long as it uses the result. A writer takes that lock to unlink its node before it drops it.
    unsafe fn at<'a>(address: usize) -> &'a Self {
        // SAFETY: By the contract above, the node is alive.
        unsafe { &*ptr::with_exposed_provenance(address) }
    }

    fn link(&self, next: &Self) {
        self.next.store(next.address(), Relaxed);
        next.prev.store(self.address(), Relaxed);
    }
}

/// The lock on the queue's links: the next ticket in the high half, and the one being served in the
/// low. Only writers take it, and only in their own context, so no holder is interrupted by a taker.
#[repr(transparent)]
#[derive(Default)]
pub(crate) struct TicketLock<P: Platform>(P::Atomic);

impl<P: Platform> TicketLock<P> {
    fn with<R>(&self, f: impl FnOnce() -> R) -> R {
        P::preempt_disable();
        let ticket = (self.0.fetch_add(1 << u16::BITS, Relaxed) >> u16::BITS) as u16;
        // Pairs with the previous holder's release below.
        while self.0.load(Acquire) as u16 != ticket {
            P::relax();
        }
        let result = f();
        // A step that wraps the low half must not carry into the high one.
        let step = u32::from(ticket.wrapping_add(1)).wrapping_sub(ticket.into());
        // Pairs with the next holder's acquire above.
        self.0.fetch_add(step, Release);
        P::preempt_enable();
        result
    }
}

impl<P: Platform> RawLock<P> {
    /// Waits for the writers ahead of the caller to finish, and sets `SLOW_WRITER`.
    pub(super) fn take_turn(&self, waiter: &Waiter<'_, P>) -> Result<(), GaveUp> {
        let uc = self.uc.load(Relaxed);
        let is_free = |uc: u32| uc & (WRITER | SLOW_WRITER) == 0;
        // Pairs with the release in `write_unlock_fast` or `step_down`.
        let claim = || self.uc.cmpxchg(uc, uc | SLOW_WRITER, Acquire).is_ok();
        if is_free(uc) && uc & QUEUED == 0 && claim() {
            return Ok(());
        }

        P::count(Event::WRITE_QUEUED);
        let node = Node::default();
        self.queue_lock.with(|| self.enqueue(&node));
        let turn = waiter
            .until(&node.state, SLEEPING, |state| state & FIRST != 0)
            .and_then(|()| waiter.until(&self.uc, WQ_ACTIVE, is_free));
        if turn.is_ok() {
            // `QUEUED` has kept every other writer from setting either bit since we looked.
            self.uc.fetch_add(SLOW_WRITER, Relaxed);
        }
        if let Some(sleeper) = self.queue_lock.with(|| self.dequeue(&node)) {
            P::count(Event::WAKEUP);
            P::wake_all(sleeper);
        }
        turn
    }

    /// Adds `node` at the end. The caller holds the queue's lock.
    fn enqueue(&self, node: &Node<P>) {
        match self.first_writer.load(Relaxed) {
            0 => {
                node.link(node);
                node.state.store(FIRST, Relaxed);
                self.first_writer.store(node.address(), Relaxed);
                self.uc.fetch_add(QUEUED, Relaxed);
            }
            first => {
                // SAFETY: The first node is queued, and the queue is locked.
                let first = unsafe { Node::<P>::at(first) };
                // SAFETY: So is its neighbour in the ring.
                let last = unsafe { Node::<P>::at(first.prev.load(Relaxed)) };
                last.link(node);
                node.link(first);
            }
        }
    }

    /// Removes `node`, and returns whom to wake. The caller holds the queue's lock.
    fn dequeue(&self, node: &Node<P>) -> Option<Key> {
        // SAFETY: The neighbours of a queued node are queued, and the queue is locked.
        let (prev, next) = unsafe {
            (
                Node::<P>::at(node.prev.load(Relaxed)),
                Node::<P>::at(node.next.load(Relaxed)),
            )
        };
        if ptr::eq(next, node) {
            self.first_writer.store(0, Relaxed);
            self.uc.fetch_sub(QUEUED, Relaxed);
            return None;
        }

        prev.link(next);
        if self.first_writer.load(Relaxed) != node.address() {
            return None;
        }
        self.first_writer.store(next.address(), Relaxed);
        // Pairs with the acquire in `Waiter::until`: the next writer must see our `SLOW_WRITER`.
        let state = next.state.fetch_add(FIRST, Release);
        (state & SLEEPING != 0).then(|| next.state.key())
    }
}
