// SPDX-License-Identifier: GPL-2.0

//! Runs `torture_psrwlock.ko` on guests of every size, with both preemption models.
//!
//! ```text
//! make torture [MINUTES=n]
//!     torture the lock on 1 to 8 CPUs, for 10 minutes by default
//! ```

use anyhow::{ensure, Result};
use clap::{value_parser, Args};

use crate::guest::loads::{Load, TestModule};
use crate::guest::Guest;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::{Flavour, DEBUG, NATIVE, PLAIN};
use crate::kernel::Kernel;
use crate::modules::Modules;
use crate::output::figures::Figures;

/// The module.
const TORTURE: &str = "tests/torture_psrwlock.ko";

const CPUS: [u32; 4] = [1, 2, 4, 8];
/// The models that `preempt=` can choose on x86.
const MODELS: [&str; 2] = ["full", "lazy"];
const CROWD: u32 = 10_000;

/// What `lock=` calls each of the module's tables of locks, and its length.
const MAPS: (&str, u64) = ("all", 26);
const SCALABLE: (&str, u64) = ("scalable", 3);

/// A guest's time beyond its storm: the boot, the last round, and the report of a stall.
const SLACK_SECS: u64 = 240;

/// The options of `make torture`.
#[derive(Args)]
pub struct Options {
    /// How long the storms last, all together
    #[arg(long, default_value_t = 10, value_parser = value_parser!(u32).range(1..=10_080))]
    minutes: u32,
}

/// What one guest did.
pub struct Score {
    /// How often a lock was taken.
    pub acquisitions: u64,
    /// Whether all was well.
    pub verdict: Result<()>,
}

/// The torture module, and the kernel that it was built for.
pub struct Chamber {
    kernel: Kernel,
    modules: Modules,
}

impl Chamber {
    /// Builds both.
    pub fn build(ws: &Workspace, flavour: &Flavour) -> Result<Self> {
        let kernel = Kernel::get(ws, flavour)?;
        let modules = Modules::build(&kernel, &[TORTURE])?;
        Ok(Self { kernel, modules })
    }

    /// The module.
    pub fn module(&self) -> TestModule<'_> {
        TestModule::new(&self.modules, TORTURE)
    }

    /// A guest whose log is called after `name`.
    pub fn guest(&self, name: &str) -> Guest<'_> {
        let flavour = self.kernel.flavour.name;
        Guest::new(&self.kernel, &format!("torture {flavour} {name}"))
    }

    /// Requires that the module fails a lock that does not exclude, and one that starves writers.
    pub fn catches_broken_locks(&self) -> Result<()> {
        let cases = [
            ("lock=broken-exclusion seconds=20", "torn read"),
            (
                "lock=broken-starvation seconds=20 stall_ms=500 hotplug=0",
                " stalled for 500 ms",
            ),
        ];
        let all_args = cases.map(|case| case.0);
        let outcome = self
            .module()
            .loads(self.guest("broken"), &all_args)
            .boot()?;
        for (args, cause) in cases {
            Load::find(&outcome, args)?.failed(cause)?;
        }
        Ok(())
    }

    /// A storm of `seconds` over every map.
    pub fn storm(&self, cpus: u32, model: &str, seconds: u32) -> Result<Score> {
        self.storm_over(MAPS, cpus, model, seconds)
    }

    /// One over the per-CPU lock and QRCU. Their writes are slow, so it cannot be short.
    pub fn scalable_storm(&self, cpus: u32, model: &str, seconds: u32) -> Result<Score> {
        self.storm_over(SCALABLE, cpus, model, seconds.max(15))
    }

    /// One over every map on User-Mode Linux, which has one preemption model and no CPU hotplug.
    fn native_storm(&self, seconds: u32) -> Result<Score> {
        let (lock, rows) = MAPS;
        let guest = self.guest(lock).limit_secs(u64::from(seconds) + SLACK_SECS);
        let args = format!("lock={lock} seconds={seconds} hotplug=0");
        score(&self.modules, guest, &args, |load| is_thorough(load, rows))
    }

    fn storm_over(
        &self,
        (lock, rows): (&str, u64),
        cpus: u32,
        model: &str,
        seconds: u32,
    ) -> Result<Score> {
        let guest = self
            .guest(&format!("{lock} {cpus} cpus {model}"))
            .cpus(cpus);
        let guest = guest
            .cmdline(&format!("preempt={model}"))
            .verdict(&format!("Dynamic Preempt: {model}"))
            .verdict(&format!("begin lock={lock} cpus={cpus}"))
            .limit_secs(u64::from(seconds) + SLACK_SECS);
        let args = format!("lock={lock} seconds={seconds} seed={cpus}");

        score(&self.modules, guest, &args, |load| {
            let hotplugs = load.number("storm: total", "hotplugs")?;
            ensure!(cpus == 1 || hotplugs > 0, "no CPU went offline");
            is_thorough(load, rows)
        })
    }

    /// `readers` readers asleep at once.
    pub fn crowd(&self, readers: u32) -> Result<Score> {
        let guest = self.guest("crowd").memory_mb(512 + readers / 20);
        let guest = guest.limit_secs(SLACK_SECS + u64::from(readers) / 10);
        let guest = guest.run(&format!(
            "echo {} >/proc/sys/kernel/threads-max",
            readers + 1000
        ));
        score(
            &self.modules,
            guest,
            &format!("seconds=0 crowd={readers}"),
            |load| {
                load.line(&format!("crowd: {readers} readers slept"))?;
                Ok(())
            },
        )
    }
}

/// A storm over every map, and one over the per-CPU lock and QRCU, in guests of any `kernel`.
pub fn both_storms<'k>(kernel: &Kernel, guest: impl Fn(&str) -> Guest<'k>) -> Result<()> {
    let modules = Modules::build(kernel, &[TORTURE])?;
    [MAPS, SCALABLE].into_iter().try_for_each(|(lock, rows)| {
        let args = format!("lock={lock} seconds=15");
        score(&modules, guest(lock), &args, |load| is_thorough(load, rows))?.verdict
    })
}

/// Boots `guest` for one load. `covered` checks that a run that passed did what it was for.
fn score(
    modules: &Modules,
    guest: Guest<'_>,
    args: &str,
    covered: impl Fn(&Load<'_>) -> Result<()>,
) -> Result<Score> {
    let guest = TestModule::new(modules, TORTURE).loads(guest, &[args]);
    let guest = guest.verdict("torture_psrwlock: verdict: PASS");
    let outcome = guest.attempt()?;
    let load = Load::find(&outcome, args);
    let taken = |load: &Load<'_>| load.number(": result ", "acquisitions").ok();
    Ok(Score {
        acquisitions: load.as_ref().ok().and_then(taken).unwrap_or(0),
        verdict: guest.check(&outcome).and_then(|()| {
            let load = load?;
            load.passed().and_then(|()| covered(&load))
        }),
    })
}

/// Requires that a storm met all of its `rows` locks, and both ways of giving up.
fn is_thorough(load: &Load<'_>, rows: u64) -> Result<()> {
    let count = |key| load.number("storm: total", key);
    ensure!(count("locks")? >= rows, "not every lock was tortured");
    ensure!(count("refused")? > 0, "no trylock ever failed");
    ensure!(count("interrupted")? > 0, "no signal ever ended a wait");
    Ok(())
}

/// Runs the command.
pub fn run(options: &Options) -> Result<()> {
    let ws = &Workspace::open()?;
    let mut figures = Figures::new(ws, "torture")?;
    // Lockdep sees more, but without it the paths race much harder.
    let chambers = [Chamber::build(ws, &DEBUG)?, Chamber::build(ws, &PLAIN)?];
    let native = Chamber::build(ws, &NATIVE)?;
    let [debug, _] = &chambers;
    debug.catches_broken_locks()?;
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
    for chamber in &chambers {
        for cpus in CPUS {
            for model in MODELS {
                let name = format!(
                    "{}, CPUs: {cpus}, preempt={model}",
                    chamber.kernel.flavour.name
                );
                tell(&name, chamber.storm(cpus, model, seconds)?);
            }
            let name = format!("{}, CPUs: {cpus}, scalable", chamber.kernel.flavour.name);
            tell(&name, chamber.scalable_storm(cpus, MODELS[0], seconds)?);
        }
    }
    tell("native, CPUs: 2", native.native_storm(2 * quarter)?);
    tell(
        &format!("debug, {CROWD} sleeping readers"),
        debug.crowd(CROWD)?,
    );

    println!("{acquisitions} acquisitions in all; {failures} guests failed.");
    figures.set("minutes", options.minutes.into());
    figures.set("acquisitions", acquisitions as f64);
    figures.at_most("failures", failures.into(), 0.0);
    figures.finish()
}
