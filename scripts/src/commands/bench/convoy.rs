// SPDX-License-Identifier: GPL-2.0

//! Who waits for whom: writers behind a slow reader, and a reader behind a stream of writers.

use std::path::Path;

use anyhow::{ensure, Context, Result};

use super::job::{self, Bench, Job, Runs};
use crate::host::files;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::PLAIN;
use crate::output::figures::Figures;
use crate::output::table::Table;
use crate::parse::fields::Fields;

/// The most read holds that the last writer may wait for, the one under way included.
const MAX_HOLDS: f64 = 2.0;
/// What counted emulation may add to each section: one turn of a CPU.
const TURN_US: f64 = 20.0;

/// One reader, and a writer on each of the other CPUs.
const THREADS: u32 = 8;
const WRITERS: u32 = THREADS - 1;

/// The rows of `tests/bench/scene_rows.c`.
const ROWS: [&str; 5] = [
    "psrwlock_irq",
    "psrwlock_p",
    "psrwlock_full",
    "rwlock",
    "rwsem",
];
/// Those that [`MAX_HOLDS`] binds. On the full map the first stage lets the reader in.
const HOLDS_BOUND: [&str; 2] = ["psrwlock_irq", "psrwlock_p"];

/// The holds of the writers in a stream.
const STREAM_HOLDS_US: [u32; 2] = [1, 100];

fn scene(name: &str, args: &str) -> Job {
    Job::new(name, &ROWS, &format!("threads={THREADS} {args}"))
}

fn stream_name(hold_us: u32) -> String {
    format!("stream_{hold_us}us")
}

/// Plays, prints and records both scenes.
pub fn run(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let bench = Bench::build(ws, &PLAIN)?;
    let jobs = [scene("convoy", "scene=convoy hold_us=20000 rounds=5")];
    let parallel = job::run(bench.guest("convoy").cpus(THREADS), &jobs)?;

    let mut jobs = vec![scene("convoy", "scene=convoy hold_us=5000 rounds=1")];
    jobs.extend(STREAM_HOLDS_US.map(|us| {
        let args = format!("scene=stream hold_us={us} rounds=1 duration_ms=20");
        scene(&stream_name(us), &args)
    }));
    let counted = job::run(bench.counted_guest("counted convoy").cpus(THREADS), &jobs)?;

    report_convoy([("parallel", &parallel), ("counted", &counted)], figures)?;
    report_streams(&counted, &Limits::read(&ws.checkout)?, figures)
}

/// Requires that `callers` threads waited during the first hold of each convoy of `row` in `job`.
pub fn all_waited(runs: &Runs, job: &str, row: &str, callers: u32) -> Result<()> {
    let waiting = runs.scene(job, row, "waiting")?.min();
    ensure!(
        waiting == f64::from(callers),
        "only {waiting} of {callers} threads waited for {row} in \"{job}\""
    );
    Ok(())
}

fn report_convoy(instruments: [(&str, &Runs); 2], figures: &mut Figures) -> Result<()> {
    let mut table = Table::new(&["", instruments[0].0, instruments[1].0]);
    let mut worst = 0.0;
    for row in ROWS {
        table.row(&[&row]);
        for (instrument, runs) in instruments {
            all_waited(runs, "convoy", row, WRITERS)?;
            let holds = runs.scene("convoy", row, "holds")?;
            table.cells([format!("{} to {}", holds.min(), holds.max())]);
            figures.set(&format!("convoy_{instrument}_{row}_holds"), holds.max());
            if HOLDS_BOUND.contains(&row) {
                worst = holds.max().max(worst);
            }
        }
    }
    println!(
        "\nRead holds that the last of {WRITERS} writers waits for, over the rounds (emulation)"
    );
    println!("{table}");
    figures.at_most("convoy_holds", worst, MAX_HOLDS);
    Ok(())
}

/// The times of G4, as the algorithm has them.
struct Limits {
    /// A short wait.
    short_us: f64,
    /// How long running writers may pass a waiter where writers sleep.
    starving_us: f64,
}

impl Limits {
    fn read(checkout: &Path) -> Result<Self> {
        let us = |file: &str, name: &str| {
            let source = files::read(&checkout.join("rust/algorithm").join(file))?;
            let (lines, declaration) = (Fields::lines(&source, '='), format!(" {name}: u64"));
            let found = lines.iter().find(|it| it.0.ends_with(&declaration));
            let ns = found.and_then(|it| it.1.replace(['_', ';'], "").parse::<f64>().ok());
            anyhow::Ok(ns.with_context(|| format!("{file} gives {name} no number"))? / 1e3)
        };
        Ok(Self {
            short_us: us("short.rs", "SHORT_NS")?,
            starving_us: us("long.rs", "STARVING_NS")?,
        })
    }

    /// The longest that G4 lets a reader wait: for the writer inside, and twice for each other.
    fn reader_bound_us(&self, row: &str, hold_us: u32) -> f64 {
        let passing = match row {
            "psrwlock_irq" => 0.0,
            _ => self.starving_us,
        };
        self.short_us + passing + f64::from(2 * WRITERS - 1) * (f64::from(hold_us) + TURN_US)
    }
}

fn report_streams(runs: &Runs, limits: &Limits, figures: &mut Figures) -> Result<()> {
    let mut table = Table::new(&["", "hold/µs", "writes", "reads"]);
    table.cells(["most writes that pass one", "longest wait/µs"]);
    let (mut most_passes, mut worst) = (0.0, 0.0);
    for hold_us in STREAM_HOLDS_US {
        let name = stream_name(hold_us);
        for row in ROWS {
            let most = |result| runs.scene(&name, row, result).map(|it| it.max());
            let (writes, reads) = (most("writes")?, most("reads")?);
            let (passes, wait_us) = (most("passes")?, most("wait_ns")? / 1e3);
            table.row(&[
                &row,
                &hold_us,
                &writes,
                &reads,
                &passes,
                &format!("{wait_us:.1}"),
            ]);
            figures.set(&format!("{name}_{row}_passes"), passes);
            figures.set(&format!("{name}_{row}_wait_us"), wait_us);
            if row.starts_with("psrwlock") {
                most_passes = passes.max(most_passes);
                worst = (wait_us / limits.reader_bound_us(row, hold_us)).max(worst);
            }
        }
    }
    println!("\nA reader among {WRITERS} writers that never pause (counted emulation)\n{table}");
    figures.set("reader_passes", most_passes);
    figures.at_most("reader_wait_vs_bound", worst, 1.0);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limits_are_found_in_the_algorithm() {
        let limits = Limits::read(&Workspace::find_checkout().unwrap()).unwrap();
        assert!(0.0 < limits.short_us && limits.short_us < limits.starving_us);
    }
}
