// SPDX-License-Identifier: GPL-2.0

//! What a writer has masked on its CPU.

use super::map::Context::{self, Hardirq, Preemptible, Softirq};
use super::platform::Platform;

/// The masks that one writer has added to its caller's.
pub(crate) struct Masks<P: Platform> {
    /// The context whose mask is set. Preemption is off as well in any but the lowest.
    pub(crate) level: Context,
    pub(crate) irqs: P::Irqs,
}

impl<P: Platform> Masks<P> {
    /// Nothing masked yet.
    #[inline(always)]
    pub(crate) fn new(irqs: P::Irqs) -> Self {
        Self {
            level: Preemptible,
            irqs,
        }
    }

    /// Moves up or down to `level`. The masks there do not depend on the way that led to it.
    #[inline(always)]
    pub(crate) fn set(&mut self, level: Context) {
        let old = core::mem::replace(&mut self.level, level);
        if old == level {
            return;
        }
        // Also with interrupts off: enabling preemption last lets a task that was woken under the
        // lock run at once.
        if old == Preemptible {
            P::preempt_disable();
        }
        if level == Softirq {
            P::bh_disable();
        }
        if level == Hardirq {
            P::irq_disable(&mut self.irqs);
        }
        if old == Hardirq {
            P::irq_enable(self.irqs);
        }
        if old == Softirq {
            P::bh_enable();
        }
        if level == Preemptible {
            P::preempt_enable();
        }
    }
}
