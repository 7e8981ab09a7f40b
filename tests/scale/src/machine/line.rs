// SPDX-License-Identifier: GPL-2.0

//! One cache line: who holds it, and until when it is busy.

use super::Time;

/// The bytes in a line.
pub const LINE_BYTES: usize = 64;

/// A value that starts a line, and shares none of its lines.
#[derive(Default)]
#[repr(align(64))]
pub struct OwnLine<T>(pub T);

/// The state of a line. At first nobody holds it.
#[derive(Default)]
pub(super) struct Line {
    /// One CPU that may write to it, or any number that may read.
    holders: Vec<usize>,
    exclusive: bool,
    /// The end of the last miss that has been asked for.
    busy_until: Time,
}

impl Line {
    /// Whether `cpu` can read, or `write`, without a miss.
    pub fn hits(&self, cpu: usize, write: bool) -> bool {
        (self.exclusive || !write) && self.holders.contains(&cpu)
    }

    /// Queues a miss that is asked for `now` and takes `length`, and returns its end.
    pub fn queue_miss(&mut self, now: Time, length: Time) -> Time {
        self.busy_until = self.busy_until.max(now) + length;
        self.busy_until
    }

    /// Gives `cpu` a copy beside the others.
    pub fn share(&mut self, cpu: usize) {
        self.exclusive = self.holders.is_empty();
        self.holders.push(cpu);
    }

    /// Gives `cpu` the only copy, and tells `lose` of each CPU that had another.
    pub fn seize(&mut self, cpu: usize, lose: impl FnMut(usize)) {
        let others = self.holders.drain(..).filter(|&other| other != cpu);
        others.for_each(lose);
        self.holders.push(cpu);
        self.exclusive = true;
    }
}
