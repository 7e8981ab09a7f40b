// SPDX-License-Identifier: GPL-2.0

//! Reads the report of ftrace's irqsoff tracer.

use anyhow::{ensure, Context, Result};

/// The tracer's files in a guest.
pub const TRACING: &str = "/sys/kernel/tracing";

/// The longest section with interrupts off.
#[derive(Debug)]
pub struct Trace {
    /// Its length in microseconds.
    pub worst_us: f64,
    /// The lines that say how long it was, on which CPU, in which task, and from where to where.
    pub head: String,
}

impl Trace {
    /// Finds the contents of the tracer's `trace` file in `text`.
    pub fn parse(text: &str) -> Result<Self> {
        let latency = |line: &str| {
            let (number, _) = line.strip_prefix("# latency: ")?.split_once(" us")?;
            number.parse::<u32>().ok()
        };
        let worst_us = text.lines().find_map(latency);
        let worst_us = worst_us.context("the irqsoff tracer left no report")?;
        ensure!(worst_us > 0, "the irqsoff tracer measured nothing");

        let telling = ["# latency:", "#    | task:", "#  => "];
        let lines = text.split_inclusive('\n');
        let head = lines.filter(|line| telling.iter().any(|start| line.starts_with(start)));
        Ok(Self {
            worst_us: worst_us.into(),
            head: head.collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_report_gives_its_latency_and_its_ends() {
        let head = "# latency: 31 us, #4/4, CPU#1\n#  => started at: a\n#  => ended at:   b\n";
        let trace = Trace::parse(&format!("# tracer: irqsoff\n#\n{head}#\n x-1 0us\n")).unwrap();
        assert_eq!((trace.worst_us, &*trace.head), (31.0, head));
    }

    #[test]
    fn an_empty_trace_is_not_a_latency_of_zero() {
        assert!(Trace::parse("# tracer: irqsoff\n#\n").is_err());
        assert!(Trace::parse("# latency: 0 us, #0/0, CPU#0\n").is_err());
    }
}
