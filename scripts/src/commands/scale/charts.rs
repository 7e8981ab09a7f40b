// SPDX-License-Identifier: GPL-2.0

//! Draws simulated throughput and the writers' wait against CPUs.

use std::path::Path;

use anyhow::Result;

use super::results::Row;
use crate::output::plot::{Axis, Plot, Series};

const HOLD_NS: u32 = 50;
const WRITE_PERCENTS: [u32; 3] = [1, 10, 100];

fn series(rows: &[Row], figure: fn(&Row) -> [f64; 2]) -> Vec<Series> {
    let mut series = Vec::new();
    for percent in WRITE_PERCENTS {
        let is_shown = |row: &&Row| row.load.key() == format!("w{percent}_h{HOLD_NS}_pauses");
        for (at, lock) in ["psrwlock", "rwlock_t"].into_iter().enumerate() {
            let shown = rows.iter().filter(is_shown);
            let points = shown.map(|row| (row.load.threads.into(), figure(row)[at]));
            series.push(Series::new(&format!("{lock}, {percent}% writes"), points));
        }
    }
    series
}

/// Writes both charts into `dir`.
pub fn draw(rows: &[Row], dir: &Path) -> Result<()> {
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
            series: &series(rows, figure),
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
