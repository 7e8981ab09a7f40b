// SPDX-License-Identifier: GPL-2.0

//! psrwlock beside the kernel's own locks.

mod busy;
mod clock;
mod collapse;
mod contended;
mod convoy;
pub mod job;
pub mod load;
mod maps;
mod masking;
mod preemption;
mod ratios;
mod rivals;
mod scaling;
mod sleeping;
mod sweep;
mod tie;
mod waits;

use anyhow::Result;
use clap::ValueEnum;

use self::job::{Bench, Job};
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
    /// How often those CPUs mask interrupts and preemption
    Masking,
    /// Many sleeping writers on few CPUs
    Sleepers,
    /// Sleepers among real-time threads and in crowds, beside rwsem, percpu-rwsem and SRCU
    Sleeping,
    /// More virtual CPUs than the host has cores
    Overcommit,
    /// Waiters that share their CPUs with each other, busy tasks and real-time threads
    Busy,
    /// Short sections with a clocksource that is slow to read
    Clock,
    /// Writers behind a slow reader, and a reader behind writers
    Convoy,
    /// How long a waiter has preemption off
    Preemption,
    /// Two small changes to rwlock_t, under the busy and the contended loads
    Rivals,
    /// The bytes in a lock
    Size,
}

/// The options of `make bench`.
#[derive(clap::Args)]
pub struct Options {
    /// The parts to run; all by default
    #[arg(long, value_delimiter = ',')]
    only: Vec<Part>,
    /// Some loads of the part busy, to print for one map and nothing else
    #[arg(long, value_delimiter = ',', value_parser = busy::load_named, conflicts_with = "only")]
    busy: Vec<busy::Load>,
    /// The cases of the part `sleeping` to play; all by default
    #[arg(long, value_delimiter = ',')]
    cases: Vec<sleeping::Case>,
}

/// Runs the benchmark and writes `out/bench.json`.
pub fn run(options: &Options) -> Result<()> {
    let ws = &Workspace::open()?;
    if !options.busy.is_empty() {
        return busy::show(ws, &options.busy);
    }
    let mut figures = Figures::new(ws, "bench")?;
    println!("Each figure is a median over the rounds, ± half the distance between the quartiles.");
    println!("The host's CPU is: {}", cpus::model());
    let parts = match &*options.only {
        [] if options.cases.is_empty() => Part::value_variants(),
        [] => &[Part::Sleeping],
        only => only,
    };
    for part in parts {
        match part {
            Part::Native => ratios::native(ws, &mut figures)?,
            Part::Counted => ratios::counted(ws, &mut figures)?,
            Part::Sweep => sweep::run(ws, &mut figures)?,
            Part::Contended => contended::run(ws, &mut figures)?,
            Part::Masking => masking::run(ws, &mut figures)?,
            Part::Sleepers => collapse::sleepers(ws, &mut figures)?,
            Part::Sleeping => sleeping::run(ws, &options.cases, &mut figures)?,
            Part::Overcommit => collapse::overcommit(ws, &mut figures)?,
            Part::Busy => busy::run(ws, &mut figures)?,
            Part::Clock => clock::run(ws, &mut figures)?,
            Part::Convoy => convoy::run(ws, &mut figures)?,
            Part::Preemption => preemption::run(ws, &mut figures)?,
            Part::Rivals => rivals::run(ws, &mut figures)?,
            Part::Size => size(ws, &mut figures)?,
        }
    }
    figures.finish()
}

/// The part `sleeping` alone, for a test. Its figures do not depend on the host.
pub fn check_sleeping(ws: &Workspace) -> Result<()> {
    let mut figures = Figures::new(ws, "sleeping")?;
    sleeping::run(ws, &[], &mut figures)?;
    figures.finish()
}

fn size(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let bench = Bench::build(ws, &flavour::NATIVE)?;
    let job = Job::new(
        "size",
        &["psrwlock_full", "rwlock", "rwsem"],
        "scene=size rounds=1",
    );
    let runs = job::run(bench.guest("size"), &[job])?;
    let bytes = |row| runs.scene("size", row, "bytes").map(|it| it.max());

    let (ours, rwlock, rwsem) = (bytes("psrwlock_full")?, bytes("rwlock")?, bytes("rwsem")?);
    println!("\nBytes in a lock: psrwlock {ours}, rwlock_t {rwlock}, rwsem {rwsem}");
    figures.at_most("lock_bytes", ours, MAX_BYTES);
    figures.set("rwlock_bytes", rwlock);
    figures.set("rwsem_bytes", rwsem);
    Ok(())
}
