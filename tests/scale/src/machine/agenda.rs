// SPDX-License-Identifier: GPL-2.0

//! When suspended CPUs are due.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Time, MAX_CPUS};

const CPUS: u64 = MAX_CPUS as u64;

/// Times and CPUs, earliest first. Each pair is one number: comparing them is most of a run's work.
#[derive(Default)]
pub(super) struct Agenda(BinaryHeap<Reverse<u64>>);

impl Agenda {
    pub fn push(&mut self, time: Time, cpu: usize) {
        self.0.push(Reverse(time * CPUS + cpu as u64));
    }

    pub fn pop(&mut self) -> Option<(Time, usize)> {
        let Reverse(entry) = self.0.pop()?;
        Some((entry / CPUS, (entry % CPUS) as usize))
    }

    /// Whether anybody is due before `time`.
    pub fn has_before(&self, time: Time) -> bool {
        self.0.peek().is_some_and(|first| first.0 / CPUS < time)
    }
}
