// SPDX-License-Identifier: GPL-2.0

//! Throughput over the share of writes, the hold time and the number of threads.

use std::path::Path;

use anyhow::Result;

use super::job::{per_ms, Job, Run, Runs, CPUS};
use crate::output::figures::Figures;
use crate::output::plot::{Axis, Plot, Series};
use crate::output::sample::Sample;

const WRITE_PERCENTS: [u32; 3] = [1, 10, 50];
const HOLDS_NS: [u32; 3] = [50, 1_000, 20_000];
const THREADS: [u32; 4] = [1, CPUS, 2 * CPUS, 4 * CPUS];

/// Each of our rows, followed by its peer.
const ROWS: [&str; 4] = ["psrwlock_np", "rwlock", "psrwlock_p", "rwsem"];

#[derive(Clone, Copy)]
struct Point {
    write_percent: u32,
    hold_ns: u32,
    threads: u32,
}

impl Point {
    fn name(self) -> String {
        format!(
            "w{}_h{}_t{}",
            self.write_percent, self.hold_ns, self.threads
        )
    }

    fn args(self) -> String {
        format!(
            "mixed=1 write_percent={} hold_ns={} threads={}",
            self.write_percent, self.hold_ns, self.threads
        )
    }

    fn label(self) -> String {
        format!(
            "{:>5}% {:>8} {:>7}",
            self.write_percent, self.hold_ns, self.threads
        )
    }
}

const LABELS: &str = "writes  hold/ns threads";

fn points<'a>(percents: &'a [u32], threads: &'a [u32]) -> impl Iterator<Item = Point> + 'a {
    percents.iter().flat_map(move |&write_percent| {
        HOLDS_NS.into_iter().flat_map(move |hold_ns| {
            threads.iter().map(move |&threads| Point {
                write_percent,
                hold_ns,
                threads,
            })
        })
    })
}

/// Where reader spinning is compared: with as many threads as CPUs, and with more.
fn spin_points() -> impl Iterator<Item = Point> {
    points(&[10, 50], &[CPUS, 4 * CPUS])
}

fn spin_name(point: Point, on: bool) -> String {
    format!("spin_{}_{}", if on { "on" } else { "off" }, point.name())
}

/// The jobs of both tables.
pub fn jobs() -> Vec<Job> {
    let mut jobs: Vec<_> = points(&WRITE_PERCENTS, &THREADS)
        .map(|point| {
            let args = format!("{} rounds=5 duration_ms=30", point.args());
            Job::new(&point.name(), &ROWS.join(","), &args)
        })
        .collect();
    for point in spin_points() {
        for on in [true, false].repeat(5) {
            let args = format!("{} rounds=1 duration_ms=100 count_phases=1", point.args());
            jobs.push(Job {
                reader_spin: Some(on),
                ..Job::new(&spin_name(point, on), "psrwlock_p", &args)
            });
        }
    }
    jobs
}

/// Prints and records the throughput at every point.
pub fn report(runs: &Runs, figures: &mut Figures) -> Result<()> {
    println!("{LABELS}{}", ROWS.map(|row| format!(" {row:>14}")).concat());
    for point in points(&WRITE_PERCENTS, &THREADS) {
        print!("{}", point.label());
        for row in ROWS {
            let rate = runs.sample(&point.name(), row, per_ms)?;
            print!(" {rate:>14}");
            figures.set(&format!("{row}_{}_per_ms", point.name()), rate.median());
        }
        println!();
    }
    Ok(())
}

/// Draws throughput against threads, for short holds and a tenth of writes.
pub fn draw(runs: &Runs, path: &Path) -> Result<()> {
    const NAMES: [&str; 4] = [
        "psrwlock, spinning map",
        "rwlock_t",
        "psrwlock, sleeping map",
        "rwsem",
    ];

    let mut series = Vec::new();
    for (row, name) in ROWS.into_iter().zip(NAMES) {
        let mut line = Vec::new();
        for point in points(&[10], &THREADS).filter(|it| it.hold_ns == HOLDS_NS[0]) {
            let rate = runs.sample(&point.name(), row, per_ms)?;
            line.push((point.threads.into(), rate.median()));
        }
        series.push(Series::new(name, line));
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
pub fn report_spinning(runs: &Runs, figures: &mut Figures) -> Result<()> {
    type Column = (&'static str, fn(&Run) -> f64);
    const COLUMNS: [Column; 3] = [
        ("per_ms", per_ms),
        ("system_ns_each", |run| run.cpu_ns / run.sections),
        ("reads_per_phase", |run| run.reads / run.phases.max(1.0)),
    ];

    let heads = COLUMNS.map(|(name, _)| format!(" {name:>16}")).concat();
    println!("{LABELS} spinning{heads}");
    let mut gains = Vec::new();
    for point in spin_points() {
        let sample = |on, figure| runs.sample(&spin_name(point, on), "psrwlock_p", figure);
        for on in [true, false] {
            print!("{} {:>8}", point.label(), if on { "on" } else { "off" });
            for (name, figure) in COLUMNS {
                let values = sample(on, figure)?;
                print!(" {values:>16}");
                figures.set(&format!("{}_{name}", spin_name(point, on)), values.median());
            }
            println!();
        }
        gains.push(sample(true, per_ms)?.over(&sample(false, per_ms)?).median());
    }

    let gains: Sample = gains.into_iter().collect();
    let worst = gains.min();
    println!("Throughput with spinning over that without: {gains}, at worst {worst:.2}.");
    figures.set("reader_spin_gain", gains.median());
    figures.set("reader_spin_worst_gain", worst);
    Ok(())
}
