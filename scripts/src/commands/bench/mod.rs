// SPDX-License-Identifier: GPL-2.0

//! psrwlock beside the kernel's own locks.
//!
//! ```text
//! make bench [ONLY=part,...]
//!     time the lock beside the kernel's own; run nothing else meanwhile
//! ```

mod collapse;
pub mod contended;
mod convoy;
pub mod job;
mod preemption;
mod ratios;
mod scaling;
mod sweep;
mod tie;
mod waits;

use anyhow::Result;
use clap::ValueEnum;

use self::job::{Bench, Job, Runs};
use self::ratios::Ratio;
use crate::guest::Instrument;
use crate::host::cpus;
use crate::host::workspace::Workspace;
use crate::kernel::flavour;
use crate::output::figures::Figures;

/// The most bytes that a lock may take, without debugging options.
const MAX_BYTES: f64 = 32.0;

/// A part of the benchmark.
#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// The cost ratios, on the host's CPUs
    Native,
    /// The instruction counts
    Counted,
    /// Throughput under many loads, on the host's CPUs
    Sweep,
    /// Two CPUs that contend, beside rwlock_t and rwsem
    Contended,
    /// Many sleeping writers on few CPUs
    Sleepers,
    /// More virtual CPUs than the host has cores
    Overcommit,
    /// Writers behind a slow reader, and a reader behind writers
    Convoy,
    /// How long a waiter has preemption off
    Preemption,
    /// The bytes in a lock
    Size,
}

/// The options of `make bench`.
#[derive(clap::Args)]
pub struct Options {
    /// The parts to run; all by default
    #[arg(long, value_delimiter = ',')]
    only: Vec<Part>,
}

/// Runs the benchmark and writes `out/bench.json`.
pub fn run(options: &Options) -> Result<()> {
    let ws = &Workspace::open()?;
    let mut figures = Figures::new(ws, "bench")?;
    println!("Each figure is a median over the rounds, ± half the distance between the quartiles.");
    println!("The host's CPU is: {}", cpus::model());
    let parts = match &*options.only {
        [] => Part::value_variants(),
        only => only,
    };
    for part in parts {
        match part {
            Part::Native => native(ws, &mut figures)?,
            Part::Counted => counted(ws, &mut figures)?,
            Part::Sweep => sweep(ws, &mut figures)?,
            Part::Contended => contended::run(ws, &mut figures)?,
            Part::Sleepers => collapse::sleepers(ws, &mut figures)?,
            Part::Overcommit => collapse::overcommit(ws, &mut figures)?,
            Part::Convoy => convoy::run(ws, &mut figures)?,
            Part::Preemption => preemption::run(ws, &mut figures)?,
            Part::Size => size(ws, &mut figures)?,
        }
    }
    figures.finish()
}

fn native(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let bench = Bench::build(ws, &flavour::NATIVE)?;
    let mut jobs: Vec<_> = ratios::jobs(ratios::NATIVE, "rounds=31 duration_ms=10").collect();
    jobs.extend(scaling::reader_jobs());
    let runs = job::run(bench.guest("ratios"), &jobs)?;

    println!("\nNanoseconds for a lock and an unlock (User-Mode Linux)");
    ratios::report(
        ratios::NATIVE,
        &runs,
        "ns",
        0.0,
        Ratio::native_noise,
        figures,
    )?;
    println!("\nMicroseconds for 10,000 read pairs in each thread (User-Mode Linux, where every");
    println!(
        "per-CPU operation masks interrupts at great cost: compare down a column, not across)"
    );
    scaling::report_readers(&runs, figures)
}

fn counted(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let bench = Bench::build(ws, &flavour::PLAIN)?;
    let mut jobs = vec![Job::new("loop", "empty", "rounds=5 pairs=500000")];
    jobs.extend(ratios::jobs(
        ratios::COUNTED,
        "rounds=5 warm_up=10 pairs=500000",
    ));
    jobs.extend(scaling::writer_jobs());
    let runs = job::run(
        bench.guest("counted").instrument(Instrument::Counted),
        &jobs,
    )?;

    println!("\nInstructions for a lock and an unlock, less the loop's own (counted emulation)");
    let overhead = runs.cost("loop", "empty")?.median();
    ratios::report(
        ratios::COUNTED,
        &runs,
        "instructions",
        overhead,
        |_| 0.0,
        figures,
    )?;
    println!("\nMicroseconds for a write pair on an idle per-CPU lock (counted emulation)");
    scaling::report_writers(&runs, figures)
}

fn sweep(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let bench = Bench::build(ws, &flavour::NATIVE)?;
    let guest = job::script(bench.guest("sweep"), &sweep::jobs());
    let outcome = guest.run(waits::SCRIPT).boot()?;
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

fn size(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let bench = Bench::build(ws, &flavour::NATIVE)?;
    let job = Job::new("size", "psrwlock_full,rwlock,rwsem", "scene=size rounds=1");
    let runs = job::run(bench.guest("size"), &[job])?;
    let bytes = |row| runs.scene("size", row, "bytes").map(|it| it.max());

    let (ours, rwlock, rwsem) = (bytes("psrwlock_full")?, bytes("rwlock")?, bytes("rwsem")?);
    println!("\nBytes in a lock: psrwlock {ours}, rwlock_t {rwlock}, rwsem {rwsem}");
    figures.at_most("lock_bytes", ours, MAX_BYTES);
    figures.set("rwlock_bytes", rwlock);
    figures.set("rwsem_bytes", rwsem);
    Ok(())
}
