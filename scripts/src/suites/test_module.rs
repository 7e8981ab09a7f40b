// SPDX-License-Identifier: GPL-2.0

//! `test_psrwlock.ko`: it passes good locks, fails broken ones, and refuses bad parameters.

use anyhow::{ensure, Context, Result};

use crate::commands::demo;
use crate::guest::loads::{End, Load};
use crate::guest::{Guest, Outcome};
use crate::kernel::flavour::{DEBUG, TRACE};
use crate::modules::{Modules, SHORT_TURNS, TEST_PSRWLOCK};
use crate::report::{Log, Run, IRQ, PREEMPTION};
use crate::testing::parameters::refuses;
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("test_psrwlock", Tier::Quick, run)];

const LOCKS: [&str; 2] = ["psrwlock", "rwlock"];
const CONTENTION: &str = "phases=contention duration_ms=200";

/// Parameters that are wrong for another reason than their range, and what the module must say.
const BAD_PARAMETERS: &[(&str, &str)] = &[
    ("hold_us=-1", "hold_us=-1: must be from 0 to"),
    ("hold_us=10ms", "hold_us=10ms: must be from 0 to"),
    ("writers=4294967297", "writers=4294967297: must be from"),
    ("writers=", "writers=: must be from 0 to"),
    ("writers", "writers=: must be from 0 to"),
    ("lock=mutex", "lock=mutex: must be one of psrwlock, rwlock"),
    ("phases=write", "phases=write: must be all, or some of"),
    ("phases=writer,", "phases=writer,: must be all, or some of"),
    (
        "preaders=0 npreaders=0",
        "phases=all: readers needs at least 1 of preaders, npreaders",
    ),
];

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    let modules = Modules::get(ws, &DEBUG, &[TEST_PSRWLOCK])?;
    let guest = |name: &str| {
        let guest = modules.guest(&format!("test_psrwlock {name}"));
        guest.limit_secs(300).testing(&modules.path(TEST_PSRWLOCK))
    };

    for cpus in [1, 2, 4] {
        let name = format!("both_locks_pass_on_{cpus}_cpus");
        tests.case(&name, || both_locks_pass(guest(&name), cpus));
    }
    tests.case("a_torn_read_fails_the_load", || {
        let args = format!("lock=broken-exclusion {CONTENTION} hold_us=1000");
        let end = End::Fails(" torn reads");
        guest("torn").boot_loads(&[(args, end)]).map(drop)
    });
    tests.case("a_starved_role_fails_the_load", || {
        let args = format!("lock=broken-starvation {CONTENTION} grace_ms=100");
        let end = End::Fails("FAIL: writer_thread/0 never got the lock");
        guest("starved").boot_loads(&[(args, end)]).map(drop)
    });
    tests.case("a_signal_ends_the_run", || {
        let args = "phases=contention duration_ms=3600000";
        let guest = guest("signal").run("WRAPPER='timeout 3'").load(args);
        Load::find(&guest.boot()?, args)?.ended(128 + 15, "cut short")
    });
    tests.case("bad_parameters_are_refused", || {
        refuses(&modules, TEST_PSRWLOCK, BAD_PARAMETERS)
    });

    let traced = || Modules::get(ws, &TRACE, &[TEST_PSRWLOCK, SHORT_TURNS]);
    tests.slow_case("off_times_tell_the_locks_apart", || off_times(&traced()?));
    tests.slow_case("the_demos_figures_repeat", || demo_repeats(&traced()?));
    Ok(())
}

/// What the load with `args` logged. The reader requires that its lines add up, and that every mean
/// and percentile lies between its minimum and its maximum.
fn run_of(outcome: &Outcome, args: &str) -> Result<Run> {
    let mut runs = Log::runs_of(&Load::find(outcome, args)?.log)?;
    runs.pop().context("the load logged no run")
}

fn both_locks_pass(guest: Guest<'_>, cpus: u32) -> Result<()> {
    let every_phase = LOCKS.map(|lock| format!("lock={lock} duration_ms=500 solo_ms=50"));
    let long_holds = LOCKS.map(|lock| format!("lock={lock} {CONTENTION} hold_us=100000"));
    let floor = [format!("floor=1 pin=1 {CONTENTION}")];
    let all = every_phase.iter().chain(&long_holds).chain(&floor);
    let loads = Vec::from_iter(all.map(|args| (args, End::Passes)));

    let outcome = guest.cpus(cpus).boot_loads(&loads)?;
    for (lock, args) in LOCKS.iter().zip(&every_phase) {
        everybody_ran(&run_of(&outcome, args)?, lock, cpus.into())?;
    }
    Ok(())
}

fn everybody_ran(run: &Run, lock: &str, cpus: u64) -> Result<()> {
    ensure!(
        run.lock == lock && run.cpus == cpus,
        "the run is of {} on {} CPUs",
        run.lock,
        run.cpus
    );
    let count = |phase: &str, role: &str, number: u64| {
        let phase = run.phases.iter().find(|it| it.name == phase)?;
        Some(phase.role(role)?.lock.sources.get(&number)?.count)
    };
    let skipped = count("preader", "preader_thread", 0).is_none();
    ensure!(
        skipped == (lock == "rwlock"),
        "rwlock_t alone should skip the preader phase"
    );

    let last_cpu = cpus - 1;
    for (phase, role, number) in [
        ("writer", "writer_thread", 0),
        ("trylock_writer", "trylock_writer_thread", 0),
        ("npreader", "npreader_thread", 0),
        ("readers", "preader_thread", 1),
        ("contention", "writer_thread", 1),
        ("contention", "trylock_writer_thread", 0),
        ("contention", "preader_thread", 1),
        ("contention", "npreader_thread", 1),
        ("contention", "trylock_reader_thread", 0),
        ("contention", "interrupt_reader", last_cpu),
        ("contention", "trylock_interrupt_reader", last_cpu),
        ("contention", "softirq_reader", last_cpu),
    ] {
        let ran = count(phase, role, number).is_some_and(|count| count > 0);
        ensure!(ran, "{phase}: {role}/{number} never had {lock}");
    }
    let timed = run.longest_off(IRQ, last_cpu).is_some();
    ensure!(timed, "interrupts were not timed on CPU {last_cpu}");
    Ok(())
}

/// The harness runs in `insmod`, and what it does there must not be the tracer's maximum.
/// A switch of tasks is the scheduler's work, whichever task the tracer names.
fn demo_repeats(modules: &Modules) -> Result<()> {
    let mut boots = Vec::new();
    for _ in 0..3 {
        boots.push(demo::short_traces(modules)?);
    }
    for boot in &boots {
        for (trace, first) in boot.iter().zip(&boots[0]) {
            let is_a_switch = trace.head.contains("started at: __schedule");
            let is_harness = trace.head.contains("task: insmod") && !is_a_switch;
            ensure!(!is_harness, "{}", trace.head);
            let ratio = trace.worst_us / first.worst_us;
            ensure!((0.6..1.67).contains(&ratio), "{boots:#?}");
        }
    }
    Ok(())
}

/// Behind a 10 ms reader, `rwlock_t` has all three levels off for most of that. psrwlock has only
/// preemption off.
fn off_times(modules: &Modules) -> Result<()> {
    let load = "phases=contention duration_ms=40 hold_us=10000 pin=1 writers=1 npreaders=1 \
                preaders=0 trylock_writers=0 trylock_readers=0 irq_delay_us=1000";
    let loads = LOCKS.map(|lock| (format!("lock={lock} {load}"), End::Passes));
    let guest = modules.counted_guest("test_psrwlock off times");
    let guest = guest.testing(&modules.path(TEST_PSRWLOCK));
    let outcome = guest.boot_loads(&loads)?;

    for (lock, (args, _)) in LOCKS.iter().zip(&loads) {
        let run = run_of(&outcome, args)?;
        for level in [IRQ, "SoftIRQ", PREEMPTION] {
            let us = run.longest_off(level, 1).unwrap_or(0.0);
            let long = *lock == "rwlock" || level == PREEMPTION;
            let expected = if long { 5e3..11e3 } else { 1e-3..500.0 };
            ensure!(expected.contains(&us), "{lock}: {level} off for {us} µs");
        }
    }
    Ok(())
}
