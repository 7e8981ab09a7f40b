// SPDX-License-Identifier: GPL-2.0

//! `make report` reads what today's module logs. Its unit tests cover saved and damaged logs.

use std::env;
use std::process::Command;

use anyhow::{ensure, Result};

use super::docs::code_blocks;
use crate::files;
use crate::flavour::{DEBUG, TRACE};
use crate::guest::Guest;
use crate::kernel::Kernel;
use crate::loads::TestModule;
use crate::modules::{Modules, PSRWLOCK, TEST_PSRWLOCK};
use crate::report::Report;
use crate::runner::{Tests, Tier};
use crate::workspace::Workspace;

/// Runs the suite.
pub fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    tests.case("a_huge_log_is_streamed_without_a_cache", || streamed(ws));
    tests.case("every_phase_is_read", || every_phase(ws));
    if tests.tier == Tier::All {
        tests.case("the_manuals_recipe_works", || recipe(ws));
    }
    Ok(())
}

/// Feeds `make report` the files that a pattern names, and 150 MB through a pipe.
///
/// A script stands in for cargo, to limit the memory of the tool `$0` alone. The charts go to a
/// checkout of their own.
const STREAM: &str = r#"
mkdir scripts logs
cp "$1/Makefile" .
cp "$1"/scripts/*.sh "$1"/scripts/*.awk scripts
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
    let mut sh = Command::new("sh");
    sh.args(["-exc", STREAM]).arg(env::current_exe()?);
    sh.arg(&ws.checkout).current_dir(dir.path());
    ws.step("report on a huge log").run(&mut sh).map(drop)
}

fn every_phase(ws: &Workspace) -> Result<()> {
    let kernel = Kernel::get(ws, &DEBUG)?;
    let modules = Modules::build(&kernel, &[TEST_PSRWLOCK])?;
    let loads = ["psrwlock", "rwlock"].map(|lock| format!("lock={lock} solo_ms=10 duration_ms=50"));
    let guest = Guest::new(&kernel, "report");
    let guest = TestModule::new(&modules, TEST_PSRWLOCK).loads(guest, &loads);
    let text = report(ws, &guest.boot()?.dmesg)?;
    let phases = text.matches(", times in µs").count();
    // rwlock_t has no phase of preemptible readers.
    ensure!(phases == 6 + 5, "{phases} phases in:\n{text}");
    Ok(())
}

/// Runs the shell code of the manual as it stands.
fn recipe(ws: &Workspace) -> Result<()> {
    let manual = files::read(&ws.checkout.join("Documentation/hardware.rst"))?;
    let kernel = Kernel::get(ws, &TRACE)?;
    let modules = Modules::build(&kernel, &[TEST_PSRWLOCK])?;
    let guest = Guest::new(&kernel, "report recipe")
        .limit_secs(600)
        .module(&modules.path(PSRWLOCK))
        .file(&modules.path(TEST_PSRWLOCK), &format!("/{TEST_PSRWLOCK}"))
        .verdict("# irqsoff latency trace")
        .run(&code_blocks(&manual, "sh").concat());
    let outcome = guest.section("log").run("cat psrwlock.log").boot()?;
    let text = report(ws, outcome.section("log").unwrap_or_default())?;
    for swept in ["hold_us=10..10000", "npreaders=1..16"] {
        ensure!(text.contains(swept), "no sweep of {swept} in:\n{text}");
    }
    Ok(())
}

fn report(ws: &Workspace, log: &str) -> Result<String> {
    let report = Report::draw(log.as_bytes(), ws.cache.scratch()?.path())?;
    report.check().map(|()| report.text)
}
