// SPDX-License-Identifier: GPL-2.0

//! Runs the kernel's own locktorture, to which the conversion adds rows for psrwlock.

use anyhow::{ensure, Result};

use super::Guest;
use crate::kernel::Kernel;

/// Each of the kernel's own locks, and then the psrwlocks that have the same delays.
pub const TYPES: [&str; 5] = [
    "rw_lock_irq",
    "psrwlock_any",
    "psrwlock_sift",
    "rwsem_lock",
    "psrwlock_sleep",
];

/// How long each type runs.
pub const SECONDS: u32 = 4;

/// The acquisitions in one run.
#[derive(Debug, PartialEq)]
pub struct Totals {
    /// By all writers.
    pub writes: u64,
    /// By all readers.
    pub reads: u64,
}

/// Runs the `types` one after another, with a reader and a writer for each of the `cpus`.
pub fn run(kernel: &Kernel, cpus: u32, types: &[&str]) -> Result<Vec<Totals>> {
    let mut guest = Guest::new(kernel, &format!("locktorture on {}", kernel.flavour.name))
        .cpus(cpus)
        .limit_secs(600)
        .module(&kernel.build.join("kernel/locking/locktorture.ko"))
        .insmod(&kernel.build.join("kernel/torture.ko"), "");
    for name in types {
        guest = guest.run(&format!(
            "insmod /locktorture.ko torture_type={name} stutter=0 stat_interval=0 verbose=0
             sleep {SECONDS}; rmmod locktorture"
        ));
    }
    totals(&guest.boot()?.dmesg, types)
}

/// Reads the log of runs of the `types`, and requires that each worked.
fn totals(log: &str, types: &[&str]) -> Result<Vec<Totals>> {
    let counts = |start: &'static str| {
        log.lines().filter_map(move |line| {
            let (_, rest) = line.split_once(start)?;
            rest.split_whitespace().next()?.parse().ok()
        })
    };
    let pairs = counts("Writes:  Total:").zip(counts("Reads :  Total:"));
    let totals = Vec::from_iter(pairs.map(|(writes, reads)| Totals { writes, reads }));
    let successes = log.matches("End of test: SUCCESS").count();
    ensure!(
        successes == types.len() && totals.len() == types.len(),
        "{successes} of locktorture's {} runs succeeded",
        types.len()
    );
    for (name, it) in types.iter().zip(&totals) {
        ensure!(it.writes > 0 && it.reads > 0, "{name} starved: {it:?}");
    }
    Ok(totals)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn log(writes: u64, end: &str) -> String {
        format!(
            "[ 1.0] Writes:  Total: {writes}  Fail: 0\n[ 1.0] Reads :  Total: 7  Fail: 0\n\
                 [ 1.1] a-torture:--- End of test: {end}: verbose=0\n"
        )
    }

    #[test]
    fn a_run_must_succeed_and_starve_nobody() {
        let expected = [Totals {
            writes: 5,
            reads: 7,
        }];
        assert_eq!(totals(&log(5, "SUCCESS"), &["a"]).unwrap(), expected);
        assert!(totals(&log(5, "FAILURE"), &["a"]).is_err());
        assert!(totals(&log(0, "SUCCESS"), &["a"]).is_err());
        assert!(totals(&log(5, "SUCCESS"), &["a", "b"]).is_err());
    }
}
