// SPDX-License-Identifier: GPL-2.0

//! Draws simulated throughput and the writers' wait against CPUs.

use std::path::Path;

use anyhow::Result;

use super::table::{Row, Table};
use crate::output::plot::{Axis, Plot, Series};

const HOLD_NS: u32 = 50;
const WRITE_PERCENTS: [u32; 3] = [1, 10, 100];

fn series(table: &Table, figure: fn(&Row) -> [f64; 2]) -> Vec<Series> {
    let mut series = Vec::new();
    for percent in WRITE_PERCENTS {
        let is_shown =
            |row: &&Row| (row.write_percent, row.hold_ns, row.pauses) == (percent, HOLD_NS, true);
        for (at, lock) in ["psrwlock", "rwlock_t"].into_iter().enumerate() {
            let rows = table.rows.iter().filter(is_shown);
            let points = rows.map(|row| (row.cpus.into(), figure(row)[at]));
            series.push(Series::new(&format!("{lock}, {percent}% writes"), points));
        }
    }
    series
}

/// Writes both charts into `dir`.
pub fn draw(table: &Table, dir: &Path) -> Result<()> {
    let caption = &format!(
        "A simulation of cache lines, not a measurement. Holds of {HOLD_NS} ns, with random \
         pauses between them."
    );
    let save = |file: &str, title, y, figure| {
        let plot = Plot {
            title,
            caption,
            x: Axis::Log("CPUs"),
            y,
            series: &series(table, figure),
        };
        plot.save(&dir.join(file))
    };
    save(
        "scale-throughput.svg",
        "Simulated throughput against CPUs",
        Axis::Linear("sections per ms"),
        |row| row.per_ms,
    )?;
    save(
        "scale-writer-wait.svg",
        "Simulated wait of a writer against CPUs",
        Axis::Log("99th percentile, in ns"),
        |row| row.writer_p99_ns,
    )
}
