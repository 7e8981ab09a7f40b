// SPDX-License-Identifier: GPL-2.0

//! How far the simulation of two CPUs is from a measurement on two of the host's.

use anyhow::Result;

use super::table::{Row, Table, LOCKS};
use crate::commands::bench::contended::Load;
use crate::commands::bench::job::{self, per_ms, Bench, CPUS};
use crate::host::cpus;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::NATIVE;
use crate::output::figures::Figures;

/// The benchmark's names for [`LOCKS`].
const BENCH_ROWS: [&str; 2] = ["psrwlock_np", "rwlock"];

/// The loads are gone through this often, so that a bad second on the host spoils none.
const PASSES: usize = 8;
const PASS: &str = "rounds=3 duration_ms=10";

/// Native runs that spread by more than this share of their median had no idle host.
const BUSY_SPREAD: f64 = 0.25;

fn load(row: &Row) -> Load {
    Load::new(row.write_percent, row.hold_ns, row.pauses)
}

/// Measures the loads of `table` that have two CPUs, and prints and records the errors.
pub fn run(ws: &Workspace, table: &Table, figures: &mut Figures) -> Result<()> {
    let rows = || table.rows.iter().filter(|row| row.cpus == CPUS);
    let job = |row| load(row).job(&BENCH_ROWS, PASS);
    let jobs: Vec<_> = (0..PASSES).flat_map(|_| rows().map(job)).collect();
    let runs = job::run(Bench::build(ws, &NATIVE)?.guest("scale"), &jobs)?;

    println!("\nThe simulation's error in sections per ms, against User-Mode Linux on {CPUS} CPUs");
    println!("The host's CPU is: {}", cpus::model());
    let heads = LOCKS.map(|lock| format!(" {lock:>14} simulated error"));
    println!("{:<20}{} error of the ratio", "load", heads.concat());
    let mut errors = [const { Vec::new() }; 3];
    let mut spread: f64 = 0.0;
    for row in rows() {
        let name = row.name();
        print!("{name:<20}");
        let mut factors = [0.0; 2];
        for (at, lock) in LOCKS.into_iter().enumerate() {
            let native = runs.sample(&load(row).name(), BENCH_ROWS[at], per_ms)?;
            figures.set(&format!("native_{lock}_{name}_per_ms"), native.median());
            spread = spread.max(native.spread() / native.median());
            factors[at] = row.per_ms[at] / native.median();
            let (simulated, error) = (row.per_ms[at], percent(factors[at]));
            print!(" {native:>14} {simulated:>9.0} {error:>+4.0}%");
            errors[at].push(error.abs());
        }
        let error = percent(factors[0] / factors[1]);
        println!(" {error:>+17.0}%");
        errors[2].push(error.abs());
    }

    for (what, errors) in [LOCKS[0], LOCKS[1], "ratio"].into_iter().zip(errors) {
        let mean = errors.iter().sum::<f64>() / errors.len() as f64;
        let worst = errors.into_iter().fold(0.0, f64::max);
        println!("The simulated {what} is off by {mean:.0}% on average, and {worst:.0}% at worst.");
        figures.set(&format!("mean_{what}_error_percent"), mean);
        figures.set(&format!("worst_{what}_error_percent"), worst);
    }
    figures.set("worst_native_spread_percent", spread * 100.0);
    if spread > BUSY_SPREAD {
        println!("The native runs disagree among themselves: check again on an idle host.");
    }
    Ok(())
}

/// By how much `factor` is above one.
fn percent(factor: f64) -> f64 {
    (factor - 1.0) * 100.0
}
