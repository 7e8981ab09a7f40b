// SPDX-License-Identifier: GPL-2.0

//! How a waiter tells the time.

use crate::algorithm::platform::Timer;
use crate::bindings as c;

/// A [`Timer`] on the kernel's fast clock.
#[derive(Default)]
pub(crate) struct Stopwatch {
    last: Option<u64>,
    run: u64,
}

/// Less than any poll takes. The clock may stand still: in suspend, or if it needs a tick.
const SHORTEST_POLL_NS: u64 = 2;
/// A poll that takes longer has been stopped.
const LONGEST_POLL_NS: u64 = 100_000;

impl Stopwatch {
    /// Adds the time since the last call, but no more than `most`, and returns the sum.
    #[inline]
    fn advance(&mut self, most: u64) -> u64 {
        // SAFETY: This may be called in any context.
        let now = unsafe { c::__psrw_helper_clock() };
        let since = now.saturating_sub(self.last.replace(now).unwrap_or(now));
        self.run += since.clamp(SHORTEST_POLL_NS, most);
        self.run
    }
}

impl Timer for Stopwatch {
    #[inline]
    fn has_run(&mut self, ns: u64) -> bool {
        self.advance(ns) >= ns
    }

    fn has_spun(&mut self, ns: u64) -> bool {
        self.advance(LONGEST_POLL_NS) >= ns
    }
}
