// SPDX-License-Identifier: GPL-2.0

//! Reads what the simulator prints.

use std::collections::BTreeMap;

use anyhow::{Context, Result};

use crate::output::figures::Figures;

/// The locks, in the order of [`Row`]'s pairs.
pub const LOCKS: [&str; 2] = ["psrwlock", "rwlock"];

/// One load.
#[derive(Debug, PartialEq)]
pub struct Row {
    pub write_percent: u32,
    pub hold_ns: u32,
    pub pauses: bool,
    pub cpus: u32,
    pub per_ms: [f64; 2],
    pub writer_p99_ns: [f64; 2],
}

impl Row {
    fn parse(words: &[&str]) -> Option<Self> {
        let [writes, hold, pauses, cpus, ours, theirs, _, our_wait, their_wait, _] = words else {
            return None;
        };
        Some(Self {
            write_percent: writes.parse().ok()?,
            hold_ns: hold.parse().ok()?,
            pauses: *pauses == "yes",
            cpus: cpus.parse().ok()?,
            per_ms: [ours.parse().ok()?, theirs.parse().ok()?],
            writer_p99_ns: [our_wait.parse().ok()?, their_wait.parse().ok()?],
        })
    }

    /// The load, as a part of a key.
    pub fn name(&self) -> String {
        let pauses = if self.pauses { "_pauses" } else { "" };
        let (writes, hold, cpus) = (self.write_percent, self.hold_ns, self.cpus);
        format!("w{writes}_h{hold}{pauses}_c{cpus}")
    }
}

/// The loads, and the figures that sum them up.
#[derive(Default)]
pub struct Table {
    pub rows: Vec<Row>,
    summary: BTreeMap<String, f64>,
}

impl Table {
    pub fn parse(output: &str) -> Result<Self> {
        let mut table = Self::default();
        for line in output.lines() {
            let bad = || format!("bad line: {line}");
            let words: Vec<_> = line.split_whitespace().collect();
            if let [key, value] = words[..] {
                let value = value.parse().with_context(bad)?;
                table.summary.insert(key.to_owned(), value);
            } else if line.trim_start().starts_with(char::is_numeric) {
                table.rows.push(Row::parse(&words).with_context(bad)?);
            }
        }
        Ok(table)
    }

    /// Records every figure, and holds those of the summary to their targets.
    pub fn record(&self, figures: &mut Figures) -> Result<()> {
        type Aim = fn(&mut Figures, &str, f64, f64);
        const TARGETS: [(&str, Aim, f64); 3] = [
            ("worst_throughput_vs_rwlock", Figures::at_least, 0.9),
            ("mean_throughput_vs_rwlock", Figures::at_least, 1.05),
            ("worst_writer_p99_vs_rwlock", Figures::at_most, 1.5),
        ];

        for (key, aim, target) in TARGETS {
            let value = self.summary.get(key);
            let value = value.with_context(|| format!("the simulator gave no {key}"))?;
            aim(figures, key, *value, target);
        }
        for row in &self.rows {
            for (at, lock) in LOCKS.into_iter().enumerate() {
                let key = format!("simulated_{lock}_{}", row.name());
                figures.set(&format!("{key}_per_ms"), row.per_ms[at]);
                figures.set(&format!("{key}_writer_p99_ns"), row.writer_p99_ns[at]);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_and_summary_are_told_from_headings() {
        let output = "writes% hold/ns pauses\n  10 50 yes 4 1.5 3.0 0.50 8 2 4.00\nworst 0.5\n";
        let table = Table::parse(output).unwrap();
        let [row] = &table.rows[..] else { panic!() };
        assert_eq!(row.name(), "w10_h50_pauses_c4");
        assert_eq!((row.per_ms, row.writer_p99_ns), ([1.5, 3.0], [8.0, 2.0]));
        assert_eq!(table.summary["worst"], 0.5);
    }

    #[test]
    fn a_damaged_row_is_an_error() {
        assert!(Table::parse("10 50 yes 4 1.5").is_err());
    }
}
