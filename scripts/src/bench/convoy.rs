// SPDX-License-Identifier: GPL-2.0

//! Who waits for whom: writers behind a slow reader, and a reader behind a stream of writers.

use anyhow::{ensure, Result};

use super::job::{self, Bench, Job, Runs};
use crate::figures::Figures;
use crate::flavour::PLAIN;
use crate::workspace::Workspace;

/// The most read holds that the last writer may wait for, the one under way included.
const MAX_HOLDS: f64 = 2.0;
/// The most write sections that may begin while one reader waits, if there is a limit.
const MAX_READER_PASSES: Option<f64> = None;

/// One reader, and a writer on each of the other CPUs.
const THREADS: u32 = 8;

/// The rows of `tests/bench/scene_rows.c`.
const ROWS: [&str; 5] = [
    "psrwlock_irq",
    "psrwlock_p",
    "psrwlock_full",
    "rwlock",
    "rwsem",
];
/// Those that [`MAX_HOLDS`] binds. On the full map the reader has preemption off and the writers
/// sleep, so it may get in once for each of them.
const HOLDS_BOUND: [&str; 2] = ["psrwlock_irq", "psrwlock_p"];

/// The holds of the writers in a stream.
const STREAM_HOLDS_US: [u32; 2] = [1, 100];

fn scene(name: &str, args: &str) -> Job {
    Job::new(name, &ROWS.join(","), &format!("threads={THREADS} {args}"))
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
    let writers = THREADS - 1;
    println!(
        "\nRead holds that the last of {writers} writers waits for, over the rounds (emulation)"
    );
    println!(
        "{:14} {:>10} {:>10}",
        "", instruments[0].0, instruments[1].0
    );
    let mut worst = 0.0;
    for row in ROWS {
        print!("{row:14}");
        for (instrument, runs) in instruments {
            all_waited(runs, "convoy", row, writers)?;
            let holds = runs.scene("convoy", row, "holds")?;
            print!(" {:>10}", format!("{} to {}", holds.min(), holds.max()));
            figures.set(&format!("convoy_{instrument}_{row}_holds"), holds.max());
            if HOLDS_BOUND.contains(&row) {
                worst = holds.max().max(worst);
            }
        }
        println!();
    }
    figures.at_most("convoy_holds", worst, MAX_HOLDS);
    Ok(())
}

fn report_streams(runs: &Runs, figures: &mut Figures) -> Result<()> {
    println!(
        "\nA reader among {} writers that never pause (counted emulation)",
        THREADS - 1
    );
    println!(
        "{:14} hold/µs  writes   reads  most writes that pass one  longest wait/µs",
        ""
    );
    let mut worst = 0.0;
    for hold_us in STREAM_HOLDS_US {
        let name = stream_name(hold_us);
        for row in ROWS {
            let most = |result| runs.scene(&name, row, result).map(|it| it.max());
            let (writes, reads) = (most("writes")?, most("reads")?);
            let (passes, wait_us) = (most("passes")?, most("wait_ns")? / 1e3);
            println!("{row:14} {hold_us:>7} {writes:>7} {reads:>7} {passes:>26} {wait_us:>16.1}");
            figures.set(&format!("{name}_{row}_passes"), passes);
            figures.set(&format!("{name}_{row}_wait_us"), wait_us);
            if row.starts_with("psrwlock") {
                worst = passes.max(worst);
            }
        }
    }
    match MAX_READER_PASSES {
        Some(limit) => figures.at_most("reader_passes", worst, limit),
        None => figures.set("reader_passes", worst),
    }
    Ok(())
}
