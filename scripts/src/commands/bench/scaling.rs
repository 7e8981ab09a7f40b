// SPDX-License-Identifier: GPL-2.0

//! What the per-CPU lock gains for its readers, and what its writers pay.

use anyhow::Result;

use super::job::{cost, Job, Run, Runs, CPUS};
use crate::output::figures::Figures;
use crate::output::table::Table;

const ROWS: [&str; 4] = ["percpu_psrwlock", "percpu_rwsem", "psrwlock_p", "rwsem"];

/// A first writer comes long after the last grace period, and a following one right behind another.
const WRITERS: [(&str, &str); 2] = [
    ("first_writer", "pairs=1"),
    ("following_writer", "warm_up=1 pairs=100"),
];

/// The jobs for [`report_readers`].
pub fn reader_jobs() -> Vec<Job> {
    let job = |threads| {
        let args = format!("threads={threads} warm_up=1000 pairs=10000 rounds=15");
        Job::new(&format!("10000_pairs_t{threads}"), &ROWS, &args)
    };
    (1..=CPUS).map(job).collect()
}

/// Prints and records how long 10,000 read pairs in each thread take.
pub fn report_readers(runs: &Runs, figures: &mut Figures) -> Result<()> {
    println!("\nMicroseconds for 10,000 read pairs in each thread (User-Mode Linux, where every");
    println!(
        "per-CPU operation masks interrupts at great cost: compare down a column, not across)"
    );
    report(runs, &reader_jobs(), &ROWS, |run| run.ns, figures)
}

/// The jobs for [`report_writers`].
pub fn writer_jobs() -> [Job; 2] {
    WRITERS.map(|(name, length)| {
        let args = format!("write_percent=100 rest_ms=100 rounds=9 {length}");
        Job::new(name, &ROWS[..2], &args)
    })
}

/// Prints and records what a write pair takes on the two per-CPU locks.
pub fn report_writers(runs: &Runs, figures: &mut Figures) -> Result<()> {
    println!("\nMicroseconds for a write pair on an idle per-CPU lock (counted emulation)");
    report(runs, &writer_jobs(), &ROWS[..2], cost, figures)
}

/// Prints and records the time of each of `rows` in each of `jobs`, in microseconds.
fn report(
    runs: &Runs,
    jobs: &[Job],
    rows: &[&str],
    ns: fn(&Run) -> f64,
    figures: &mut Figures,
) -> Result<()> {
    let mut table = Table::new(&[""]);
    table.cells(rows);
    for Job { name, .. } in jobs {
        table.row(&[name]);
        for row in rows {
            let time = runs.sample(name, row, |run| ns(run) / 1e3)?;
            figures.set(&format!("{row}_{name}_us"), time.median());
            table.cells([time]);
        }
    }
    println!("{table}");
    Ok(())
}
