// SPDX-License-Identifier: GPL-2.0

//! Guests that run `torture_psrwlock.ko`, for `make torture` and for the suites.

use anyhow::{ensure, Result};

use super::loads::{End, Load};
use super::Guest;
use crate::modules::Modules;

/// The module.
pub const TORTURE: &str = "tests/torture_psrwlock.ko";

/// One of the module's tables of locks.
#[derive(Clone, Copy)]
pub struct Locks {
    /// What `lock=` calls it.
    pub name: &'static str,
    rows: u64,
    least_seconds: u32,
}

/// Every map.
pub const MAPS: Locks = Locks {
    name: "all",
    rows: 26,
    least_seconds: 1,
};
/// The per-CPU lock and QRCU. Their writes are slow, so their storm cannot be short.
pub const SCALABLE: Locks = Locks {
    name: "scalable",
    rows: 3,
    least_seconds: 15,
};

/// A guest's time beyond its storm: the boot, the last round, and the report of a stall.
const SLACK_SECS: u64 = 240;

/// What one guest did.
pub struct Score {
    /// How often a lock was taken.
    pub acquisitions: u64,
    /// Whether all was well.
    pub verdict: Result<()>,
}

/// A guest that is ready to load [`TORTURE`], which is among `modules`.
pub fn guest<'a>(modules: &'a Modules, name: &str) -> Guest<'a> {
    let guest = modules.guest(&format!("torture {name}"));
    guest.testing(&modules.path(TORTURE))
}

/// Requires that the module fails a lock that does not exclude, and one that starves writers.
pub fn catches_broken_locks(modules: &Modules) -> Result<()> {
    let starving = "lock=broken-starvation seconds=20 stall_ms=500 hotplug=0";
    let loads = [
        ("lock=broken-exclusion seconds=20", End::Fails("torn read")),
        (starving, End::Fails(" stalled for 500 ms")),
    ];
    guest(modules, "broken").boot_loads(&loads).map(drop)
}

/// A storm of `seconds` over `locks`, with the further parameters `args`. It must meet every lock,
/// both ways of giving up, and whatever else is named in `also`.
pub fn storm(
    guest: Guest<'_>,
    locks: Locks,
    seconds: u32,
    args: &str,
    also: Option<&str>,
) -> Result<Score> {
    let seconds = seconds.max(locks.least_seconds);
    let args = format!("lock={} seconds={seconds} {args}", locks.name);
    let guest = guest.limit_at_least_secs(u64::from(seconds) + SLACK_SECS);
    score(guest, args.trim_end(), |load| {
        let count = |key| load.number("storm: total", key);
        ensure!(count("locks")? >= locks.rows, "not every lock was tortured");
        for key in ["refused", "interrupted"].into_iter().chain(also) {
            ensure!(count(key)? > 0, "the storm ended with {key}=0");
        }
        Ok(())
    })
}

/// A storm on x86, with this many `cpus`, which come and go, and under this `model` of preemption.
pub fn x86_storm(
    modules: &Modules,
    locks: Locks,
    cpus: u32,
    model: &str,
    seconds: u32,
) -> Result<Score> {
    let guest = guest(modules, &format!("{} {cpus} cpus {model}", locks.name))
        .cpus(cpus)
        .cmdline(&format!("preempt={model}"))
        .verdict(&format!("Dynamic Preempt: {model}"))
        .verdict(&format!("begin lock={} cpus={cpus}", locks.name));
    let hotplugs = (cpus > 1).then_some("hotplugs");
    storm(guest, locks, seconds, &format!("seed={cpus}"), hotplugs)
}

/// `readers` readers asleep at once.
pub fn crowd(modules: &Modules, readers: u32) -> Result<Score> {
    let threads = readers + 1000;
    let guest = guest(modules, "crowd")
        .memory_mb(512 + readers / 20)
        .limit_secs(SLACK_SECS + u64::from(readers) / 10)
        .run(&format!("echo {threads} >/proc/sys/kernel/threads-max"))
        .verdict(&format!("crowd: {readers} readers slept"));
    score(guest, &format!("seconds=0 crowd={readers}"), |_| Ok(()))
}

/// Boots `guest` for one load. `covered` checks that a run that passed did what it was for.
fn score(guest: Guest<'_>, args: &str, covered: impl Fn(&Load) -> Result<()>) -> Result<Score> {
    let guest = guest.load(args).verdict("torture_psrwlock: verdict: PASS");
    let outcome = guest.attempt()?;
    let load = Load::find(&outcome, args);
    let taken = |load: &Load| load.number(": result ", "acquisitions").ok();
    Ok(Score {
        acquisitions: load.as_ref().ok().and_then(taken).unwrap_or(0),
        verdict: guest.check(&outcome).and_then(|()| {
            let load = load?;
            load.check(End::Passes).and_then(|()| covered(&load))
        }),
    })
}
