// SPDX-License-Identifier: GPL-2.0

//! The kernel's own tools, on a task that waits for the lock: perf, `wchan`, the hung-task report
//! and the freezer. `tests/waiter/` keeps the task waiting.

use anyhow::{ensure, Context, Result};
use psrwlock_tool::guest::Guest;
use psrwlock_tool::host::step::quote;
use psrwlock_tool::kernel::flavour::{Flavour, DEBUG, DISTRO, PLAIN};
use psrwlock_tool::modules::{Modules, PSRWLOCK};
use psrwlock_tool::toolchain::Toolchain;
use regex_lite::Regex;

use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("kernel_tools", Tier::All, run)];

const WAITER: &str = "tests/waiter.ko";
const PERF: &str = "/usr/bin/perf";

/// The waits of `tests/waiter/` that the freezer cannot stop, each with what perf calls the waiter.
/// Each is in `waiter_<name>()`.
const WAITS: [(&str, char); 4] = [
    ("read", 'R'),
    ("write", 'W'),
    ("percpu_read", 'R'),
    ("percpu_write", 'W'),
];

/// perf takes a module's whole size for that of its text, and so lays psrwlock over the next module.
const MEND_MODULES: &str = "sed 's/^psrwlock [0-9]*/psrwlock 4096/' /proc/modules >/tmp/modules
                            mount --bind /tmp/modules /proc/modules";

/// A shell function that begins a wait, or for `none` ends it.
const WAIT_FOR: &str = "wait_for() { echo $1 >/sys/module/waiter/parameters/wait; }";

/// The two commands of the manual that name what the task `$pid` waits in.
const WCHAN: &str = "cat /proc/$pid/wchan";
const FIRST_FRAME: &str = r"grep -v -m 1 '\[psrwlock\]' /proc/$pid/stack";

/// The section that `wchan` looks past.
const SCHED_TEXT: &str = ".sched.text";

/// On a kernel with lockdep, `perf lock record` would choose other events.
const RECORD: &str = "perf record -a -g -e lock:contention_begin -e lock:contention_end";

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    let with_waiter = |flavour: &Flavour, name, check: &dyn Fn(Guest<'_>) -> Result<()>| {
        let modules = Modules::get(ws, flavour, &[WAITER])?;
        let guest = modules.guest(name).memory_mb(1024).limit_secs(600);
        check(guest.insmod(&modules.path(WAITER), "").run(WAIT_FOR))
    };
    for (name, flavour, skip) in [
        ("perf_names_the_caller_of_the_built_in_lock", &DISTRO, 0),
        ("perf_can_skip_the_frames_of_the_module", &DEBUG, 3),
    ] {
        tests.case(name, || {
            Toolchain::get(ws)?.install(&["linux-perf"])?;
            with_waiter(flavour, "perf", &|guest| perf(guest, skip))
        });
    }
    tests.case("wchan_names_the_caller_of_the_built_in_lock", || {
        with_waiter(&DISTRO, "wchan", &|guest| callers(guest, WCHAN))
    });
    tests.case("the_stack_names_the_caller_of_the_module", || {
        with_waiter(&DEBUG, "stack", &|guest| callers(guest, FIRST_FRAME))
    });
    for flavour in [PLAIN, DEBUG] {
        let name = format!("every_sleep_is_in_the_schedulers_text_on_{}", flavour.name);
        tests.case(&name, || {
            sched_text(&Modules::get(ws, &flavour, &[WAITER])?)
        });
    }
    tests.case("a_hung_task_report_names_the_holder", || {
        with_waiter(&DEBUG, "hung task", &hung_task)
    });
    tests.case("only_a_freezable_reader_freezes", || {
        with_waiter(&DISTRO, "freezer", &freezer)
    });
    Ok(())
}

fn perf(guest: Guest<'_>, skip: u32) -> Result<()> {
    let waits = WAITS.map(|(wait, ..)| wait).join(" ");
    let load = format!("{WAIT_FOR}; for it in {waits} none; do wait_for $it; done");
    let outcome = guest
        .program(PERF)
        .run(MEND_MODULES)
        .run(&format!("{RECORD} -- sh -c {}", quote(&load)))
        .section("callers")
        .run(&format!(
            "perf lock contention -Y rwsem --stack-skip {skip}"
        ))
        .boot()?;
    let callers = outcome.section("callers").context("perf said nothing")?;
    for (wait, kind) in WAITS {
        // The call may be in the function's `.cold` part.
        let its_row = Regex::new(&format!(r"rwsem:{kind} +waiter_{wait}[.+]"))?;
        ensure!(
            its_row.is_match(callers),
            "no row for waiter_{wait}:\n{callers}"
        );
    }
    Ok(())
}

/// Requires that `command` names the caller of each wait as it does for an rwsem, and that a
/// hung-task report does.
fn callers(guest: Guest<'_>, command: &str) -> Result<()> {
    let waits = WAITS.map(|(wait, _)| wait).into_iter().chain(["control"]);
    let guest = waits.fold(guest, |guest, wait| {
        guest.run(&format!(
            "wait_for {wait}; pid=$(pidof psrw_waiter); {command} | grep -w waiter_{wait}"
        ))
    });
    guest
        .expect_report("INFO: task psrw_waiter")
        .run("wait_for read; echo 1 >/proc/sys/kernel/hung_task_warnings")
        .run("echo 1 >/proc/sys/kernel/hung_task_timeout_secs")
        .run("for _ in $(seq 30); do sleep 2; dmesg | grep -qw waiter_read && break; done")
        .run("dmesg | grep -w waiter_read; wait_for none")
        .boot()
        .map(drop)
}

/// Requires that no code outside [`SCHED_TEXT`] calls into it, or waits for a grace period. The
/// sleep itself is in there, and so then is every function on the way to it.
fn sched_text(modules: &Modules) -> Result<()> {
    let objdump = |option| {
        let mut command = modules.kernel.toolchain.command("objdump");
        let step = modules.kernel.ws().step("objdump");
        step.run(command.arg(option).arg(modules.path(PSRWLOCK)))
    };
    let (symbols, listing) = (objdump("-t")?, objdump("-dr")?);
    let inside = symbols.lines().filter(|line| line.contains(SCHED_TEXT));
    let mut sleepers: Vec<_> = inside
        .filter_map(|it| it.split_whitespace().last())
        .collect();
    ensure!(sleepers.contains(&"psrw_schedule"), "the sleep is outside");
    sleepers.extend([SCHED_TEXT, "synchronize_rcu"]);

    let call = Regex::new(r"R_X86_64_PLT32\s+([^\s+-]+)")?;
    let sections = listing.split("Disassembly of section ");
    let strays: Vec<_> = sections
        .filter(|section| !section.starts_with(SCHED_TEXT))
        .flat_map(|section| section.split("\n\n"))
        .filter(|code| {
            call.captures_iter(code)
                .any(|it| sleepers.contains(&&it[1]))
        })
        .filter_map(|code| code.lines().next())
        .collect();
    ensure!(strays.is_empty(), "wchan would name one of {strays:#?}");
    Ok(())
}

fn hung_task(guest: Guest<'_>) -> Result<()> {
    let guest = guest
        .run("echo 1 >/proc/sys/kernel/hung_task_timeout_secs")
        .expect_report("INFO: task psrw_waiter");
    let guest = WAITS.iter().fold(guest, |guest, (wait, ..)| {
        let line = "psrw_waiter:$(pidof psrw_waiter) .* psrwlock .* owned by task psrw_holder";
        guest.run(&format!(
            "echo 1 >/proc/sys/kernel/hung_task_warnings; wait_for {wait}\n\
             for _ in $(seq 30); do sleep 2; dmesg | grep -q \"{line}\" && break; done\n\
             dmesg | grep \"{line}\""
        ))
    });
    guest.run("wait_for none").boot().map(drop)
}

/// The kernel's test of the freezer stops every task, and thaws them a second later.
fn freezer(guest: Guest<'_>) -> Result<()> {
    let guest = guest
        .run("echo freezer >/sys/power/pm_test; echo 3000 >/sys/power/pm_freeze_timeout")
        .run("echo 1 >/sys/module/suspend/parameters/pm_test_delay")
        .run("wait_for read; if echo freeze >/sys/power/state; then exit 1; fi")
        .verdict("1 tasks refusing to freeze");
    let guest = ["freezable", "percpu_freezable"]
        .iter()
        .fold(guest, |guest, wait| {
            guest
                .run(&format!("wait_for {wait}; echo freeze >/sys/power/state"))
                .verdict(&format!("waiter: {wait} got the lock"))
        });
    guest.run("wait_for none").boot().map(drop)
}
