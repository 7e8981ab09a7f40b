// SPDX-License-Identifier: GPL-2.0

//! How a waiter tells the time.

use crate::algorithm::platform::Clock;
use crate::bindings as c;

/// The kernel's fast monotonic clock, as one waiter has last read it.
#[derive(Default)]
pub(crate) struct Monotonic(u64);

impl Clock for Monotonic {
    #[inline]
    fn now(&mut self) -> u64 {
        // SAFETY: This may be called in any context.
        let now = unsafe { c::__psrw_helper_clock() };
        // The clock stands still in suspend, and with interrupts off if it needs a tick.
        self.0 = now.max(self.0 + 1);
        self.0
    }
}
