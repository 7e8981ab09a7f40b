// SPDX-License-Identifier: GPL-2.0

//! Which polls of a spinning CPU can be left out.
//!
//! A *quiet* poll is one that only loads from lines that the CPU still holds, so it learns nothing
//! but the time. After a run of them the CPU dozes in place of a pause. Losing any line ends the
//! doze, so no change is seen late.

use super::Time;

/// The quiet polls that are all made. A spin must end, or read the clock, within so many: one that
/// only counts further lasts too long.
pub const EXACT_POLLS: u32 = 64;

/// A spin that reads the clock overruns its deadline by at most the time spun over this.
pub(super) const DEADLINE_PRECISION: Time = 16;

/// What one CPU has done lately.
#[derive(Default)]
pub(super) struct Spin {
    /// It has loaded something since its last pause.
    pub polled: bool,
    /// It has written, missed or lost a line since its last pause.
    pub stirred: bool,
    /// It has read the clock since its last pause.
    pub read_clock: bool,
    quiet_since: Time,
    quiet_polls: u32,
    /// The quiet polls since it last read the clock.
    untimed_polls: u32,
}

impl Spin {
    /// Notes a pause at `now`, and returns for how long the CPU may doze.
    pub fn pause(&mut self, now: Time) -> Option<Time> {
        if self.stirred || !self.polled {
            *self = Self {
                quiet_since: now,
                ..Self::default()
            };
            return None;
        }
        self.polled = false;
        self.quiet_polls += 1;
        self.untimed_polls += 1;
        let spun = now - self.quiet_since;
        if std::mem::take(&mut self.read_clock) {
            self.untimed_polls = 0;
            (self.quiet_polls > EXACT_POLLS).then_some(spun / DEADLINE_PRECISION)
        } else {
            (self.untimed_polls > EXACT_POLLS).then_some(spun)
        }
    }
}
