// SPDX-License-Identifier: GPL-2.0

//! The head-to-head comparisons: one of our rows against a peer's, under one load.

use anyhow::Result;

use super::job::{Job, Runs};
use super::tie;
use crate::output::figures::Figures;

/// One comparison.
pub struct Ratio {
    key: &'static str,
    /// The two rows of `tests/bench/rows.c`: ours, and the peer's.
    rows: [&'static str; 2],
    /// The module's parameters.
    load: &'static str,
    limit: Limit,
}

/// What a ratio may not exceed.
#[derive(Clone, Copy)]
enum Limit {
    /// It is just for information.
    None,
    /// The peer's cost, by more than a tie.
    Even,
    /// This share of the peer's cost.
    Share(f64),
}

impl Ratio {
    /// How far from 1 its time may be in a tie.
    pub fn native_noise(&self) -> f64 {
        match self.load {
            TWO_READERS | MIXED => tie::TWO_CPUS,
            _ => tie::ONE_CPU,
        }
    }
}

const fn limited(key: &'static str, rows: [&'static str; 2], load: &'static str) -> Ratio {
    Ratio {
        limit: Limit::Even,
        ..shown(key, rows, load)
    }
}

const fn shown(key: &'static str, rows: [&'static str; 2], load: &'static str) -> Ratio {
    Ratio {
        key,
        rows,
        load,
        limit: Limit::None,
    }
}

const READS: &str = "write_percent=0";
const WRITES: &str = "write_percent=100";
const SYNCS: &str = "write_percent=100 pairs=1000";
const TWO_READERS: &str = "write_percent=0 threads=2";
const MIXED: &str = "mixed=1 write_percent=10 hold_ns=50 threads=2";

/// Those timed on the host's CPUs.
#[rustfmt::skip]
pub const NATIVE: &[Ratio] = &[
    limited("read_vs_rwlock", ["psrwlock_irq", "rwlock"], READS),
    shown("bare_atomics_vs_rwlock", ["bare_atomics", "rwlock"], READS),
    limited("write_vs_rwlock", ["psrwlock_np", "rwlock"], WRITES),
    limited("read_vs_rwsem", ["psrwlock_p", "rwsem"], READS),
    limited("write_vs_rwsem", ["psrwlock_p", "rwsem"], WRITES),
    limited("rust_read_vs_rwlock", ["psrwlock_rust", "rwlock"], READS),
    limited("two_readers_vs_rwlock", ["psrwlock_irq", "rwlock"], TWO_READERS),
    shown("two_bare_atomics_vs_rwlock", ["bare_atomics", "rwlock"], TWO_READERS),
    limited("mixed_vs_rwsem", ["psrwlock_p", "rwsem"], MIXED),
    shown("mixed_vs_rwlock", ["psrwlock_np", "rwlock"], MIXED),
    shown("two_qrcu_readers_vs_srcu", ["qrcu", "srcu"], TWO_READERS),
];

/// Those counted in instructions.
#[rustfmt::skip]
pub const COUNTED: &[Ratio] = &[
    shown("read_instructions_vs_rwlock", ["psrwlock_irq", "rwlock"], READS),
    limited("rust_read_instructions_vs_rwlock", ["psrwlock_rust", "rwlock"], READS),
    limited("write_irq_instructions_vs_rwlock", ["psrwlock_irq", "rwlock_irq"], WRITES),
    limited("percpu_read_instructions_vs_percpu_rwsem", ["percpu_psrwlock", "percpu_rwsem"], READS),
    shown("qrcu_read_instructions_vs_srcu", ["qrcu", "srcu"], READS),
    Ratio { limit: Limit::Share(0.02), ..shown("qrcu_sync_vs_srcu_expedited", ["qrcu", "srcu"], SYNCS) },
];

/// The jobs for `ratios`, each with the further parameters `length`.
pub fn jobs<'a>(ratios: &'a [Ratio], length: &'a str) -> impl Iterator<Item = Job> + 'a {
    ratios.iter().map(move |ratio| {
        let args = format!("{length} {}", ratio.load);
        Job::new(ratio.key, &ratio.rows.join(","), &args)
    })
}

/// Prints and records `ratios`. `overhead` is what the loop itself adds to each cost.
pub fn report(
    ratios: &[Ratio],
    runs: &Runs,
    unit: &str,
    overhead: f64,
    noise: fn(&Ratio) -> f64,
    figures: &mut Figures,
) -> Result<()> {
    println!("{:42} {:>16} {:>16} {:>16}", "", "ours", "peer", "ratio");
    for ratio in ratios {
        let [ours, peer] = ratio
            .rows
            .map(|row| runs.sample(ratio.key, row, |run| run.ns / run.sections - overhead));
        let (ours, peer) = (ours?, peer?);
        let quotient = ours.over(&peer);
        let (key, median, noise) = (ratio.key, quotient.median(), noise(ratio));
        let verdict = tie::of_cost(median, noise);
        println!("{key:42} {ours:>16} {peer:>16} {quotient:>16} {verdict}");

        match ratio.limit {
            Limit::None => figures.set(key, median),
            Limit::Even => figures.at_most_even(key, median, noise),
            Limit::Share(limit) => figures.at_most(key, median, limit),
        }
        figures.set(&format!("{}_spread", ratio.key), quotient.spread());
        figures.set(&format!("{}_ours_{unit}", ratio.key), ours.median());
        figures.set(&format!("{}_peer_{unit}", ratio.key), peer.median());
    }
    Ok(())
}
