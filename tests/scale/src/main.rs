// SPDX-License-Identifier: GPL-2.0

//! Simulates psrwlock beside `rwlock_t` on many CPUs.
//!
//! The algorithm's files and the kernel's are compiled as they are. Both [`locks`] run each
//! [`load`], or each [`drain`], on a [`machine`] whose cache lines take time to move.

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

mod drain;
mod guarded;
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
use clap::error::ErrorKind;
use clap::{value_parser, CommandFactory, Parser, ValueEnum};

use drain::drain;
use load::{simulate, Load};
use locks::{Lock, Psrwlock, Rwlock};
use machine::{Costs, MAX_CPUS};

/// The contexts that take the lock.
#[derive(Clone, Copy, ValueEnum)]
enum Map {
    /// Threads alone, beside write_lock()
    Spinning,
    /// That of tasklist_lock, beside write_lock_irq()
    Tasklist,
}

/// Simulates psrwlock beside rwlock_t, under every combination of the lists
#[derive(Parser)]
struct Options {
    /// The psrwlock's map
    #[arg(long, default_value = "spinning")]
    map: Map,
    /// Time how soon the CPUs behind one slow reader get through, with one section each
    #[arg(long)]
    drain: bool,
    /// Numbers of CPUs
    #[arg(long, value_delimiter = ',', default_value = "2,4,8,16,32,64,128,256")]
    #[arg(default_value_if("drain", "true", "32,64,128,256"))]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=MAX_CPUS as u64))]
    cpus: Vec<usize>,
    /// Shares of writes, in percent
    #[arg(long, value_delimiter = ',', default_value = "1,10,50,100")]
    #[arg(default_value_if("drain", "true", "0,10,50,100"))]
    #[arg(value_parser = value_parser!(u64).range(..=100))]
    writes: Vec<u64>,
    /// Lengths of a section, in nanoseconds
    #[arg(long, value_delimiter = ',', default_value = "50,1000")]
    #[arg(value_parser = value_parser!(u64).range(..=20_000))]
    hold: Vec<u64>,
    /// Whether CPUs pause between sections
    #[arg(long, value_delimiter = ',', default_value = "no,yes")]
    #[arg(default_value_if("drain", "true", "no"), conflicts_with = "drain")]
    #[arg(value_parser = BoolishValueParser::new())]
    pauses: Vec<bool>,
    /// What decides everything random
    #[arg(long, default_value = "1")]
    seed: u64,
    #[command(flatten)]
    costs: Costs,
}

impl Options {
    /// What is wrong with the options together, if anything.
    fn mistake(&self) -> Option<&'static str> {
        match self.drain {
            true => self
                .cpus
                .contains(&1)
                .then_some("a drain needs 2 or more CPUs"),
            false => self
                .writes
                .contains(&0)
                .then_some("only a drain can have 0% writes"),
        }
    }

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

/// The words of the form `name=value` for `load` on a lock of type `L`, which is called `lock`.
fn figures<L: Lock>(lock: &str, load: Load, options: &Options) -> String {
    if options.drain {
        return format!(
            "{lock}_ns={}",
            drain::<L>(load, options.costs, options.seed)
        );
    }
    let outcome = simulate::<L>(load, options.costs, options.seed);
    format!(
        "{lock}_per_ms={} {lock}_writer_p99_ns={}",
        outcome.per_ms, outcome.writer_p99_ns
    )
}

/// The line for `load`, on psrwlock and on `rwlock_t`.
fn compare<const IRQS: bool>(load: Load, options: &Options) -> String {
    format!(
        "{} write_percent={} hold_ns={} pauses={} cpus={} {} {}",
        if options.drain { "drain" } else { "load" },
        load.write_percent,
        load.hold_ns,
        load.pauses,
        load.cpus,
        figures::<Psrwlock<IRQS>>("psrwlock", load, options),
        figures::<Rwlock<IRQS>>("rwlock", load, options),
    )
}

/// Prints a line for each load. `scripts/src/commands/scale/` makes the table and the charts.
fn main() {
    let options = Options::parse();
    if let Some(mistake) = options.mistake() {
        let error = Options::command().error(ErrorKind::ValueValidation, mistake);
        error.exit();
    }
    let compare = match options.map {
        Map::Spinning => compare::<false>,
        Map::Tasklist => compare::<true>,
    };

    let loads = options.loads();
    let lines: Vec<_> = loads.iter().map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let work = || loop {
        let at = next.fetch_add(1, Relaxed);
        let Some(&load) = loads.get(at) else { break };
        lines[at].get_or_init(|| compare(load, &options));
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(work);
        }
    });
    for line in lines.iter().filter_map(OnceLock::get) {
        println!("{line}");
    }
}
