// SPDX-License-Identifier: GPL-2.0

//! Counts the sections of a run, and says when it has warmed up and when it is over.

use crate::machine::{Time, NS};

/// The warm-up lasts for this many writes for each CPU. All start at once, which makes a queue.
const WARM_UP_WRITES: usize = 4;
/// The measurement lasts until it has this many sections and this many writes. Long waits come in
/// bursts, so with a quarter of these writes a 99th percentile varies by 30% from seed to seed.
const SECTIONS: usize = 20_000;
const WRITES: usize = 12_000;

/// The figures of one run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    /// The sections of all CPUs in a simulated millisecond.
    pub per_ms: f64,
    /// The 99th percentile of the time from a writer's call to its section.
    pub writer_p99_ns: f64,
}

/// The counts since the warm-up began, and then since it ended.
#[derive(Default)]
pub struct Tally {
    cpus: usize,
    sections: usize,
    writer_waits: Vec<Time>,
    start: Option<Time>,
    end: Option<Time>,
}

impl Tally {
    pub fn new(cpus: usize) -> Self {
        Self {
            cpus,
            ..Self::default()
        }
    }

    /// Counts a section that ends `now`.
    pub fn count(&mut self, now: Time, writer_wait: Option<Time>) {
        // Also after the end, or a writer that starves would be left out.
        self.writer_waits.extend(writer_wait);
        if self.is_over() {
            return;
        }
        self.sections += 1;
        // Starving the writers must not make a run endless.
        let writes = self.writer_waits.len().max(self.sections / 200);
        if self.start.is_none() {
            if writes >= WARM_UP_WRITES * self.cpus {
                *self = Self::new(self.cpus);
                self.start = Some(now);
            }
        } else if self.sections >= SECTIONS && writes >= WRITES {
            self.end = Some(now);
        }
    }

    /// Whether CPUs should begin no more sections.
    pub fn is_over(&self) -> bool {
        self.end.is_some()
    }

    pub fn outcome(&mut self) -> Outcome {
        let (start, end) = self.start.zip(self.end).expect("the run is over");
        let rank = self.writer_waits.len() * 99 / 100;
        let (_, &mut p99, _) = self.writer_waits.select_nth_unstable(rank);
        let ns = |time: Time| time as f64 / NS as f64;
        Outcome {
            per_ms: self.sections as f64 / ns(end - start) * 1e6,
            writer_p99_ns: ns(p99),
        }
    }
}
