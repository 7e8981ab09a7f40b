// SPDX-License-Identifier: GPL-2.0

//! A kernel whose `tasklist_lock` is a psrwlock, under lockdep and on 4 CPUs.
//!
//! Tests that were written elsewhere must end on it as they do on the stock kernel. A converted
//! kernel that has no stock twin must pass them.

use anyhow::{ensure, Context, Result};
use psrwlock_tool::guest::{locktorture, Guest, Outcome};
use psrwlock_tool::host::cache::{digest, Entry};
use psrwlock_tool::host::files;
use psrwlock_tool::kernel::flavour::{DEBUG, TASKLIST_DEBUG};
use psrwlock_tool::kernel::source::Source;
use psrwlock_tool::kernel::tasklist::{build_load, script};
use psrwlock_tool::kernel::Kernel;
use psrwlock_tool::modules::{Modules, TEST_PSRWLOCK};
use psrwlock_tool::parse::results::{ktap, Status};

use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("tasklist", Tier::All, run)];

const READER: &str = "tests/tasklist_reader.ko";
const COLLECTIONS: [&str; 4] = ["clone3", "pidfd", "ptrace", "exec"];
/// Its second case attaches to a process in the middle of an exec, and times out on any kernel.
const FAILS_ON_STOCK: &str = "ptrace/vmaccess";
const STRESSORS: [&str; 9] = [
    "fork", "vfork", "clone", "exec", "kill", "wait", "zombie", "session", "ptrace",
];

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let stock = Kernel::get(tests.ws, &DEBUG)?;
    let converted = Kernel::get(tests.ws, &TASKLIST_DEBUG)?;

    tests.case("interrupt_readers", || interrupt_readers(&converted));
    tests.case("locktorture", || locktorture(&converted));
    tests.case("module_on_built_in_lock", || module(&converted));
    if tests.wants("stress-ng") {
        stress_ng(tests, [&stock, &converted])?;
    }
    if tests.wants("selftests") {
        selftests(tests, [&stock, &converted])?;
    }
    Ok(())
}

/// Runs what needs no stock kernel to compare with.
pub(super) fn run_alone(tests: &mut Tests<'_>, kernel: &Kernel) -> Result<()> {
    tests.case("tasklist/interrupt_readers", || interrupt_readers(kernel));
    tests.case("tasklist/locktorture", || locktorture(kernel));
    if tests.wants("tasklist/stress-ng") {
        let outcome = stress(kernel)?;
        for stressor in STRESSORS {
            let result = Ending::find(&outcome, stressor).and_then(|ending| {
                let worked = ending.exit_status == 0 && ending.cases == [Status::Passed];
                ensure!(worked, "it ended with {ending:?}");
                Ok(())
            });
            tests.record(&format!("tasklist/stress-ng/{stressor}"), result);
        }
    }
    Ok(())
}

/// Runs the selftests on a kernel that has all that they need.
pub(super) fn selftests_alone(tests: &mut Tests<'_>, kernel: &Kernel) -> Result<()> {
    if !tests.wants("selftests") {
        return Ok(());
    }
    let selftests = Selftests::build(kernel)?;
    let outcome = selftests.boot(kernel)?;
    for test in selftests.list.lines() {
        let passed = Ending::find(&outcome, test).and_then(|ending| {
            let is_clean = match test {
                FAILS_ON_STOCK => ending.cases == [Status::Passed, Status::Failed],
                _ => ending.exit_status == 0 && !ending.cases.contains(&Status::Failed),
            };
            ensure!(is_clean && ending.has_a_pass(), "it ended with {ending:?}");
            Ok(())
        });
        tests.record(&format!("selftests/{test}"), passed);
    }
    Ok(())
}

/// A guest that fails if lockdep has turned itself off by the end of `command`.
fn guest<'a>(kernel: &'a Kernel, name: &str, command: &str) -> Guest<'a> {
    Guest::new(kernel, &format!("{name} on {}", kernel.flavour.name))
        .cpus(4)
        .memory_mb(1024)
        .limit_secs(1800)
        .file(&script(kernel.ws(), ""), "/tests")
        .run(command)
        .section("end")
        .run("grep 'debug_locks: *1$' /proc/lockdep_stats")
}

fn interrupt_readers(kernel: &Kernel) -> Result<()> {
    let modules = Modules::build(kernel, &[READER])?;
    let load = build_load(&kernel.toolchain)?;
    guest(kernel, "interrupt readers", "setsid /tests/interrupts.sh")
        .file(&load, "/load")
        .module(&modules.path(READER))
        .verdict("sysrq: Nice All RT Tasks")
        .verdict("tasklist_reader: verdict: PASS")
        .boot()
        .map(drop)
}

fn locktorture(kernel: &Kernel) -> Result<()> {
    let totals = locktorture::run(kernel, 4, &locktorture::TYPES)?;
    for (name, totals) in locktorture::TYPES.iter().zip(totals) {
        println!(
            "      {name}: {} writes, {} reads",
            totals.writes, totals.reads
        );
    }
    Ok(())
}

fn module(kernel: &Kernel) -> Result<()> {
    let modules = Modules::build(kernel, &[TEST_PSRWLOCK])?;
    let insmod = "insmod /test_psrwlock.ko phases=contention duration_ms=500";
    guest(kernel, "test_psrwlock", insmod)
        .module(&modules.path(TEST_PSRWLOCK))
        .verdict("test_psrwlock: verdict: PASS")
        .boot()
        .map(drop)
}

fn stress(kernel: &Kernel) -> Result<Outcome> {
    kernel.toolchain.install(&["stress-ng"])?;
    let command = format!("/tests/stress.sh {}", STRESSORS.join(" "));
    guest(kernel, "stress-ng", &command)
        .program("/usr/bin/stress-ng")
        .program("/usr/bin/setpriv")
        .boot()
}

fn stress_ng(tests: &mut Tests<'_>, kernels: [&Kernel; 2]) -> Result<()> {
    let outcomes = [stress(kernels[0])?, stress(kernels[1])?];
    for stressor in STRESSORS {
        let passed = compare(tests, "stress-ng", stressor, &outcomes)?;
        ensure!(passed, "{stressor} did no work on the stock kernel");
    }
    Ok(())
}

/// The kernel's selftests, built from its source.
struct Selftests {
    built: Entry,
    /// A line for each program.
    list: String,
}

impl Selftests {
    fn build(kernel: &Kernel) -> Result<Self> {
        let (ws, toolchain) = (kernel.ws(), &kernel.toolchain);
        toolchain.install(&["libcap-dev"])?;
        let source = Source::get(toolchain, kernel.flavour.series)?;
        let script = script(ws, "build_selftests.sh");
        let name = format!("selftests/{}", digest([&source.version]));
        let stamp = digest([files::read(&script)?, COLLECTIONS.join(" ")]);
        let built = ws.cache.entry(&name, &stamp, |dir| {
            let mut build = toolchain.command(&script);
            build.arg(&source.dir).args(COLLECTIONS).current_dir(dir);
            ws.step("build the selftests").run(&mut build).map(drop)
        })?;
        let list = files::read(&built.dir.join("list"))?;
        Ok(Self { built, list })
    }

    fn boot(&self, kernel: &Kernel) -> Result<Outcome> {
        let command = format!("/tests/selftests.sh {}", self.list.replace('\n', " "));
        let guest = guest(kernel, "selftests", &command)
            .file(&self.built.dir.join("selftests.tar"), "/selftests.tar")
            .file(&kernel.toolchain.file("/usr/bin/bash"), "/bin/bash")
            .file(&kernel.toolchain.file("/usr/bin/true"), "/bin/true")
            .program("/usr/bin/bash")
            .program("/usr/bin/setpriv")
            .program("/usr/bin/chrt")
            .program("/usr/bin/true");
        // The programs run from the archive. This brings their libraries.
        let programs = self.list.lines().map(|test| self.built.dir.join(test));
        programs.fold(guest, Guest::program).boot()
    }
}

fn selftests(tests: &mut Tests<'_>, kernels: [&Kernel; 2]) -> Result<()> {
    let selftests = Selftests::build(kernels[0])?;
    let outcomes = [selftests.boot(kernels[0])?, selftests.boot(kernels[1])?];
    let list = &selftests.list;
    for collection in COLLECTIONS {
        let mut passed = false;
        for test in list.lines().filter(|test| test.starts_with(collection)) {
            passed |= compare(tests, "selftests", test, &outcomes)?;
        }
        ensure!(passed, "nothing in {collection} passes on the stock kernel");
    }
    Ok(())
}

/// How a program ended. Its cases go by their order, since some have a PID in their name.
#[derive(Debug, PartialEq)]
struct Ending {
    exit_status: u32,
    cases: Vec<Status>,
}

impl Ending {
    fn find(outcome: &Outcome, name: &str) -> Result<Self> {
        let ending = outcome.section(name).and_then(Self::parse);
        ending.with_context(|| format!("{name} did not run"))
    }

    fn has_a_pass(&self) -> bool {
        match &self.cases[..] {
            [] => self.exit_status == 0,
            cases => cases.contains(&Status::Passed),
        }
    }

    fn parse(output: &str) -> Option<Self> {
        let exit_status = |line: &str| line.strip_prefix("exit status ")?.parse().ok();
        Some(Self {
            exit_status: output.lines().rev().find_map(exit_status)?,
            cases: ktap(output).into_iter().map(|case| case.1).collect(),
        })
    }
}

/// Requires the same ending on both kernels. That counts as a skip if nothing passed on either.
///
/// Returns whether anything passed on the stock kernel.
fn compare(
    tests: &mut Tests<'_>,
    group: &str,
    name: &str,
    outcomes: &[Outcome; 2],
) -> Result<bool> {
    let [stock, converted] = outcomes.each_ref().map(|it| Ending::find(it, name));
    let (stock, converted) = (stock?, converted?);
    let name = format!("{group}/{name}");
    let passed = stock.has_a_pass();
    if stock == converted && !passed {
        tests.count(&name, Status::Skipped);
    } else {
        tests.record(&name, same(&stock, &converted));
    }
    Ok(passed)
}

fn same(stock: &Ending, converted: &Ending) -> Result<()> {
    ensure!(
        stock == converted,
        "stock:     {stock:?}\nconverted: {converted:?}"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn endings_differ_in_results_and_not_in_names() {
        let ending = |output| Ending::parse(output).unwrap();
        let stock = ending("ok 1 pid 7\nexit status 0\n");
        assert!(same(&stock, &ending("ok 1 pid 8\nexit status 0\n")).is_ok());
        assert!(same(&stock, &ending("not ok 1 pid 7\nexit status 0\n")).is_err());
        assert!(same(&stock, &ending("ok 1 pid 7\nexit status 137\n")).is_err());
        assert_eq!(Ending::parse("ok 1 cut short\n"), None);
    }
}
