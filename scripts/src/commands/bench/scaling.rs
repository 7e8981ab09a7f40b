// SPDX-License-Identifier: GPL-2.0

//! What the per-CPU lock gains for its readers, and what its writers pay.

use anyhow::Result;

use super::job::{Job, Run, Runs, CPUS};
use crate::output::figures::Figures;

const ROWS: [&str; 4] = ["percpu_psrwlock", "percpu_rwsem", "psrwlock_p", "rwsem"];

/// A first writer comes long after the last grace period, and a following one right behind another.
const WRITERS: [(&str, &str); 2] = [
    ("first_writer", "pairs=1"),
    ("following_writer", "warm_up=1 pairs=100"),
];

fn readers_name(threads: u32) -> String {
    format!("10000_pairs_t{threads}")
}

/// The jobs for [`report_readers`].
pub fn reader_jobs() -> impl Iterator<Item = Job> {
    (1..=CPUS).map(|threads| {
        let args = format!("threads={threads} warm_up=1000 pairs=10000 rounds=15");
        Job::new(&readers_name(threads), &ROWS.join(","), &args)
    })
}

/// Prints and records how long 10,000 read pairs in each thread take.
pub fn report_readers(runs: &Runs, figures: &mut Figures) -> Result<()> {
    println!("threads{}", ROWS.map(|row| format!(" {row:>16}")).concat());
    for threads in 1..=CPUS {
        print!("{threads:>7}");
        report_job(runs, &readers_name(threads), &ROWS, |run| run.ns, figures)?;
    }
    Ok(())
}

/// The jobs for [`report_writers`].
pub fn writer_jobs() -> impl Iterator<Item = Job> {
    WRITERS.into_iter().map(|(name, length)| {
        let args = format!("write_percent=100 rest_ms=100 rounds=9 {length}");
        Job::new(name, &ROWS[..2].join(","), &args)
    })
}

/// Prints and records what a write pair takes on the two per-CPU locks.
pub fn report_writers(runs: &Runs, figures: &mut Figures) -> Result<()> {
    println!("{:16} {:>16} {:>16}", "", ROWS[0], ROWS[1]);
    for (name, _) in WRITERS {
        print!("{name:16}");
        report_job(runs, name, &ROWS[..2], |run| run.ns / run.sections, figures)?;
    }
    Ok(())
}

/// Ends a table's line with the time of each of `rows` in `job`, in microseconds.
fn report_job(
    runs: &Runs,
    job: &str,
    rows: &[&str],
    ns: fn(&Run) -> f64,
    figures: &mut Figures,
) -> Result<()> {
    for row in rows {
        let time = runs.sample(job, row, |run| ns(run) / 1e3)?;
        print!(" {time:>16}");
        figures.set(&format!("{row}_{job}_us"), time.median());
    }
    println!();
    Ok(())
}
