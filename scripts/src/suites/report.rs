// SPDX-License-Identifier: GPL-2.0

//! `make report` reads what today's module logs. Its unit tests cover saved and damaged logs.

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
    tests.case("every_phase_is_read", || every_phase(ws));
    if tests.tier == Tier::All {
        tests.case("the_manuals_recipe_works", || recipe(ws));
    }
    Ok(())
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
