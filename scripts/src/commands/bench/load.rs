// SPDX-License-Identifier: GPL-2.0

//! A mix of reads and writes, as the benchmark and the simulator run it.

use super::job::Job;

/// What some threads do with one lock.
#[derive(Clone, Copy)]
pub struct Load {
    /// The share of sections that write.
    pub write_percent: u32,
    /// The length of a section.
    pub hold_ns: u32,
    /// Whether there are pauses between sections. They are uniformly random, and average a hold.
    pub pauses: bool,
    /// How many threads there are.
    pub threads: u32,
}

impl Load {
    /// Every combination of the lists.
    pub fn grid(percents: &[u32], holds_ns: &[u32], pauses: &[bool], threads: &[u32]) -> Vec<Self> {
        let mut loads = Vec::new();
        for &write_percent in percents {
            for &hold_ns in holds_ns {
                for &pauses in pauses {
                    let load = |&threads| Self {
                        write_percent,
                        hold_ns,
                        pauses,
                        threads,
                    };
                    loads.extend(threads.iter().map(load));
                }
            }
        }
        loads
    }

    /// The longest pause.
    pub fn pause_ns(self) -> u32 {
        2 * self.hold_ns * u32::from(self.pauses)
    }

    /// What each thread does, as a part of a key.
    pub fn key(self) -> String {
        let pauses = if self.pauses { "_pauses" } else { "" };
        format!("w{}_h{}{pauses}", self.write_percent, self.hold_ns)
    }

    /// A job called `name` that runs it on `rows`, with the further parameters `length`.
    pub fn job(self, name: &str, rows: &[&str], length: &str) -> Job {
        let args = format!(
            "mixed=1 threads={} write_percent={} hold_ns={} pause_ns={} {length}",
            self.threads,
            self.write_percent,
            self.hold_ns,
            self.pause_ns()
        );
        Job::new(name, rows, &args)
    }
}
