// SPDX-License-Identifier: GPL-2.0

//! Simulates psrwlock beside `rwlock_t` on many CPUs.
//!
//! The algorithm's files and the kernel's are compiled as they are. Both [`locks`] run each
//! [`load`] on a [`machine`] whose cache lines take time to move.

// The simulation has no use for the sleeping paths, nor for the per-CPU lock and QRCU.
#[allow(dead_code)]
#[path = "../../../rust/algorithm/mod.rs"]
mod algorithm;

#[allow(dead_code, non_camel_case_types, non_upper_case_globals)]
mod bindings {
    include!(concat!(env!("OUT_DIR"), "/bindings.rs"));
}

/// C's types, as the kernel maps them.
#[allow(non_camel_case_types)]
mod ffi {
    pub use std::ffi::*;
    pub type c_ulong = usize;
}

mod load;
mod locks;
mod machine;
mod tally;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::OnceLock;
use std::thread;

use clap::builder::{BoolishValueParser, RangedU64ValueParser};
use clap::{value_parser, Parser};

use load::{simulate, Load};
use locks::{Psrwlock, Rwlock};
use machine::{Costs, MAX_CPUS};
use tally::Outcome;

/// Simulates psrwlock beside rwlock_t, under every combination of the lists
#[derive(Parser)]
struct Options {
    /// Numbers of CPUs
    #[arg(long, value_delimiter = ',', default_value = "2,4,8,16,32,64,128,256")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=MAX_CPUS as u64))]
    cpus: Vec<usize>,
    /// Shares of writes, in percent
    #[arg(long, value_delimiter = ',', default_value = "1,10,50,100")]
    #[arg(value_parser = value_parser!(u64).range(1..=100))]
    writes: Vec<u64>,
    /// Lengths of a section, in nanoseconds
    #[arg(long, value_delimiter = ',', default_value = "50,1000")]
    #[arg(value_parser = value_parser!(u64).range(..=20_000))]
    hold: Vec<u64>,
    /// Whether CPUs pause between sections
    #[arg(long, value_delimiter = ',', default_value = "no,yes")]
    #[arg(value_parser = BoolishValueParser::new())]
    pauses: Vec<bool>,
    /// What decides everything random
    #[arg(long, default_value = "1")]
    seed: u64,
    #[command(flatten)]
    costs: Costs,
}

impl Options {
    fn loads(&self) -> Vec<Load> {
        let mut loads = Vec::new();
        for &write_percent in &self.writes {
            for &hold_ns in &self.hold {
                for &pauses in &self.pauses {
                    loads.extend(self.cpus.iter().map(|&cpus| Load {
                        cpus,
                        write_percent,
                        hold_ns,
                        pauses,
                    }));
                }
            }
        }
        loads
    }
}

/// Runs each load on psrwlock and on `rwlock_t`, on all of the host's CPUs.
fn compare(loads: &[Load], costs: Costs, seed: u64) -> Vec<[Outcome; 2]> {
    let rows: Vec<_> = loads.iter().map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let work = || loop {
        let at = next.fetch_add(1, Relaxed);
        let Some(&load) = loads.get(at) else { break };
        let both = [simulate::<Psrwlock>, simulate::<Rwlock>];
        rows[at].get_or_init(|| both.map(|simulate| simulate(load, costs, seed)));
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(work);
        }
    });
    rows.into_iter().filter_map(OnceLock::into_inner).collect()
}

/// Prints a line for each load. `scripts/src/commands/scale/` makes the table and the charts.
fn main() {
    let options = Options::parse();
    let loads = options.loads();
    let outcomes = compare(&loads, options.costs, options.seed);
    for (load, outcomes) in loads.iter().zip(outcomes) {
        print!(
            "load write_percent={} hold_ns={} pauses={} cpus={}",
            load.write_percent, load.hold_ns, load.pauses, load.cpus
        );
        for (lock, outcome) in ["psrwlock", "rwlock"].into_iter().zip(outcomes) {
            print!(" {lock}_per_ms={}", outcome.per_ms);
            print!(" {lock}_writer_p99_ns={}", outcome.writer_p99_ns);
        }
        println!();
    }
}
