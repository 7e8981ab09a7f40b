// SPDX-License-Identifier: GPL-2.0

//! Short sections on a machine whose clocksource is slow to read: that of `tests/slow_clock.c`.

use anyhow::{ensure, Result};

use super::job::{self, cost, per_ms, Bench, Job, Runs, CPUS, SLOW_CLOCK};
use super::load::Load;
use super::maps::{self, Map, SLEEPING, SPINNING, TASKLIST};
use crate::host::cpus;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::PLAIN;
use crate::output::figures::Figures;
use crate::output::sample::Sample;
use crate::output::table::Table;

/// The least share of `rwlock_t`'s throughput with the slow clock.
const LIMIT: f64 = 0.85;
/// What one reading of the slow clock must take.
const SLOW_NS: std::ops::Range<f64> = 1_000.0..1_200.0;

const MAPS: [Map; 3] = [TASKLIST, SPINNING, SLEEPING];

fn loads() -> Vec<Load> {
    Load::grid(&[25], &[300], &[false, true], &[CPUS])
}

fn measure(bench: &Bench, slow: bool) -> Result<Runs> {
    let rows = maps::rows(&MAPS);
    // With a number of sections in place of a duration, the benchmark reads no clock meanwhile.
    let job = |load: &Load| load.job(&load.key(), &rows, "rounds=3 pairs=10000");
    let mut jobs = Vec::from_iter(loads().iter().map(job));
    jobs.push(Job::new("control", &["clock"], "rounds=3 pairs=1000"));
    let guest = match slow {
        false => bench.counted_guest("quick clock"),
        true => bench
            .counted_guest("slow clock")
            .insmod(&bench.path(SLOW_CLOCK), ""),
    };
    job::run(guest, &jobs)
}

/// Measures, prints and records it.
pub fn run(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let bench = Bench::build(ws, &PLAIN)?;
    let both = cpus::side_by_side(&[false, true], |&slow| measure(&bench, slow))?;

    let mut table = Table::new(&["clock/ns", "", "pause/ns", "ours", "peer", "ratio"]);
    let mut limited = Vec::new();
    for (clock, runs) in ["quick", "slow"].into_iter().zip(&both) {
        let read_ns = runs.sample("control", "clock", cost)?.median();
        ensure!(
            SLOW_NS.contains(&read_ns) == (clock == "slow"),
            "the {clock} clock takes {read_ns:.0} ns to read, so the kernel uses another"
        );
        figures.set(&format!("{clock}_clock_read_ns"), read_ns);
        for map in MAPS {
            for load in loads() {
                let [ours, peer] = map.rows().map(|row| runs.sample(&load.key(), row, per_ms));
                let (ours, peer) = (ours?, peer?);
                let ratio = ours.over(&peer);
                table.row(&[&read_ns.round(), &map.name, &load.pause_ns()]);
                table.cells([&ours, &peer, &ratio]);
                let key = format!("{clock}_clock_{}_{}", load.key(), map.versus);
                figures.set(&key, ratio.median());
                if clock == "slow" && map != SLEEPING {
                    limited.push(ratio.median());
                }
            }
        }
    }
    println!(
        "\nSections of 300 ns per millisecond on {CPUS} CPUs, one in four a write, by the time \
         that\nthe clock takes to read (counted emulation)\n{table}"
    );
    let worst = Sample::from_iter(limited).min();
    figures.at_least("slow_clock_worst_vs_rwlock", worst, LIMIT);
    Ok(())
}
