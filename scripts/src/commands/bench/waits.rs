// SPDX-License-Identifier: GPL-2.0

//! How long a writer waits under the high-contention load of `test_psrwlock.ko`.

use anyhow::{ensure, Context, Result};

use crate::guest::Outcome;
use crate::output::figures::Figures;
use crate::report::Log;

/// Runs that load on both locks.
pub const SCRIPT: &str = "for lock in psrwlock rwlock; do
    insmod test_psrwlock.ko lock=$lock phases=contention duration_ms=5000 offtimes=0
    rmmod test_psrwlock
done";

/// Prints and records the waits of each lock's writers.
pub fn report(outcome: &Outcome, figures: &mut Figures) -> Result<()> {
    let Log { runs, faults } = Log::read(outcome.dmesg.as_bytes())?;
    ensure!(faults.is_empty(), "{}", faults.join("\n"));

    let heads = ["writes", "median", "p99", "worst"];
    println!("{:10}{}", "", heads.map(|it| format!(" {it:>10}")).concat());
    for run in runs {
        let roles = &run.contention().context("a run has no load")?.roles;
        let writers = roles.iter().find(|(name, _)| name == "writer_thread");
        let waits = &writers.context("a run has no writers")?.1.lock;

        print!("{:10} {:>10}", run.label(), waits.count);
        for (name, us) in heads[1..].iter().zip([waits.median, waits.p99, waits.max]) {
            print!(" {us:>10.2}");
            figures.set(&format!("{}_writer_wait_{name}_us", run.lock), us);
        }
        println!();
    }
    Ok(())
}
