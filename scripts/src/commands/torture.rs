// SPDX-License-Identifier: GPL-2.0

//! Runs `torture_psrwlock.ko` on guests of every size, with both preemption models.

use anyhow::Result;
use clap::{value_parser, Args};

use crate::guest::torture::{
    catches_broken_locks, crowd, guest, storm, x86_storm, Score, MAPS, SCALABLE, TORTURE,
};
use crate::host::workspace::Workspace;
use crate::kernel::flavour::{DEBUG, NATIVE, PLAIN};
use crate::modules::Modules;
use crate::output::figures::Figures;

const CPUS: [u32; 4] = [1, 2, 4, 8];
/// The models that `preempt=` can choose on x86.
const MODELS: [&str; 2] = ["full", "lazy"];
const CROWD: u32 = 10_000;

/// The options of `make torture`.
#[derive(Args)]
pub struct Options {
    /// How long the storms last, all together
    #[arg(long, default_value_t = 10, value_parser = value_parser!(u32).range(1..=10_080))]
    minutes: u32,
}

/// Runs the command.
pub fn run(options: &Options) -> Result<()> {
    let ws = &Workspace::open()?;
    let mut figures = Figures::new(ws, "torture")?;
    let build = |flavour| Modules::get(ws, flavour, &[TORTURE]);
    // Lockdep sees more, but without it the paths race much harder.
    let (debug, plain, native) = (build(&DEBUG)?, build(&PLAIN)?, build(&NATIVE)?);
    catches_broken_locks(&debug)?;
    println!("Two broken locks failed, as they must.");

    let (mut acquisitions, mut failures) = (0, 0);
    let mut tell = |name: &str, score: Score| {
        let word = if score.verdict.is_ok() { "ok" } else { "FAIL" };
        println!("{name:<30} {:>12} acquisitions  {word}", score.acquisitions);
        acquisitions += score.acquisitions;
        if let Err(error) = score.verdict {
            println!("{error:#}");
            failures += 1;
        }
    };
    let storms = (CPUS.len() * (MODELS.len() + 1)) as u32;
    // Each emulated kernel gets a quarter of the time, and the native one half.
    let quarter = options.minutes * 60 / 4;
    let seconds = quarter.div_ceil(storms);
    for modules in [&debug, &plain] {
        for cpus in CPUS {
            let name = format!("{}, CPUs: {cpus}", modules.kernel.flavour.name);
            let storm = |locks, model| x86_storm(modules, locks, cpus, model, seconds);
            for model in MODELS {
                tell(&format!("{name}, preempt={model}"), storm(MAPS, model)?);
            }
            tell(&format!("{name}, scalable"), storm(SCALABLE, MODELS[0])?);
        }
    }
    // User-Mode Linux has one model of preemption, and no CPU hotplug.
    let score = storm(guest(&native, "all"), MAPS, 2 * quarter, "hotplug=0", None)?;
    tell("native, CPUs: 2", score);
    let score = crowd(&debug, CROWD)?;
    tell(&format!("debug, {CROWD} sleeping readers"), score);

    println!("{acquisitions} acquisitions in all; {failures} guests failed.");
    figures.set("minutes", options.minutes.into());
    figures.set("acquisitions", acquisitions as f64);
    figures.at_most("failures", failures.into(), 0.0);
    figures.finish()
}
