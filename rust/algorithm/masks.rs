// SPDX-License-Identifier: GPL-2.0

//! What a writer has masked on its CPU.

use super::map::Context;
use super::platform::Platform;

/// The masks that one writer has added to its caller's.
pub(crate) struct Masks<P: Platform> {
    /// The context reached. Preemption is off in any but the lowest.
    pub(crate) level: Context,
    /// Whether the way there led through the softirq context.
    pub(crate) bh_off: bool,
    pub(crate) irqs: P::Irqs,
}

impl<P: Platform> Masks<P> {
    /// Nothing masked yet.
    #[inline(always)]
    pub(crate) fn new(irqs: P::Irqs) -> Self {
        Self {
            level: Context::Preemptible,
            bh_off: false,
            irqs,
        }
    }

    /// Rises to `ctx`, unless already there or above.
    #[inline(always)]
    pub(super) fn raise(&mut self, ctx: Context) {
        if ctx <= self.level {
            return;
        }
        // Also with interrupts off: enabling preemption last lets a task that was woken under the
        // lock run at once.
        if self.level == Context::Preemptible {
            P::preempt_disable();
        }
        if ctx == Context::Softirq {
            P::bh_disable();
            self.bh_off = true;
        }
        if ctx == Context::Hardirq {
            P::irq_disable(&mut self.irqs);
        }
        self.level = ctx;
    }

    /// Undoes every [`Self::raise`].
    #[inline(always)]
    pub(super) fn lower(&mut self) {
        if self.level == Context::Hardirq {
            P::irq_enable(self.irqs);
        }
        if self.bh_off {
            P::bh_enable();
        }
        if self.level != Context::Preemptible {
            P::preempt_enable();
        }
        *self = Self::new(self.irqs);
    }
}
