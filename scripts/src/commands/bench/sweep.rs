// SPDX-License-Identifier: GPL-2.0

//! Throughput over the share of writes, the hold time and the number of threads.

use std::path::Path;

use anyhow::Result;

use super::job::{self, per_ms, Bench, Job, Run, Runs, CPUS};
use super::load::Load;
use super::waits;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::NATIVE;
use crate::output::figures::Figures;
use crate::output::plot::{Axis, Plot, Series};
use crate::output::sample::Sample;
use crate::output::table::Table;

const WRITE_PERCENTS: [u32; 3] = [1, 10, 50];
const HOLDS_NS: [u32; 3] = [50, 1_000, 20_000];
const THREADS: [u32; 4] = [1, CPUS, 2 * CPUS, 4 * CPUS];

/// Each of our rows, followed by its peer.
const ROWS: [&str; 4] = ["psrwlock_np", "rwlock", "psrwlock_p", "rwsem"];

const HEADINGS: [&str; 3] = ["writes/%", "hold/ns", "threads"];

fn loads() -> Vec<Load> {
    Load::grid(&WRITE_PERCENTS, &HOLDS_NS, &[false], &THREADS)
}

/// Where reader spinning is compared: with as many threads as CPUs, and with more.
fn spin_loads() -> Vec<Load> {
    Load::grid(&[10, 50], &HOLDS_NS, &[false], &[CPUS, 4 * CPUS])
}

fn name(load: Load) -> String {
    format!("{}_t{}", load.key(), load.threads)
}

fn spin_name(load: Load, on: bool) -> String {
    format!("spin_{}_{}", if on { "on" } else { "off" }, name(load))
}

/// Measures, prints and records the sweep, reader spinning, and the waits of writers.
pub fn run(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let job = |load: Load| load.job(&name(load), &ROWS, "rounds=5 duration_ms=30");
    let mut jobs: Vec<_> = loads().into_iter().map(job).collect();
    for load in spin_loads() {
        for on in [true, false].repeat(5) {
            let length = "rounds=1 duration_ms=100 count_phases=1";
            jobs.push(Job {
                reader_spin: Some(on),
                ..load.job(&spin_name(load, on), &["psrwlock_p"], length)
            });
        }
    }
    let bench = Bench::build(ws, &NATIVE)?;
    let guest = job::script(bench.guest("sweep"), &jobs);
    let outcome = guest.run(waits::SCRIPT).boot()?;
    let runs = Runs::parse(outcome.messages())?;

    report(&runs, figures)?;
    draw(&runs, &ws.out().join("throughput.svg"))?;
    report_spinning(&runs, figures)?;
    waits::report(&outcome, figures)
}

fn report(runs: &Runs, figures: &mut Figures) -> Result<()> {
    let mut table = Table::new(&HEADINGS);
    table.cells(ROWS);
    for load in loads() {
        table.row(&[&load.write_percent, &load.hold_ns, &load.threads]);
        for row in ROWS {
            let rate = runs.sample(&name(load), row, per_ms)?;
            figures.set(&format!("{row}_{}_per_ms", name(load)), rate.median());
            table.cells([rate]);
        }
    }
    println!("\nSections per millisecond, on {CPUS} CPUs (User-Mode Linux)\n{table}");
    Ok(())
}

/// Draws throughput against threads, for short holds and a tenth of writes.
fn draw(runs: &Runs, path: &Path) -> Result<()> {
    const NAMES: [&str; 4] = [
        "psrwlock, spinning map",
        "rwlock_t",
        "psrwlock, sleeping map",
        "rwsem",
    ];

    let mut series = Vec::new();
    for (row, label) in ROWS.into_iter().zip(NAMES) {
        let mut line = Vec::new();
        for load in Load::grid(&[10], &HOLDS_NS[..1], &[false], &THREADS) {
            let rate = runs.sample(&name(load), row, per_ms)?;
            line.push((load.threads.into(), rate.median()));
        }
        series.push(Series::new(label, line));
    }
    let plot = Plot {
        title: "Throughput against threads",
        caption: &format!(
            "User-Mode Linux on {CPUS} CPUs; 10% writes, holds of {} ns.",
            HOLDS_NS[0]
        ),
        x: Axis::Linear("threads"),
        y: Axis::Linear("sections per ms"),
        series: &series,
    };
    plot.save(path)
}

/// Prints and records what reader spinning does to throughput, CPU time and the size of phases.
fn report_spinning(runs: &Runs, figures: &mut Figures) -> Result<()> {
    type Column = (&'static str, fn(&Run) -> f64);
    const COLUMNS: [Column; 3] = [
        ("per_ms", per_ms),
        ("system_ns_each", |run| run.cpu_ns / run.sections),
        ("reads_per_phase", |run| run.reads / run.phases.max(1.0)),
    ];

    let mut table = Table::new(&HEADINGS);
    table.cells(["spinning"]).cells(COLUMNS.map(|it| it.0));
    let mut gains = Vec::new();
    for load in spin_loads() {
        let sample = |on, figure| runs.sample(&spin_name(load, on), "psrwlock_p", figure);
        for (on, word) in [(true, "on"), (false, "off")] {
            table.row(&[&load.write_percent, &load.hold_ns, &load.threads, &word]);
            for (name, figure) in COLUMNS {
                let values = sample(on, figure)?;
                figures.set(&format!("{}_{name}", spin_name(load, on)), values.median());
                table.cells([values]);
            }
        }
        gains.push(sample(true, per_ms)?.over(&sample(false, per_ms)?).median());
    }

    let gains: Sample = gains.into_iter().collect();
    let worst = gains.min();
    println!("\nReader spinning, on the preemptible map (User-Mode Linux)\n{table}");
    println!("Throughput with spinning over that without: {gains}, at worst {worst:.2}.");
    figures.set("reader_spin_gain", gains.median());
    figures.set("reader_spin_worst_gain", worst);
    Ok(())
}
