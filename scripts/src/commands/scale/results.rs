// SPDX-License-Identifier: GPL-2.0

//! What the simulator found: it prints a line of `key=value` for each load.

use anyhow::Result;

use crate::commands::bench::load::Load;
use crate::output::figures::Figures;
use crate::output::sample::Sample;
use crate::output::table::Table;
use crate::parse::fields::Fields;

/// The locks, in the order of [`Row`]'s pairs.
pub const LOCKS: [&str; 2] = ["psrwlock", "rwlock"];

/// The least share of `rwlock_t`'s throughput under any load.
const WORST_THROUGHPUT: f64 = 0.95;
/// The most that the writers' 99th percentile may be of `rwlock_t`'s.
const WRITER_P99: f64 = 1.2;

/// One load. Each of its threads has a CPU.
pub struct Row {
    pub load: Load,
    pub per_ms: [f64; 2],
    pub writer_p99_ns: [f64; 2],
}

/// The load on a line of the simulator's.
pub fn load_of(fields: &Fields<'_>) -> Result<Load> {
    Ok(Load {
        write_percent: fields.number("write_percent")?,
        hold_ns: fields.number("hold_ns")?,
        pauses: fields.text("pauses")? == "true",
        threads: fields.number("cpus")?,
    })
}

/// The figure called `name` on that line, for each of [`LOCKS`].
pub fn pair_of(fields: &Fields<'_>, name: &str) -> Result<[f64; 2]> {
    let [ours, theirs] = LOCKS.map(|lock| fields.number(&format!("{lock}_{name}")));
    Ok([ours?, theirs?])
}

impl Row {
    fn read(line: &str) -> Result<Self> {
        let fields = Fields::words(line);
        Ok(Self {
            load: load_of(&fields)?,
            per_ms: pair_of(&fields, "per_ms")?,
            writer_p99_ns: pair_of(&fields, "writer_p99_ns")?,
        })
    }

    /// The load, as a part of a key.
    pub fn name(&self) -> String {
        format!("{}_c{}", self.load.key(), self.load.threads)
    }
}

/// The rows in the simulator's `output`.
pub fn read(output: &str) -> Result<Vec<Row>> {
    let lines = output.lines().filter(|line| line.starts_with("load "));
    lines.map(Row::read).collect()
}

fn ratio([ours, theirs]: [f64; 2]) -> f64 {
    ours / theirs
}

/// The figures that sum `rows` up, with their keys.
fn summary(rows: &[Row]) -> [(&'static str, f64); 3] {
    let throughput: Sample = rows.iter().map(|row| ratio(row.per_ms)).collect();
    let waits: Sample = rows.iter().map(|row| ratio(row.writer_p99_ns)).collect();
    [
        ("worst_throughput_vs_rwlock", throughput.min()),
        ("mean_throughput_vs_rwlock", throughput.geometric_mean()),
        ("worst_writer_p99_vs_rwlock", waits.max()),
    ]
}

/// Prints `rows`, and their summary.
pub fn print(rows: &[Row]) {
    let mut table = Table::new(&["writes/%", "hold/ns", "pauses", "CPUs"]);
    table.cells(["psrwlock", "rwlock_t", "ratio"].repeat(2));
    for row @ Row { load, .. } in rows {
        let pauses = if load.pauses { "yes" } else { "no" };
        table.row(&[&load.write_percent, &load.hold_ns, &pauses, &load.threads]);
        for (pair, places) in [(row.per_ms, 1), (row.writer_p99_ns, 0)] {
            table.cells(pair.map(|it| format!("{it:.places$}")));
            table.cells([format!("{:.2}", ratio(pair))]);
        }
    }
    println!("Simulated sections per ms, and then the writers' p99 wait in ns\n{table}");
    for (key, value) in summary(rows) {
        println!("{key} {value:.4}");
    }
}

/// Records every figure with a key that starts with `prefix`, and holds the worst ones to their
/// targets.
pub fn record(rows: &[Row], prefix: &str, figures: &mut Figures) {
    let [worst, mean, wait] = summary(rows).map(|(key, value)| (format!("{prefix}{key}"), value));
    figures.at_least(&worst.0, worst.1, WORST_THROUGHPUT);
    figures.set(&mean.0, mean.1);
    figures.at_most(&wait.0, wait.1, WRITER_P99);
    for row in rows {
        for (at, lock) in LOCKS.into_iter().enumerate() {
            let key = format!("{prefix}simulated_{lock}_{}", row.name());
            figures.set(&format!("{key}_per_ms"), row.per_ms[at]);
            figures.set(&format!("{key}_writer_p99_ns"), row.writer_p99_ns[at]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LINE: &str = "load write_percent=10 hold_ns=50 pauses=true cpus=4 psrwlock_per_ms=1.5 \
        psrwlock_writer_p99_ns=8 rwlock_per_ms=3 rwlock_writer_p99_ns=2\n";

    #[test]
    fn rows_are_told_from_other_lines_and_summed_up() {
        let rows = read(&format!("Usage\n{LINE}{}", LINE.replace("=1.5", "=6"))).unwrap();
        let [row, _] = &rows[..] else { panic!() };
        assert_eq!(row.name(), "w10_h50_pauses_c4");
        assert_eq!((row.per_ms, row.writer_p99_ns), ([1.5, 3.0], [8.0, 2.0]));
        assert_eq!(summary(&rows).map(|it| it.1), [0.5, 1.0, 4.0]);
    }

    #[test]
    fn a_damaged_row_is_an_error() {
        assert!(read(&LINE[..80]).is_err());
    }
}
