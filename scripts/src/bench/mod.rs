// SPDX-License-Identifier: GPL-2.0

//! `make bench`: psrwlock beside the kernel's own locks.

mod job;
mod ratios;
mod sample;
mod scaling;
mod sweep;
mod waits;

use anyhow::Result;

use self::job::{Job, Runs};
use crate::figures::Figures;
use crate::flavour;
use crate::guest::Instrument;
use crate::kernel::Kernel;
use crate::workspace::Workspace;

/// A part of the benchmark, which takes one boot.
#[derive(Clone, Copy, clap::ValueEnum)]
enum Part {
    /// The cost ratios, on the host's CPUs
    Native,
    /// The instruction counts
    Counted,
    /// Throughput under many loads, on the host's CPUs
    Sweep,
}

/// The options of `make bench`.
#[derive(clap::Args)]
pub struct Options {
    /// The parts to run
    #[arg(long, value_delimiter = ',', default_value = "native,counted,sweep")]
    only: Vec<Part>,
}

/// Runs the benchmark and writes `out/bench.json`.
pub fn run(ws: &Workspace, options: &Options) -> Result<()> {
    let mut figures = Figures::new(ws, "bench")?;
    println!("Each figure is a median over the rounds, ± half the distance between the quartiles.");
    for part in &options.only {
        match part {
            Part::Native => native(ws, &mut figures)?,
            Part::Counted => counted(ws, &mut figures)?,
            Part::Sweep => sweep(ws, &mut figures)?,
        }
    }
    figures.finish()
}

fn native(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let kernel = Kernel::get(ws, &flavour::NATIVE)?;
    let mut jobs: Vec<_> = ratios::jobs(ratios::NATIVE, "rounds=31 duration_ms=10").collect();
    jobs.extend(scaling::reader_jobs());
    let outcome = job::boot(&kernel, Instrument::Parallel, &jobs, "")?;
    let runs = Runs::parse(outcome.messages())?;

    println!("\nNanoseconds for a lock and an unlock (User-Mode Linux)");
    ratios::report(ratios::NATIVE, &runs, "ns", 0.0, figures)?;
    println!("\nMicroseconds for 10,000 read pairs in each thread (User-Mode Linux, where every");
    println!(
        "per-CPU operation masks interrupts at great cost: compare down a column, not across)"
    );
    scaling::report_readers(&runs, figures)
}

fn counted(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let kernel = Kernel::get(ws, &flavour::PLAIN)?;
    let mut jobs = vec![Job::new("loop", "empty", "rounds=5 pairs=500000")];
    jobs.extend(ratios::jobs(
        ratios::COUNTED,
        "rounds=5 warm_up=10 pairs=500000",
    ));
    jobs.extend(scaling::writer_jobs());
    let outcome = job::boot(&kernel, Instrument::Counted, &jobs, "")?;
    let runs = Runs::parse(outcome.messages())?;

    println!("\nInstructions for a lock and an unlock, less the loop's own (counted emulation)");
    let overhead = runs.cost("loop", "empty")?.median();
    ratios::report(ratios::COUNTED, &runs, "instructions", overhead, figures)?;
    println!("\nMicroseconds for a write pair on an idle per-CPU lock (counted emulation)");
    scaling::report_writers(&runs, figures)
}

fn sweep(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let kernel = Kernel::get(ws, &flavour::NATIVE)?;
    let outcome = job::boot(&kernel, Instrument::Parallel, &sweep::jobs(), waits::SCRIPT)?;
    let runs = Runs::parse(outcome.messages())?;

    println!(
        "\nSections per millisecond, on {} CPUs (User-Mode Linux)",
        job::CPUS
    );
    sweep::report(&runs, figures)?;
    sweep::draw(&runs, &ws.out().join("throughput.svg"))?;
    println!("\nReader spinning, on the preemptible map (User-Mode Linux)");
    sweep::report_spinning(&runs, figures)?;
    println!("\nMicroseconds that a writer waits under high contention (User-Mode Linux)");
    waits::report(&outcome, figures)
}
