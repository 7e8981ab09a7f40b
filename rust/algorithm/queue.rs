// SPDX-License-Identifier: GPL-2.0

//! The queue of those whose wait is still short, which keeps all but the first off the lock's cache
//! line, and lets them go in order of arrival.
//!
//! Each CPU has a *node* for its threads, and one for each kind of interrupt. That is a word with a
//! serial number and a pulse. The lock names the node and the number of the last to come, and a
//! newcomer watches that node until its number changes. A waiter beats its pulse while it spins. If
//! a hypervisor or a long interrupt stops it, the next one misses the beat and goes on without it.
//!
//! Nothing here orders anything, and nothing goes wrong if two are first at once. So a node is never
//! unlinked.

use super::platform::{Atomic, Atomic32, AtomicRmw, Platform, Timer};
use super::short::LONGEST_SPIN_NS;
use crate::bindings as c;
use core::sync::atomic::Ordering::Relaxed;

/// How long a pulse may be missed: many beats, and longer than most interrupts take.
pub(crate) const SILENCE_NS: u64 = 30_000;

/// One step of a serial number. Below it, a node has its pulse, and the lock a node's number plus one.
const SERIAL: u32 = c::PSRW_QUEUE_SERIAL;
const LOW: u32 = SERIAL - 1;

/// The last to come, or zero if it has left.
#[repr(transparent)]
#[derive(Default)]
pub(crate) struct Queue<P: Platform>(pub(crate) P::Atomic);

/// A place in a queue, which is given up when dropped.
pub(super) struct Spot<'a, P: Platform> {
    queue: &'a Queue<P>,
    node: u32,
    serial: u32,
    pulse: u32,
}

impl<P: Platform> Queue<P> {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.load(Relaxed) == 0
    }

    /// Waits to be the first. Preemption must stay off until the result is dropped.
    pub(super) fn wait(&self) -> Spot<'_, P> {
        let node = P::node();
        let mut spot = Spot {
            queue: self,
            node,
            serial: P::with_node(node, |word| word.load(Relaxed)) & !LOW,
            pulse: 0,
        };
        let ahead = self.0.swap(spot.name(), Relaxed);
        if ahead != 0 {
            P::with_node((ahead & LOW) - 1, |node| spot.follow(node, ahead & !LOW));
        }
        spot
    }
}

impl<P: Platform> Spot<'_, P> {
    /// Whether nobody has come after it.
    #[inline]
    pub(super) fn is_last(&self) -> bool {
        self.queue.0.load(Relaxed) == self.name()
    }

    /// Shows the next in the queue that this waiter still runs.
    pub(super) fn beat(&mut self) {
        self.pulse = (self.pulse + 1) & LOW;
        self.publish(self.serial | self.pulse);
    }

    /// Waits while `node` has `serial`, and a pulse.
    fn follow(&mut self, node: &P::Atomic, serial: u32) {
        let (mut silence, mut heard) = (P::Timer::default(), node.load(Relaxed));
        let mut waiting = P::Timer::default();
        while heard & !LOW == serial {
            let word = P::watch(node, heard);
            if word != heard {
                (silence, heard) = (P::Timer::default(), word);
            } else if silence.has_run(SILENCE_NS) {
                return;
            }
            if word & !LOW != serial || waiting.has_run(LONGEST_SPIN_NS) {
                return;
            }
            self.beat();
        }
    }

    #[inline]
    fn name(&self) -> u32 {
        self.serial | (self.node + 1)
    }

    #[inline]
    fn publish(&self, word: u32) {
        P::with_node(self.node, |node| node.store(word, Relaxed));
    }
}

impl<P: Platform> Drop for Spot<'_, P> {
    #[inline]
    fn drop(&mut self) {
        // This only saves the next to come a look at our node.
        let _ = self.queue.0.cmpxchg(self.name(), 0, Relaxed);
        self.publish(self.serial.wrapping_add(SERIAL));
    }
}
