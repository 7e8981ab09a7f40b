// SPDX-License-Identifier: GPL-2.0

//! `test_psrwlock.ko`: it passes good locks, fails broken ones, and refuses bad parameters.

use anyhow::{ensure, Context, Result};

use crate::commands::demo;
use crate::guest::loads::{Load, TestModule};
use crate::guest::{Guest, Instrument};
use crate::kernel::flavour::{DEBUG, TRACE};
use crate::kernel::Kernel;
use crate::modules::{Modules, SHORT_TURNS, TEST_PSRWLOCK};
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("test_psrwlock", Tier::Quick, run)];

const LOCKS: [&str; 2] = ["psrwlock", "rwlock"];
const CONTENTION: &str = "phases=contention duration_ms=200";

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let kernel = Kernel::get(tests.ws, &DEBUG)?;
    let modules = Modules::build(&kernel, &[TEST_PSRWLOCK])?;
    let module = TestModule::new(&modules, TEST_PSRWLOCK);
    let guest = |name: &str| Guest::new(&kernel, &format!("test_psrwlock {name}")).limit_secs(300);

    for cpus in [1, 2, 4] {
        let name = format!("both_locks_pass_on_{cpus}_cpus");
        tests.case(&name, || both_locks_pass(module, guest(&name), cpus));
    }
    tests.case("a_torn_read_fails_the_load", || {
        let args = format!("lock=broken-exclusion {CONTENTION} hold_us=1000");
        let outcome = module.loads(guest("torn"), &[&args]).boot()?;
        Load::find(&outcome, &args)?.failed(" torn reads")
    });
    tests.case("a_starved_role_fails_the_load", || {
        let args = format!("lock=broken-starvation {CONTENTION} grace_ms=100");
        let outcome = module.loads(guest("starved"), &[&args]).boot()?;
        Load::find(&outcome, &args)?.failed("FAIL: writer_thread/0 never got the lock")
    });
    tests.case("a_signal_ends_the_run", || {
        let args = "phases=contention duration_ms=3600000";
        let guest = module.loads(guest("signal"), &[""; 0]);
        let guest = module.load(guest.run("WRAPPER='timeout 3'"), args);
        let outcome = guest.boot()?;
        Load::find(&outcome, args)?.ended(128 + 15, "cut short")
    });
    tests.case("bad_parameters_are_refused", || {
        let word = |args: &str, what: &str| (args.to_owned(), format!("bad parameter {what}"));
        let others = [
            word("hold_us=-1", "hold_us=-1: must be from 0 to"),
            word("hold_us=10ms", "hold_us=10ms: must be from 0 to"),
            word("writers=4294967297", "writers=4294967297: must be from"),
            word("writers=", "writers=: must be from 0 to"),
            word("writers", "writers=: must be from 0 to"),
            word("lock=mutex", "lock=mutex: must be one of psrwlock, rwlock"),
            word("phases=write", "phases=write: must be all, or some of"),
            word("phases=writer,", "phases=writer,: must be all, or some of"),
            word(
                "preaders=0 npreaders=0",
                "phases=all: readers needs at least 1 of preaders, npreaders",
            ),
        ];
        refuses(module, guest("parameters"), &others)
    });
    if tests.tier == Tier::All {
        let ws = tests.ws;
        tests.case("off_times_tell_the_locks_apart", || {
            off_times_tell_the_locks_apart(&Kernel::get(ws, &TRACE)?)
        });
        tests.case("the_demos_figures_repeat", || {
            demo_repeats(&Kernel::get(ws, &TRACE)?)
        });
    }
    Ok(())
}

fn both_locks_pass(module: TestModule<'_>, guest: Guest<'_>, cpus: u32) -> Result<()> {
    let every_phase = LOCKS.map(|lock| format!("lock={lock} duration_ms=500 solo_ms=50"));
    let long_holds = LOCKS.map(|lock| format!("lock={lock} {CONTENTION} hold_us=100000"));
    let floor = [format!("floor=1 pin=1 {CONTENTION}")];
    let all = [&every_phase[..], &long_holds, &floor].concat();

    let outcome = module.loads(guest.cpus(cpus), &all).boot()?;
    for args in &all {
        Load::find(&outcome, args)?.passed()?;
    }
    for (lock, args) in LOCKS.iter().zip(&every_phase) {
        report_is_whole(&Load::find(&outcome, args)?, lock, cpus)?;
    }
    Ok(())
}

/// The minimum, mean, maximum and 99th percentile in `line`.
fn times(line: &str) -> Result<[u64; 4]> {
    let parse = || {
        let list = line.split_once("[min,avg,max,p99] ")?.1.split(' ').next()?;
        let numbers: Option<Vec<u64>> = list.split(',').map(|it| it.parse().ok()).collect();
        numbers?.try_into().ok()
    };
    parse().with_context(|| format!("no times in {line:?}"))
}

fn report_is_whole(load: &Load<'_>, lock: &str, cpus: u32) -> Result<()> {
    load.line(&format!("begin format=1 lock={lock} cpus={cpus} "))?;
    ensure!(load.number("clock unit=", "khz")? > 0, "the clock stands");
    load.line(match lock {
        "rwlock" => "preader: skipped",
        _ => ": preader: preader_thread/0 ",
    })?;

    let last_cpu = cpus - 1;
    for actor in [
        ": writer: writer_thread/0",
        "trylock_writer: trylock_writer_thread/0",
        "npreader: npreader_thread/0",
        "readers: preader_thread/1",
        "contention: writer_thread/1",
        "contention: trylock_writer_thread/0",
        "contention: preader_thread/1",
        "contention: npreader_thread/1",
        "contention: trylock_reader_thread/0",
        &format!("contention: interrupt_reader/{last_cpu}"),
        &format!("contention: trylock_interrupt_reader/{last_cpu}"),
        &format!("contention: softirq_reader/{last_cpu}"),
    ] {
        let line = load.line(&format!("{actor} iterations : "))?;
        ensure!(!line.contains(" : 0,"), "{line}");
    }
    load.line(&format!("contention: IRQ latency for cpu {last_cpu} "))?;

    for line in load.lines.iter().filter(|line| line.contains("[min,")) {
        let [min, mean, max, p99] = times(line)?;
        let within = |time| (min..=max).contains(&time);
        ensure!(within(mean) && within(p99), "{line}");
    }
    Ok(())
}

/// Requires that `module` refuses a value just outside each range, and each of `others` with its
/// message.
pub(super) fn refuses(
    module: TestModule<'_>,
    guest: Guest<'_>,
    others: &[(String, String)],
) -> Result<()> {
    let mut cases = others.to_vec();
    for (name, low, high) in module.ranges()? {
        for value in low.checked_sub(1).into_iter().chain([high + 1]) {
            let args = format!("{name}={value}");
            let message = format!("bad parameter {args}: must be from {low} to {high}");
            cases.push((args, message));
        }
    }
    ensure!(cases.len() > others.len(), "the module declares no ranges");

    let all_args: Vec<_> = cases.iter().map(|case| &case.0).collect();
    let outcome = module.loads(guest.cpus(1), &all_args).boot()?;
    for (args, message) in &cases {
        Load::find(&outcome, args)?.refused(message)?;
    }
    Ok(())
}

/// The harness runs in `insmod`, and what it does there must not be the tracer's maximum.
/// A switch of tasks is the scheduler's work, whichever task the tracer names.
fn demo_repeats(kernel: &Kernel) -> Result<()> {
    let modules = Modules::build(kernel, &[TEST_PSRWLOCK, SHORT_TURNS])?;
    let mut boots = Vec::new();
    for _ in 0..3 {
        boots.push(demo::short_traces(kernel, &modules)?);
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
/// preemption off. Under counted emulation a cycle is a nanosecond.
fn off_times_tell_the_locks_apart(kernel: &Kernel) -> Result<()> {
    const MS: u64 = 1_000_000;
    let modules = Modules::build(kernel, &[TEST_PSRWLOCK, SHORT_TURNS])?;
    let load = "phases=contention duration_ms=40 hold_us=10000 pin=1 writers=1 npreaders=1 \
                preaders=0 trylock_writers=0 trylock_readers=0 irq_delay_us=1000";
    let all_args = LOCKS.map(|lock| format!("lock={lock} {load}"));
    let guest = Guest::new(kernel, "test_psrwlock off times").instrument(Instrument::Counted);
    let guest = guest.insmod(&modules.path(SHORT_TURNS), "");
    let module = TestModule::new(&modules, TEST_PSRWLOCK);
    let outcome = module.loads(guest, &all_args).boot()?;

    for (lock, args) in LOCKS.iter().zip(&all_args) {
        let load = Load::find(&outcome, args)?;
        load.passed()?;
        for level in ["IRQ", "SoftIRQ", "Preemption"] {
            let line = load.line(&format!(": {level} latency for cpu 1 "))?;
            let long = *lock == "rwlock" || level == "Preemption";
            let expected = if long { 5 * MS..11 * MS } else { 1..MS / 2 };
            ensure!(expected.contains(&times(line)?[2]), "{lock}: {line}");
        }
    }
    Ok(())
}
