// SPDX-License-Identifier: GPL-2.0

//! Who waits for whom: writers behind a slow reader, and a reader behind a stream of writers.

use anyhow::{ensure, Result};

use super::job::{self, Bench, Job, Runs};
use crate::host::workspace::Workspace;
use crate::kernel::flavour::PLAIN;
use crate::output::figures::Figures;
use crate::output::table::Table;

/// The most read holds that the last writer may wait for, the one under way included.
const MAX_HOLDS: f64 = 1.0;
/// How long writers may pass a reader before it has a place in line: where they spin, and where
/// they sleep.
const PASSING_SPINNERS_US: f64 = 25.0;
const PASSING_SLEEPERS_US: f64 = PASSING_SPINNERS_US + 2_000.0;
/// What counted emulation may add to each section: one turn of a CPU.
const TURN_US: f64 = 20.0;

/// One reader, and a writer on each of the other CPUs.
const THREADS: u32 = 8;
const WRITERS: u32 = THREADS - 1;

/// The rows of `tests/bench/scene_rows.c`.
const ROWS: [&str; 5] = [
    "psrwlock_irq",
    "psrwlock_p",
    "psrwlock_full",
    "rwlock",
    "rwsem",
];
/// Those that [`MAX_HOLDS`] binds. On the full map the first stage lets the reader in.
const HOLDS_BOUND: [&str; 2] = ["psrwlock_irq", "psrwlock_p"];

/// The holds of the writers in a stream.
const STREAM_HOLDS_US: [u32; 2] = [1, 100];

fn scene(name: &str, args: &str) -> Job {
    Job::new(name, &ROWS, &format!("threads={THREADS} {args}"))
}

fn stream_name(hold_us: u32) -> String {
    format!("stream_{hold_us}us")
}

/// Plays, prints and records both scenes.
pub fn run(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let bench = Bench::build(ws, &PLAIN)?;
    let jobs = [scene("convoy", "scene=convoy hold_us=20000 rounds=5")];
    let parallel = job::run(bench.guest("convoy").cpus(THREADS), &jobs)?;

    let mut jobs = vec![scene("convoy", "scene=convoy hold_us=5000 rounds=1")];
    jobs.extend(STREAM_HOLDS_US.map(|us| {
        let args = format!("scene=stream hold_us={us} rounds=1 duration_ms=20");
        scene(&stream_name(us), &args)
    }));
    let counted = job::run(bench.counted_guest("counted convoy").cpus(THREADS), &jobs)?;

    report_convoy([("parallel", &parallel), ("counted", &counted)], figures)?;
    report_streams(&counted, figures)
}

/// Requires that `callers` threads waited during the first hold of each convoy of `row` in `job`.
pub fn all_waited(runs: &Runs, job: &str, row: &str, callers: u32) -> Result<()> {
    let waiting = runs.scene(job, row, "waiting")?.min();
    ensure!(
        waiting == f64::from(callers),
        "only {waiting} of {callers} threads waited for {row} in \"{job}\""
    );
    Ok(())
}

fn report_convoy(instruments: [(&str, &Runs); 2], figures: &mut Figures) -> Result<()> {
    let mut table = Table::new(&["", instruments[0].0, instruments[1].0]);
    let mut worst = 0.0;
    for row in ROWS {
        table.row(&[&row]);
        for (instrument, runs) in instruments {
            all_waited(runs, "convoy", row, WRITERS)?;
            let holds = runs.scene("convoy", row, "holds")?;
            table.cells([format!("{} to {}", holds.min(), holds.max())]);
            figures.set(&format!("convoy_{instrument}_{row}_holds"), holds.max());
            if HOLDS_BOUND.contains(&row) {
                worst = holds.max().max(worst);
            }
        }
    }
    println!(
        "\nRead holds that the last of {WRITERS} writers waits for, over the rounds (emulation)"
    );
    println!("{table}");
    figures.at_most("convoy_holds", worst, MAX_HOLDS);
    Ok(())
}

/// The longest that a reader may wait: to get its place, for the writer inside, and twice for each
/// other writer.
fn reader_bound_us(row: &str, hold_us: u32) -> f64 {
    let passing = match row {
        "psrwlock_irq" => PASSING_SPINNERS_US,
        _ => PASSING_SLEEPERS_US,
    };
    passing + f64::from(2 * WRITERS - 1) * (f64::from(hold_us) + TURN_US)
}

fn report_streams(runs: &Runs, figures: &mut Figures) -> Result<()> {
    let mut table = Table::new(&["", "hold/µs", "writes", "reads"]);
    table.cells(["most writes that pass one", "longest wait/µs"]);
    let (mut most_passes, mut worst) = (0.0, 0.0);
    for hold_us in STREAM_HOLDS_US {
        let name = stream_name(hold_us);
        for row in ROWS {
            let most = |result| runs.scene(&name, row, result).map(|it| it.max());
            let (writes, reads) = (most("writes")?, most("reads")?);
            let (passes, wait_us) = (most("passes")?, most("wait_ns")? / 1e3);
            table.row(&[
                &row,
                &hold_us,
                &writes,
                &reads,
                &passes,
                &format!("{wait_us:.1}"),
            ]);
            figures.set(&format!("{name}_{row}_passes"), passes);
            figures.set(&format!("{name}_{row}_wait_us"), wait_us);
            if row.starts_with("psrwlock") {
                most_passes = passes.max(most_passes);
                worst = (wait_us / reader_bound_us(row, hold_us)).max(worst);
            }
        }
    }
    println!("\nA reader among {WRITERS} writers that never pause (counted emulation)\n{table}");
    figures.set("reader_passes", most_passes);
    figures.at_most("reader_wait_vs_bound", worst, 1.0);
    Ok(())
}
