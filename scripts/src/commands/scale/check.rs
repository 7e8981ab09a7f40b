// SPDX-License-Identifier: GPL-2.0

//! How far the simulation of two CPUs is from a measurement on two of the host's.

use anyhow::Result;

use super::results::{Row, LOCKS};
use crate::commands::bench::job::{self, per_ms, Bench, CPUS};
use crate::host::cpus;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::NATIVE;
use crate::output::figures::Figures;
use crate::output::sample::Sample;
use crate::output::table::Table;

/// The benchmark's names for [`LOCKS`].
const BENCH_ROWS: [&str; 2] = ["psrwlock_np", "rwlock"];

/// The loads are gone through this often, so that a bad second on the host spoils none.
const PASSES: usize = 8;
const PASS: &str = "rounds=3 duration_ms=10";

/// Native runs that spread by more than this share of their median had no idle host.
const BUSY_SPREAD: f64 = 0.25;

/// Measures the loads of `rows` that have two CPUs, and prints and records the errors.
pub fn run(ws: &Workspace, rows: &[Row], figures: &mut Figures) -> Result<()> {
    let rows = || rows.iter().filter(|row| row.load.threads == CPUS);
    let job = |row: &Row| row.load.job(&row.name(), &BENCH_ROWS, PASS);
    let jobs: Vec<_> = (0..PASSES).flat_map(|_| rows().map(job)).collect();
    let runs = job::run(Bench::build(ws, &NATIVE)?.guest("scale"), &jobs)?;

    let mut table = Table::new(&["load"]);
    table.cells(LOCKS.map(|lock| [lock, "simulated", "error"]).concat());
    table.cells(["error of the ratio"]);
    let mut errors = [const { Vec::new() }; 3];
    let mut spread: f64 = 0.0;
    let mut error = |at: usize, factor: f64| {
        let percent = (factor - 1.0) * 100.0;
        errors[at].push(percent.abs());
        format!("{percent:+.0}%")
    };
    for row in rows() {
        let name = row.name();
        table.row(&[&name]);
        let mut factors = [0.0; 2];
        for (at, lock) in LOCKS.into_iter().enumerate() {
            let native = runs.sample(&name, BENCH_ROWS[at], per_ms)?;
            figures.set(&format!("native_{lock}_{name}_per_ms"), native.median());
            spread = spread.max(native.spread() / native.median());
            factors[at] = row.per_ms[at] / native.median();
            table.cells([native]).cells([row.per_ms[at].round()]);
            table.cells([error(at, factors[at])]);
        }
        table.cells([error(2, factors[0] / factors[1])]);
    }
    println!("\nThe simulation's error in sections per ms, against User-Mode Linux on {CPUS} CPUs");
    println!("The host's CPU is: {}\n{table}", cpus::model());

    for (what, errors) in [LOCKS[0], LOCKS[1], "ratio"].into_iter().zip(errors) {
        let errors = Sample::from_iter(errors);
        let (mean, worst) = (errors.mean(), errors.max());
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
