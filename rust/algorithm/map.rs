// SPDX-License-Identifier: GPL-2.0

//! Contexts and context maps.

use crate::bindings as c;

/// Where code runs, by what cannot interrupt it. Each context masks those below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u32)]
pub enum Context {
    /// A thread that can be preempted and may sleep.
    Preemptible = c::PSRW_PRIO_P,
    /// A thread with preemption off.
    NonPreemptible = c::PSRW_PRIO_NP,
    /// A softirq, or a thread with softirqs off.
    Softirq = c::PSRW_PRIO_BH,
    /// An interrupt handler, or any code with interrupts off.
    Hardirq = c::PSRW_PRIO_IRQ,
}

impl Context {
    /// The context whose number is in the two low bits of `bits`.
    #[inline]
    pub(crate) const fn from_bits(bits: u32) -> Self {
        match bits % c::PSRW_NR_PRIO {
            c::PSRW_PRIO_P => Self::Preemptible,
            c::PSRW_PRIO_NP => Self::NonPreemptible,
            c::PSRW_PRIO_BH => Self::Softirq,
            _ => Self::Hardirq,
        }
    }

    #[inline]
    const fn flag(self) -> u32 {
        1 << self as u32
    }
}

/// The context of a lock's writers and the contexts of its readers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Map(u32);

impl Map {
    /// Builds a map.
    ///
    /// # Panics
    ///
    /// As [`Self::checked`] does.
    #[inline]
    pub(crate) const fn new(writer: Context, mut readers: &[Context]) -> Self {
        let mut bits = (writer as u32) << c::PSRW_MAP_WRITER_SHIFT;
        while let [reader, rest @ ..] = readers {
            bits |= reader.flag();
            readers = rest;
        }
        Self::checked(bits)
    }

    /// The map that [`Self::bits`] gave `bits` for.
    ///
    /// # Panics
    ///
    /// If there is no reader, or one below the writer. In a constant that is a build error.
    #[inline]
    pub(crate) const fn checked(bits: u32) -> Self {
        let map = Self(bits);
        assert!(
            bits >> c::PSRW_MAP_WRITER_SHIFT < c::PSRW_NR_PRIO,
            "psrwlock: invalid map: it does not come from psrwlock::map()"
        );
        assert!(
            bits & c::PSR_ALL != 0,
            "psrwlock: invalid map: it has no reader context"
        );
        assert!(
            map.first() as u32 >= map.writer() as u32,
            "psrwlock: invalid map: a reader context is below the writer context"
        );
        map
    }

    /// A map that the C compiler has checked.
    #[inline]
    pub(crate) const fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    /// The map as a number.
    #[inline]
    pub(crate) const fn bits(self) -> u32 {
        self.0
    }

    /// The highest context that writers run in. A thread may come with more masked.
    #[inline]
    pub(crate) const fn writer(self) -> Context {
        Context::from_bits(self.0 >> c::PSRW_MAP_WRITER_SHIFT)
    }

    /// Whether there are readers in `ctx`.
    #[inline]
    pub(crate) const fn reads_in(self, ctx: Context) -> bool {
        self.0 & ctx.flag() != 0
    }

    /// The lowest reader context.
    #[inline]
    pub(crate) const fn first(self) -> Context {
        Context::from_bits(self.0.trailing_zeros())
    }

    /// The highest reader context: the last stage, in which a writer holds the lock.
    #[inline]
    pub(crate) const fn top(self) -> Context {
        self.clamp(Context::Hardirq)
    }

    /// The highest reader context that `masked` covers.
    #[inline]
    pub(crate) const fn clamp(self, masked: Context) -> Context {
        let covered = self.0 & ((masked.flag() << 1) - 1);
        Context::from_bits((covered | 1).ilog2())
    }

    /// Whether any waiter can sleep. If the writer cannot, no reader can.
    #[inline]
    pub(crate) const fn has_sleepers(self) -> bool {
        matches!(self.writer(), Context::Preemptible)
    }

    /// The context that a writer has masked while its wait is short.
    #[inline]
    pub(crate) fn queue_context(self) -> Context {
        self.writer().max(Context::NonPreemptible)
    }
}
