// SPDX-License-Identifier: GPL-2.0

//! The head-to-head comparisons: one of our rows against a peer's, under one load.

use anyhow::Result;

use super::job::{self, cost, Bench, Job, Runs};
use super::{scaling, tie};
use crate::guest::Instrument;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::{NATIVE, PLAIN};
use crate::output::figures::Figures;
use crate::output::table::Table;

/// One comparison.
struct Ratio {
    key: &'static str,
    /// The two rows of `tests/bench/rows.c`: ours, and the peer's.
    rows: [&'static str; 2],
    /// The module's parameters.
    load: &'static str,
    limit: Limit,
}

/// What a ratio may not exceed.
#[derive(Clone, Copy)]
enum Limit {
    /// It is just for information.
    None,
    /// The peer's cost, by more than a tie.
    Even,
    /// This share of the peer's cost.
    Share(f64),
}

const fn limited(key: &'static str, rows: [&'static str; 2], load: &'static str) -> Ratio {
    Ratio {
        limit: Limit::Even,
        ..shown(key, rows, load)
    }
}

const fn shown(key: &'static str, rows: [&'static str; 2], load: &'static str) -> Ratio {
    Ratio {
        key,
        rows,
        load,
        limit: Limit::None,
    }
}

const READS: &str = "write_percent=0";
const WRITES: &str = "write_percent=100";
const SYNCS: &str = "write_percent=100 pairs=1000";
const TWO_READERS: &str = "write_percent=0 threads=2";
const MIXED: &str = "mixed=1 write_percent=10 hold_ns=50 threads=2";

/// Those timed on the host's CPUs.
#[rustfmt::skip]
const TIMED: &[Ratio] = &[
    limited("read_vs_rwlock", ["psrwlock_irq", "rwlock"], READS),
    shown("bare_atomics_vs_rwlock", ["bare_atomics", "rwlock"], READS),
    limited("write_vs_rwlock", ["psrwlock_np", "rwlock"], WRITES),
    limited("read_vs_rwsem", ["psrwlock_p", "rwsem"], READS),
    limited("write_vs_rwsem", ["psrwlock_p", "rwsem"], WRITES),
    limited("rust_read_vs_rwlock", ["psrwlock_rust", "rwlock"], READS),
    limited("two_readers_vs_rwlock", ["psrwlock_irq", "rwlock"], TWO_READERS),
    shown("two_bare_atomics_vs_rwlock", ["bare_atomics", "rwlock"], TWO_READERS),
    limited("mixed_vs_rwsem", ["psrwlock_p", "rwsem"], MIXED),
    shown("mixed_vs_rwlock", ["psrwlock_np", "rwlock"], MIXED),
    shown("two_qrcu_readers_vs_srcu", ["qrcu", "srcu"], TWO_READERS),
];

/// Those counted in instructions.
#[rustfmt::skip]
const COUNTED: &[Ratio] = &[
    shown("read_instructions_vs_rwlock", ["psrwlock_irq", "rwlock"], READS),
    limited("rust_read_instructions_vs_rwlock", ["psrwlock_rust", "rwlock"], READS),
    limited("write_irq_instructions_vs_rwlock", ["psrwlock_irq", "rwlock_irq"], WRITES),
    limited("percpu_read_instructions_vs_percpu_rwsem", ["percpu_psrwlock", "percpu_rwsem"], READS),
    shown("qrcu_read_instructions_vs_srcu", ["qrcu", "srcu"], READS),
    Ratio { limit: Limit::Share(0.02), ..shown("qrcu_sync_vs_srcu_expedited", ["qrcu", "srcu"], SYNCS) },
];

/// Measures, prints and records [`TIMED`], and the per-CPU lock's readers.
pub fn native(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let mut jobs = jobs(TIMED, "rounds=31 duration_ms=10");
    jobs.extend(scaling::reader_jobs());
    let runs = job::run(Bench::build(ws, &NATIVE)?.guest("ratios"), &jobs)?;

    println!("\nNanoseconds for a lock and an unlock (User-Mode Linux)");
    let noise = |ratio: &Ratio| match ratio.load {
        TWO_READERS | MIXED => tie::TWO_CPUS,
        _ => tie::ONE_CPU,
    };
    report(TIMED, &runs, "ns", 0.0, noise, figures)?;
    scaling::report_readers(&runs, figures)
}

/// Measures, prints and records [`COUNTED`], and the per-CPU lock's writers.
pub fn counted(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let mut all = vec![Job::new("loop", &["empty"], "rounds=5 pairs=500000")];
    all.extend(jobs(COUNTED, "rounds=5 warm_up=10 pairs=500000"));
    all.extend(scaling::writer_jobs());
    let bench = Bench::build(ws, &PLAIN)?;
    let runs = job::run(bench.guest("counted").instrument(Instrument::Counted), &all)?;

    println!("\nInstructions for a lock and an unlock, less the loop's own (counted emulation)");
    let overhead = runs.sample("loop", "empty", cost)?.median();
    report(COUNTED, &runs, "instructions", overhead, |_| 0.0, figures)?;
    scaling::report_writers(&runs, figures)
}

/// The jobs for `ratios`, each with the further parameters `length`.
fn jobs(ratios: &[Ratio], length: &str) -> Vec<Job> {
    let job = |it: &Ratio| Job::new(it.key, &it.rows, &format!("{length} {}", it.load));
    ratios.iter().map(job).collect()
}

/// Prints and records `ratios`. `overhead` is what the loop itself adds to each cost, and `noise`
/// how far from 1 a ratio may be in a tie.
fn report(
    ratios: &[Ratio],
    runs: &Runs,
    unit: &str,
    overhead: f64,
    noise: fn(&Ratio) -> f64,
    figures: &mut Figures,
) -> Result<()> {
    let mut table = Table::new(&["", "ours", "peer", "ratio"]);
    for ratio in ratios {
        let sample = |row| runs.sample(ratio.key, row, |run| cost(run) - overhead);
        let (ours, peer) = (sample(ratio.rows[0])?, sample(ratio.rows[1])?);
        let quotient = ours.over(&peer);
        let (key, median, noise) = (ratio.key, quotient.median(), noise(ratio));
        table.row(&[&key, &ours, &peer, &quotient, &tie::of_cost(median, noise)]);

        match ratio.limit {
            Limit::None => figures.set(key, median),
            Limit::Even => figures.at_most_even(key, median, noise),
            Limit::Share(limit) => figures.at_most(key, median, limit),
        }
        figures.set(&format!("{key}_spread"), quotient.spread());
        figures.set(&format!("{key}_ours_{unit}"), ours.median());
        figures.set(&format!("{key}_peer_{unit}"), peer.median());
    }
    println!("{table}");
    Ok(())
}
