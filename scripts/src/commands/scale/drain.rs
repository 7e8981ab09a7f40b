// SPDX-License-Identifier: GPL-2.0

//! How soon the CPUs that wait behind a slow reader get through, as the simulator found it.

use anyhow::Result;

use super::results::{load_of, pair_of, LOCKS};
use crate::commands::bench::load::Load;
use crate::output::figures::Figures;
use crate::output::sample::Sample;
use crate::output::table::Table;
use crate::parse::fields::Fields;

/// The least share of `rwlock_t`'s speed.
const LIMIT: f64 = 0.85;
const KEY: &str = "worst_drain_vs_rwlock";

/// One crowd of waiters, and the time that it takes with each of [`LOCKS`].
pub struct Drain {
    load: Load,
    ns: [f64; 2],
}

impl Drain {
    fn read(line: &str) -> Result<Self> {
        let fields = Fields::words(line);
        Ok(Self {
            load: load_of(&fields)?,
            ns: pair_of(&fields, "ns")?,
        })
    }

    /// Ours over `rwlock_t`'s.
    fn speed(&self) -> f64 {
        self.ns[1] / self.ns[0]
    }
}

/// The drains in the simulator's `output`.
pub fn read(output: &str) -> Result<Vec<Drain>> {
    let lines = output.lines().filter(|line| line.starts_with("drain "));
    lines.map(Drain::read).collect()
}

fn worst(drains: &[Drain]) -> f64 {
    Sample::from_iter(drains.iter().map(Drain::speed)).min()
}

/// Prints `drains`, and the worst of them.
pub fn print(drains: &[Drain]) {
    let mut table = Table::new(&["writes/%", "hold/ns", "CPUs"]);
    table.cells(["psrwlock", "rwlock_t", "speed"]);
    for drain @ Drain { load, ns } in drains {
        table.row(&[&load.write_percent, &load.hold_ns, &load.threads]);
        table.cells(ns.map(f64::round));
        table.cells([format!("{:.2}", drain.speed())]);
    }
    println!("Simulated ns until all who waited behind a slow reader have got through\n{table}");
    println!("{KEY} {:.4}", worst(drains));
}

/// Records every figure with a key that starts with `prefix`, and holds the worst to its target.
pub fn record(drains: &[Drain], prefix: &str, figures: &mut Figures) {
    figures.at_least(&format!("{prefix}{KEY}"), worst(drains), LIMIT);
    for Drain { load, ns } in drains {
        for (lock, ns) in LOCKS.into_iter().zip(ns) {
            let key = format!("{prefix}drain_{lock}_{}_c{}_ns", load.key(), load.threads);
            figures.set(&key, *ns);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longer_time_is_the_lower_speed() {
        let line =
            "drain write_percent=0 hold_ns=50 pauses=false cpus=4 psrwlock_ns=8 rwlock_ns=2\n";
        let drains = read(&format!("{line}{}", line.replace("=8", "=1"))).unwrap();
        assert_eq!((drains.len(), worst(&drains)), (2, 0.25));
    }
}
