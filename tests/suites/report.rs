// SPDX-License-Identifier: GPL-2.0

//! `make report` reads what today's module logs. Its unit tests cover saved and damaged logs.

use std::env;
use std::process::Command;

use anyhow::{ensure, Result};
use psrwlock_tool::cargo;
use psrwlock_tool::guest::Guest;
use psrwlock_tool::host::workspace::Workspace;
use psrwlock_tool::kernel::flavour::{DEBUG, TRACE};
use psrwlock_tool::modules::{Modules, PSRWLOCK, TEST_PSRWLOCK};
use psrwlock_tool::report::Report;

use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("report", Tier::Quick, run)];

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    tests.case("a_huge_log_is_streamed_without_a_cache", || streamed(ws));
    tests.case("every_phase_is_read", || every_phase(ws));
    tests.slow_case("the_script_for_hardware_works", || script(ws));
    Ok(())
}

/// Feeds `make report` the files that a pattern names, and 150 MB through a pipe.
///
/// A script stands in for cargo, to limit the memory of the tool `$0` alone. The charts go to a
/// checkout of their own.
const STREAM: &str = r#"
mkdir scripts logs
cp "$1/Makefile" .
cp "$1"/scripts/*.sh "$1"/scripts/*.mk scripts
printf '%s\n' '#!/bin/sh' 'while [ "$1" != -- ]; do shift; done; shift' \
    "ulimit -d 90000; exec '$0' \"\$@\"" >cargo
chmod +x cargo
log=$1/scripts/src/report/fixtures/format-1.log
head -n 50 "$log" | gzip >logs/a.gz
sed -n 51,100p "$log" >logs/b
{ tail -n +101 "$log"; yes "$(printf 'Dec 20 10:00:00 box daemon: %0400d' 0)" | head -c 150M; } |
    CARGO_MANIFEST_DIR=$PWD/scripts PSRWLOCK_CACHE=/dev/null/cache MAKEFLAGS= \
    make report CARGO=./cargo LOG='logs/* -' >text
test "$(grep -c '^Run at' text)" = 9
test -s out/report-irqsoff.svg
"#;

fn streamed(ws: &Workspace) -> Result<()> {
    let dir = ws.cache.scratch()?;
    ws.step("build the tool")
        .run(&mut cargo::tool(ws, "build"))?;
    let tool = env::current_exe()?.with_file_name("psrwlock-tool");
    let mut sh = Command::new("sh");
    sh.args(["-exc", STREAM]).arg(tool);
    sh.arg(&ws.checkout).current_dir(dir.path());
    ws.step("report on a huge log").run(&mut sh).map(drop)
}

fn every_phase(ws: &Workspace) -> Result<()> {
    let modules = Modules::get(ws, &DEBUG, &[TEST_PSRWLOCK])?;
    let mut guest = modules
        .guest("report")
        .testing(&modules.path(TEST_PSRWLOCK));
    for lock in ["psrwlock", "rwlock"] {
        guest = guest.load(&format!("lock={lock} solo_ms=10 duration_ms=50"));
    }
    let dmesg = guest.boot()?.dmesg;
    // Without its check line, a run is whole only if it has the lines that the reader expects.
    let unchecked = dmesg.replace("format=2", "format=1");
    report(ws, &unchecked.replace(": check ", " "))?;
    let text = report(ws, &dmesg)?;
    let phases = text.matches(", times in µs").count();
    // rwlock_t has no phase of preemptible readers.
    ensure!(phases == 6 + 5, "{phases} phases in:\n{text}");
    Ok(())
}

/// Runs `scripts/measure.sh` as on a test machine, which has only the script and the modules.
fn script(ws: &Workspace) -> Result<()> {
    let modules = Modules::get(ws, &TRACE, &[TEST_PSRWLOCK])?;
    let outcome = Guest::new(&modules.kernel, "measure.sh")
        .limit_secs(600)
        .file(&ws.checkout.join("scripts/measure.sh"), "measure.sh")
        .module(&modules.path(PSRWLOCK))
        .module(&modules.path(TEST_PSRWLOCK))
        .run("sh measure.sh -d 1s || sh measure.sh -m /tmp || sh measure.sh -d 50")
        .verdict("-d takes a number")
        .verdict("test_psrwlock.ko is not in /tmp")
        .verdict("# irqsoff latency trace")
        .run("test ! -d /sys/module/psrwlock; grep -x nop /sys/kernel/tracing/current_tracer")
        .section("log")
        .run("cat psrwlock.log")
        .boot()?;
    let text = report(ws, outcome.section("log").unwrap_or_default())?;
    for wanted in [
        "hold_us=10..10000",
        "npreaders=1..8",
        "writers=1..8",
        "floor",
    ] {
        ensure!(text.contains(wanted), "no {wanted} in:\n{text}");
    }
    let runs = ["psrwlock,", "rwlock_t,"].map(|it| text.matches(&format!(": {it} Linux")).count());
    ensure!(runs == [12, 12], "the locks have {runs:?} runs");
    Ok(())
}

fn report(ws: &Workspace, log: &str) -> Result<String> {
    let report = Report::draw(log.as_bytes(), ws.cache.scratch()?.path())?;
    report.check().map(|()| report.text)
}
