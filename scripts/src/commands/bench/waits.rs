// SPDX-License-Identifier: GPL-2.0

//! How long a writer waits under the high-contention load of `test_psrwlock.ko`.

use anyhow::Result;

use crate::guest::Outcome;
use crate::output::figures::Figures;
use crate::output::table::Table;
use crate::report::Log;

/// Runs that load on both locks.
pub const SCRIPT: &str = "for lock in psrwlock rwlock; do
    insmod test_psrwlock.ko lock=$lock phases=contention duration_ms=5000 offtimes=0
    rmmod test_psrwlock
done";

/// Prints and records the waits of each lock's writers.
pub fn report(outcome: &Outcome, figures: &mut Figures) -> Result<()> {
    let mut table = Table::new(&["", "writes", "median", "p99", "worst"]);
    for run in Log::runs_of(&outcome.dmesg)? {
        let waits = run.writer_waits()?;
        table.row(&[&run.label(), &waits.count]);
        for (name, us) in [
            ("median", waits.median),
            ("p99", waits.p99),
            ("worst", waits.max),
        ] {
            table.cells([format!("{us:.2}")]);
            figures.set(&format!("{}_writer_wait_{name}_us", run.lock), us);
        }
    }
    println!("\nMicroseconds that a writer waits under high contention (User-Mode Linux)\n{table}");
    Ok(())
}
