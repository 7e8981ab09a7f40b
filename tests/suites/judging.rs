// SPDX-License-Identifier: GPL-2.0

//! Guests that go wrong on purpose, to show that each way of going wrong is a failure.

use std::time::Instant;

use anyhow::{bail, ensure, Result};
use psrwlock_tool::guest::Guest;
use psrwlock_tool::kernel::flavour::DEBUG;
use psrwlock_tool::modules::Modules;

use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("judging", Tier::Quick, run)];

const MISBEHAVE: &str = "tests/misbehave.ko";

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let modules = Modules::get(tests.ws, &DEBUG, &[MISBEHAVE])?;
    let guest = |name: &str| Guest::new(&modules.kernel, &format!("judging {name}")).cpus(1);
    let misbehave = |how: &str| guest(how).insmod(&modules.path(MISBEHAVE), &format!("how={how}"));

    tests.case("an_expected_report_passes", || {
        let guest = misbehave("warn").expect_report("asked to warn");
        guest.run("echo PASS").verdict("PASS").boot().map(drop)
    });
    tests.case("a_warning_fails", || {
        fails(&misbehave("warn"), &["WARNING"])
    });
    tests.case("an_oops_fails", || {
        fails(&misbehave("oops"), &["NULL pointer", "stopped before"])
    });
    tests.case("sleeping_in_atomic_context_fails", || {
        fails(&misbehave("sleep"), &["sleeping function"])
    });
    tests.case("a_hang_fails", || {
        // However slow the host, the limit must leave time to reach the hang.
        let start = Instant::now();
        guest("nothing").boot()?;
        let guest = misbehave("hang").limit_secs(2 * start.elapsed().as_secs() + 3);
        let outcome = guest.attempt()?;
        ensure!(
            outcome.dmesg.contains("asked to hang"),
            "it did not get as far as the hang"
        );
        explains(guest.check(&outcome), &["hung"])
    });
    tests.case("a_failed_command_and_a_missing_verdict_fail", || {
        let guest = guest("verdict").run("false\necho PASS").verdict("PASS");
        fails(&guest, &["status 1", "\"PASS\" is missing"])
    });
    Ok(())
}

fn fails(guest: &Guest<'_>, reasons: &[&str]) -> Result<()> {
    explains(guest.boot().map(drop), reasons)
}

/// Requires that `result` is an error whose first line gives all the `reasons`.
fn explains(result: Result<()>, reasons: &[&str]) -> Result<()> {
    let Err(error) = result else {
        bail!("the guest passed");
    };
    let error = error.to_string();
    let summary = error.lines().next().unwrap_or_default();
    let explained = reasons.iter().all(|reason| summary.contains(reason));
    ensure!(explained, "expected {reasons:?}, but {error}");
    ensure!(error.contains("log: "), "no log is named in: {error}");
    Ok(())
}
