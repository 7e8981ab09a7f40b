// SPDX-License-Identifier: GPL-2.0

//! `test_psrwlock.ko`: it passes good locks, fails broken ones, and refuses bad parameters.

use anyhow::{ensure, Context, Result};
use psrwlock_tool::commands::demo;
use psrwlock_tool::guest::loads::{End, Load};
use psrwlock_tool::guest::{Guest, Outcome};
use psrwlock_tool::host::files;
use psrwlock_tool::kernel::flavour::{DEBUG, PLAIN, TRACE};
use psrwlock_tool::modules::{Modules, SHORT_TURNS, TEST_PSRWLOCK};
use psrwlock_tool::report::{Log, Run, IRQ, PREEMPTION};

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
    ("probe_us=19", "probe_us=19: must be 0, or at least 20"),
    ("compare=1", "compare=1: needs 2 CPUs or more"),
    ("compare=1 writers=0", "compare=1: needs writers above 0"),
    ("probe_us=0 compare=1", "compare=1: needs probe_us above 0"),
    ("compare=1 phases=writer", "compare=1: needs the contention"),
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
    tests.case("one_load_compares_the_locks", || compares(guest("compare")));
    tests.case("bad_parameters_are_refused", || {
        refuses(&modules, TEST_PSRWLOCK, BAD_PARAMETERS)
    });

    let traced = || Modules::get(ws, &TRACE, &[TEST_PSRWLOCK, SHORT_TURNS]);
    tests.slow_case("off_times_tell_the_locks_apart", || off_times(&traced()?));
    tests.slow_case("the_probes_agree_with_the_off_times", || {
        probes_agree(&traced()?)
    });
    tests.slow_case("a_comparison_needs_no_tracer", || {
        needs_no_tracer(&Modules::get(ws, &PLAIN, &[TEST_PSRWLOCK, SHORT_TURNS])?)
    });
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

/// The figures of `rwlock_t` and of psrwlock in the row of a comparison that starts with `name`.
fn row(load: &Load, name: &str) -> Result<[f64; 2]> {
    let line = load.line(&format!(": compare: {name}"))?;
    let mut words = line.split_whitespace().rev();
    let mut next = || anyhow::Ok(words.next().unwrap_or_default().parse()?);
    let (ours, peer) = (next()?, next()?);
    Ok([peer, ours])
}

/// Both locks get the load that was asked for, and the last lines give the figures of their runs.
fn compares(guest: Guest<'_>) -> Result<()> {
    let args = "hold_us=2000 compare=1 duration_ms=200 probe_us=2003";
    let broken = format!("{args} lock=broken-exclusion");
    let loads = [(args, End::Passes), (&broken, End::Fails(" torn reads"))];
    let outcome = guest.cpus(2).boot_loads(&loads)?;
    let shown = Load::find(&outcome, &broken)?.line(": compare: ").is_ok();
    ensure!(!shown, "a lock that failed was compared");

    let load = Load::find(&outcome, args)?;
    let runs = Log::runs_of(&load.log)?;
    let locks = Vec::from_iter(runs.iter().map(|run| &*run.lock));
    ensure!(
        locks == ["rwlock", "tasklist-map"],
        "the runs are {locks:?}"
    );
    for (at, run) in runs.iter().enumerate() {
        let params = ["hold_us", "writers", "pin"].map(|name| run.param(name));
        ensure!(params == [2000, 1, 1], "the load is {:?}", run.params);
        let phase = run.contention().context("there is no contention")?;
        let late = |name| {
            phase
                .probes
                .iter()
                .find(|it| it.0 == name)
                .map(|it| it.1.max)
        };
        let rate = |name| Some(phase.role(name)?.lock.count as f64 * 1e6 / phase.elapsed_us as f64);
        for (name, wanted) in [
            ("longest interrupts off", late("timer")),
            ("longest preemption off", late("thread")),
            ("longest writer's wait", Some(run.writer_waits()?.max)),
            ("reads per second", rate("preader_thread")),
            ("writes per second", rate("writer_thread")),
        ] {
            let shown = row(&load, name)?[at];
            let agrees = wanted.is_some_and(|it| it > 0.0 && (it - shown).abs() < 0.51);
            ensure!(agrees, "{}: {name} is {shown}, not {wanted:?}", run.lock);
        }
    }
    Ok(())
}

fn counted_comparison(modules: &Modules, args: &str) -> Result<Load> {
    let guest = modules.counted_guest("test_psrwlock compare").cpus(2);
    let guest = guest.limit_secs(600).testing(&modules.path(TEST_PSRWLOCK));
    Load::find(&guest.boot_loads(&[(args, End::Passes)])?, args)
}

/// The README's command, on a kernel without tracing. Its lines go to `out/compare.log`.
fn needs_no_tracer(modules: &Modules) -> Result<()> {
    let traces = modules.kernel.config()?.value("TRACING") == "y";
    ensure!(!traces, "the kernel has tracing");
    let load = counted_comparison(modules, "compare=1")?;
    files::write(&modules.kernel.ws().out().join("compare.log"), &load.log)?;
    let [peer, ours] = row(&load, "longest interrupts off")?;
    let tells = (9e3..11e3).contains(&peer) && (1.0..100.0).contains(&ours);
    ensure!(tells, "interrupts were off for {peer} and {ours} µs");
    let [peer, ours] = row(&load, "longest preemption off")?;
    ensure!(
        peer > 10.0 * ours,
        "preemption was off for {peer} and {ours} µs"
    );
    Ok(())
}

/// A probe misses at most one period of a stretch, and adds the time that it takes to run.
fn probes_agree(modules: &Modules) -> Result<()> {
    let load = counted_comparison(modules, "compare=1 offtimes=1 duration_ms=50")?;
    for (at, run) in Log::runs_of(&load.log)?.iter().enumerate() {
        for (name, level) in [("interrupts", IRQ), ("preemption", PREEMPTION)] {
            let probed = row(&load, &format!("longest {name} off"))?[at];
            let traced = run.longest_off(level, 1).context("there is no off time")?;
            let agrees = (probed - traced).abs() <= run.param("probe_us") as f64;
            ensure!(agrees, "{}: {name}: {probed} and {traced} µs", run.lock);
        }
    }
    Ok(())
}
