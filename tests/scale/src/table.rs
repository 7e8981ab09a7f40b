// SPDX-License-Identifier: GPL-2.0

//! The results as text. `scripts/src/commands/scale/` reads it.

use crate::load::Load;
use crate::tally::Outcome;

/// One load on both locks.
pub struct Row {
    pub load: Load,
    pub ours: Outcome,
    pub rwlock: Outcome,
}

impl Row {
    fn throughput(&self) -> f64 {
        self.ours.per_ms / self.rwlock.per_ms
    }

    fn writer_p99(&self) -> f64 {
        self.ours.writer_p99_ns / self.rwlock.writer_p99_ns
    }
}

/// Prints `rows`, and then the figures that sum them up.
pub fn print(rows: &[Row]) {
    println!("Simulated                          sections per ms       writers' p99 wait in ns");
    println!("writes% hold/ns pauses CPUs  psrwlock  rwlock_t ratio  psrwlock  rwlock_t  ratio");
    for row @ Row { load, ours, rwlock } in rows {
        println!(
            "{:>7} {:>7} {:>6} {:>4} {:>9.1} {:>9.1} {:>5.2} {:>9.0} {:>9.0} {:>6.2}",
            load.write_percent,
            load.hold_ns,
            if load.pauses { "yes" } else { "no" },
            load.cpus,
            ours.per_ms,
            rwlock.per_ms,
            row.throughput(),
            ours.writer_p99_ns,
            rwlock.writer_p99_ns,
            row.writer_p99(),
        );
    }

    let throughputs = || rows.iter().map(Row::throughput);
    let worst = throughputs().fold(f64::INFINITY, f64::min);
    let mean = (throughputs().map(f64::ln).sum::<f64>() / rows.len() as f64).exp();
    let worst_p99 = rows.iter().map(Row::writer_p99).fold(0.0, f64::max);
    println!("worst_throughput_vs_rwlock {worst:.4}");
    println!("mean_throughput_vs_rwlock {mean:.4}");
    println!("worst_writer_p99_vs_rwlock {worst_p99:.4}");
}
