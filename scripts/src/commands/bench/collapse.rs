// SPDX-License-Identifier: GPL-2.0

//! Throughput when waiters are often not running, for want of the guest's CPUs or the host's.
//!
//! A lock under such a load runs either at full speed or hardly at all, and a median would show
//! only one of the two. So a figure here is all sections over all the time.

use anyhow::Result;

use super::job::{self, per_ms, Bench, Job, Runs, CPUS};
use super::maps::{self, Map, SPINNING, TASKLIST};
use super::tie;
use crate::host::cpus;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::{GUEST, NATIVE, PLAIN};
use crate::output::figures::Figures;
use crate::output::sample::Sample;
use crate::output::table::Table;

/// The least share of rwsem's throughput with many sleeping writers.
const SLEEPERS_LIMIT: f64 = 0.8;
const SLEEPERS: u32 = 16;

/// The least share of `rwlock_t`'s throughput in an overcommitted guest.
const OVERCOMMIT_LIMIT: f64 = 0.9;
const VIRTUAL_CPUS: u32 = 8;

/// Measures, prints and records many sleeping writers on one CPU and on two.
pub fn sleepers(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    const ROWS: [&str; 2] = ["psrwlock_p", "rwsem"];

    let mut ratios = Vec::new();
    for (flavour, place, instrument, noise, rounds) in [
        (PLAIN, "emulated", "parallel emulation", tie::EMULATED, 8),
        (NATIVE, "native", "User-Mode Linux", tie::TWO_CPUS, 4),
    ] {
        let mut jobs = Vec::new();
        for cpus in 1..=CPUS {
            for hold_ns in [50, 1_000] {
                let name = format!("sleepers_{place}_c{cpus}_h{hold_ns}");
                let args = format!(
                    "mixed=1 write_percent=100 threads={SLEEPERS} cpus={cpus} hold_ns={hold_ns} \
                     rounds={rounds} duration_ms=200"
                );
                jobs.push(Job::new(&name, &ROWS, &args));
            }
        }
        let runs = job::run(Bench::build(ws, &flavour)?.guest("sleepers"), &jobs)?;
        println!("\nSections per millisecond of {SLEEPERS} sleeping writers ({instrument})");
        ratios.extend(report(&runs, &jobs, ROWS, noise, figures)?);
    }
    let worst = Sample::from_iter(ratios).min();
    figures.at_least("sleepers_worst_vs_rwsem", worst, SLEEPERS_LIMIT);
    Ok(())
}

/// Measures, prints and records a guest with four times as many CPUs as the host gives it.
pub fn overcommit(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    const MAPS: [Map; 2] = [TASKLIST, SPINNING];

    let mut ratios = MAPS.map(|_| Vec::new());
    for flavour in [PLAIN, GUEST] {
        let jobs = [10, 50, 100].map(|percent| {
            let name = format!("overcommit_{}_w{percent}", flavour.name);
            let args = format!(
                "mixed=1 write_percent={percent} threads={VIRTUAL_CPUS} hold_ns=50 rounds=12 \
                 duration_ms=400"
            );
            Job::new(&name, &maps::rows(&MAPS), &args)
        });
        let bench = Bench::build(ws, &flavour)?;
        let guest = bench.guest("overcommit").cpus(VIRTUAL_CPUS);
        let runs = cpus::on_two(ws, || job::run(guest, &jobs))?;
        println!("\nSections per millisecond of {VIRTUAL_CPUS} CPUs on 2 (parallel emulation)");
        for (map, ratios) in MAPS.iter().zip(&mut ratios) {
            ratios.extend(report(&runs, &jobs, map.rows(), tie::EMULATED, figures)?);
        }
    }
    for (map, ratios) in MAPS.iter().zip(ratios) {
        let key = format!("overcommit_worst_{}", map.versus);
        figures.at_least(&key, Sample::from_iter(ratios).min(), OVERCOMMIT_LIMIT);
    }
    Ok(())
}

/// Prints and records each of `jobs`, and returns their ratios.
fn report(
    runs: &Runs,
    jobs: &[Job],
    rows: [&str; 2],
    noise: f64,
    figures: &mut Figures,
) -> Result<Vec<f64>> {
    let mut table = Table::new(&["", rows[0], "(rounds)", rows[1], "(rounds)", "ratio"]);
    let mut ratios = Vec::new();
    for Job { name, .. } in jobs {
        table.row(&[name]);
        let mut rates = [0.0; 2];
        for (row, rate) in rows.into_iter().zip(&mut rates) {
            let sections = runs.sample(name, row, |run| run.sections)?.sum();
            *rate = sections / runs.sample(name, row, |run| run.ns / 1e6)?.sum();
            let rounds = runs.sample(name, row, per_ms)?;
            let range = format!("({:.0} to {:.0})", rounds.min(), rounds.max());
            table.cells([format!("{rate:.1}"), range]);
            figures.set(&format!("{name}_{row}_per_ms"), *rate);
        }
        let ratio = rates[0] / rates[1];
        table.cells([&format!("{ratio:.3}"), tie::of_throughput(ratio, noise)]);
        figures.set(&format!("{name}_vs_{}", rows[1]), ratio);
        ratios.push(ratio);
    }
    println!("{table}");
    Ok(ratios)
}
