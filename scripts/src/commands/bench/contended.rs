// SPDX-License-Identifier: GPL-2.0

//! Two of the host's CPUs that contend for one lock, over a grid of loads.

use anyhow::Result;

use super::job::{self, per_ms, Bench, Job, Runs, CPUS};
use super::tie;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::NATIVE;
use crate::output::figures::Figures;
use crate::output::sample::Sample;

/// The least share of the peer's throughput under any load. The mean must be even with it.
const WORST: f64 = 0.9;

const WRITE_PERCENTS: [u32; 4] = [1, 10, 50, 100];
const HOLDS_NS: [u32; 3] = [50, 1_000, 20_000];

/// Each of our rows, and its peer.
const PAIRS: [[&str; 2]; 2] = [["psrwlock_np", "rwlock"], ["psrwlock_p", "rwsem"]];

/// The grid is gone through this often, so that a bad second on the host spoils no load.
const PASSES: u32 = 4;
const PASS: &str = "rounds=6 duration_ms=10";

/// What each of the two CPUs does.
#[derive(Clone, Copy)]
pub struct Load {
    write_percent: u32,
    hold_ns: u32,
    /// The longest pause between two sections. They are uniformly random.
    pause_ns: u32,
}

impl Load {
    /// A load with no pauses between its sections, or with `pauses` that average a hold.
    pub fn new(write_percent: u32, hold_ns: u32, pauses: bool) -> Self {
        Self {
            write_percent,
            hold_ns,
            pause_ns: if pauses { 2 * hold_ns } else { 0 },
        }
    }

    /// Each share of writes and each hold, without pauses and with them.
    fn all() -> impl Iterator<Item = Self> {
        WRITE_PERCENTS.into_iter().flat_map(|write_percent| {
            HOLDS_NS.into_iter().flat_map(move |hold_ns| {
                [false, true].map(|pauses| Self::new(write_percent, hold_ns, pauses))
            })
        })
    }

    /// What its jobs are called.
    pub fn name(self) -> String {
        let pauses = if self.pause_ns > 0 { "_pauses" } else { "" };
        format!(
            "contended_w{}_h{}{pauses}",
            self.write_percent, self.hold_ns
        )
    }

    /// A job that runs it on `rows`, with the further parameters `length`.
    pub fn job(self, rows: &[&str], length: &str) -> Job {
        let args = format!(
            "mixed=1 threads={CPUS} write_percent={} hold_ns={} pause_ns={} {length}",
            self.write_percent, self.hold_ns, self.pause_ns
        );
        Job::new(&self.name(), &rows.join(","), &args)
    }
}

/// Measures, prints and records the grid.
pub fn run(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let (mut rows, mut jobs) = (PAIRS.concat(), Vec::new());
    for _ in 0..PASSES {
        jobs.extend(Load::all().map(|load| load.job(&rows, PASS)));
        // No row always has the same one before it.
        rows.reverse();
    }
    let runs = job::run(Bench::build(ws, &NATIVE)?.guest("contended"), &jobs)?;

    println!("\nSections per millisecond on {CPUS} CPUs that contend (User-Mode Linux)");
    PAIRS.iter().try_for_each(|&it| report(&runs, it, figures))
}

fn report(runs: &Runs, rows: [&str; 2], figures: &mut Figures) -> Result<()> {
    let [our_row, peer_row] = rows;
    println!(
        "writes hold/ns pause/ns {our_row:>14} {peer_row:>14} {:>16}",
        "ratio"
    );
    let mut ratios = Vec::new();
    for load in Load::all() {
        let name = load.name();
        let ours = runs.sample(&name, our_row, per_ms)?;
        let peer = runs.sample(&name, peer_row, per_ms)?;
        let ratio = ours.over(&peer);
        println!(
            "{:>5}% {:>7} {:>8} {ours:>14} {peer:>14} {ratio:>16} {}",
            load.write_percent,
            load.hold_ns,
            load.pause_ns,
            tie::of_throughput(ratio.median(), tie::TWO_CPUS)
        );
        figures.set(&format!("{name}_vs_{peer_row}"), ratio.median());
        figures.set(&format!("{name}_{our_row}_per_ms"), ours.median());
        figures.set(&format!("{name}_{peer_row}_per_ms"), peer.median());
        ratios.push(ratio.median());
    }

    let ratios: Sample = ratios.into_iter().collect();
    let (worst, mean) = (ratios.min(), ratios.geometric_mean());
    let verdict = tie::of_throughput(mean, tie::ONE_CPU);
    println!("Against {peer_row}: worst {worst:.2}, geometric mean {mean:.2}, a {verdict}.\n");
    figures.at_least(&format!("contended_worst_vs_{peer_row}"), worst, WORST);
    figures.at_least_even(&format!("contended_mean_vs_{peer_row}"), mean, tie::ONE_CPU);
    Ok(())
}
