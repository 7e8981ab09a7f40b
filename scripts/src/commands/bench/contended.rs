// SPDX-License-Identifier: GPL-2.0

//! Two of the host's CPUs that contend for one lock, over a grid of loads.

use anyhow::Result;

use super::job::{self, per_ms, Bench, Runs, CPUS};
use super::load::Load;
use super::maps::{self, Map};
use super::tie;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::NATIVE;
use crate::output::figures::Figures;
use crate::output::sample::Sample;
use crate::output::table::Table;

/// The least share of the peer's throughput under any load. The mean must be even with it.
const WORST: f64 = 0.95;

const WRITE_PERCENTS: [u32; 4] = [1, 10, 50, 100];
const HOLDS_NS: [u32; 3] = [50, 1_000, 20_000];

/// The grid is gone through this often, so that a bad second on the host spoils no load.
const PASSES: u32 = 4;
const PASS: &str = "rounds=6 duration_ms=10";

/// Each share of writes and each hold, without pauses and with them.
fn loads() -> Vec<Load> {
    Load::grid(&WRITE_PERCENTS, &HOLDS_NS, &[false, true], &[CPUS])
}

/// Measures, prints and records the grid.
pub fn run(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let runs = measure(ws, &maps::ALL)?;
    for map in maps::ALL {
        let ratios = report(&runs, "contended", map, figures)?;
        let key = |figure| format!("contended_{figure}_{}", map.versus);
        figures.at_least(&key("worst"), ratios.min(), WORST);
        figures.at_least_even(&key("mean"), ratios.geometric_mean(), tie::ONE_CPU);
    }
    Ok(())
}

/// Runs the grid on the rows of `maps`.
pub fn measure(ws: &Workspace, maps: &[Map]) -> Result<Runs> {
    let (mut rows, mut jobs) = (maps::rows(maps), Vec::new());
    for _ in 0..PASSES {
        jobs.extend(loads().iter().map(|it| it.job(&it.key(), &rows, PASS)));
        // No row always has the same one before it.
        rows.reverse();
    }
    job::run(Bench::build(ws, &NATIVE)?.guest("contended"), &jobs)
}

/// Prints each load of `map`, records it with keys that start with `part`, and returns the ratios.
pub fn report(runs: &Runs, part: &str, map: Map, figures: &mut Figures) -> Result<Sample> {
    let [our_row, peer_row] = map.rows();
    let mut table = Table::new(&[
        "writes/%", "hold/ns", "pause/ns", our_row, peer_row, "ratio",
    ]);
    let mut ratios = Vec::new();
    for load in loads() {
        let ours = runs.sample(&load.key(), our_row, per_ms)?;
        let peer = runs.sample(&load.key(), peer_row, per_ms)?;
        let ratio = ours.over(&peer);
        let verdict = tie::of_throughput(ratio.median(), tie::TWO_CPUS);
        table.row(&[&load.write_percent, &load.hold_ns, &load.pause_ns()]);
        table.cells([&ours, &peer, &ratio]).cells([verdict]);
        let name = format!("{part}_{}", load.key());
        figures.set(&format!("{name}_{}", map.versus), ratio.median());
        figures.set(&format!("{name}_{our_row}_per_ms"), ours.median());
        figures.set(&format!("{name}_{peer_row}_per_ms"), peer.median());
        ratios.push(ratio.median());
    }

    let ratios: Sample = ratios.into_iter().collect();
    let (worst, mean) = (ratios.min(), ratios.geometric_mean());
    let verdict = tie::of_throughput(mean, tie::ONE_CPU);
    println!(
        "\nSections per millisecond on {CPUS} CPUs that contend: {} (User-Mode Linux)\n{table}",
        map.name
    );
    println!("Against {peer_row}: worst {worst:.2}, geometric mean {mean:.2}, a {verdict}.");
    Ok(ratios)
}
