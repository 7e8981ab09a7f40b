// SPDX-License-Identifier: GPL-2.0

//! The KUnit suites of `tests/kunit/`.

use anyhow::Result;
use psrwlock_tool::guest::cross_call;
use psrwlock_tool::guest::Guest;
use psrwlock_tool::kernel::flavour::DEBUG;
use psrwlock_tool::kernel::Kernel;
use psrwlock_tool::modules::Modules;

use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[
    Suite::new("kunit", Tier::Quick, run),
    Suite::new("lockdep", Tier::Quick, misuse),
];

const KUNIT: &str = "tests/psrwlock_kunit.ko";
const MISUSE: &str = "tests/psrwlock_misuse.ko";

/// The kinds of report that the misuses cause. The module checks which one causes which.
const REPORTS: [&str; 12] = [
    "possible circular locking dependency",
    "possible recursive locking",
    "inconsistent lock state",
    "HARDIRQ-safe -> HARDIRQ-unsafe",
    "SOFTIRQ-safe -> SOFTIRQ-unsafe",
    "Invalid wait context",
    "sleeping function called",
    "bad unlock balance",
    "held lock freed",
    "suspicious RCU usage",
    "psrwlock victim: ",
    "_held+0x",
];
/// The same on `PREEMPT_RT`.
const RT_REPORTS: [&str; 2] = [
    "possible recursive locking",
    "a read cannot end with interrupts off",
];

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let kernel = Kernel::get(tests.ws, &DEBUG)?;
    cases_on(tests, &kernel)?;
    tests.case("the_cross_call_demo_tells_the_locks_apart", || {
        cross_call::play(&Modules::build(&kernel, &[cross_call::MODULE])?).map(drop)
    });
    Ok(())
}

/// Runs every suite that `kernel` has, but for the misuses, in one boot. Any report is a failure.
pub(super) fn cases_on(tests: &mut Tests<'_>, kernel: &Kernel) -> Result<()> {
    if !tests.wants("cases") {
        return Ok(());
    }
    let modules = Modules::build(kernel, &[KUNIT])?;
    let mut guest = match kernel.config()?.value("SMP") {
        "y" => cross_call::guest(&modules, "kunit"),
        _ => modules.guest("kunit").cpus(1),
    };
    if let Some(part) = tests.wanted_part("cases") {
        guest = guest.cmdline(&format!("kunit.filter_glob={part}*"));
    }
    let guest = guest.limit_secs(1500).insmod(&modules.path(KUNIT), "");
    tests.ktap("cases", &guest.run("rmmod psrwlock_kunit"))
}

/// Runs the misuses, all in one boot.
fn misuse(tests: &mut Tests<'_>) -> Result<()> {
    misuse_on(tests, &Kernel::get(tests.ws, &DEBUG)?)
}

/// Runs them on `kernel`, which has lockdep.
pub(super) fn misuse_on(tests: &mut Tests<'_>, kernel: &Kernel) -> Result<()> {
    let reports = match kernel.config()?.value("PREEMPT_RT") {
        "y" => &RT_REPORTS[..],
        _ => &REPORTS[..],
    };
    tests.kunit("reports", kernel, MISUSE, |guest| {
        // A report that went to the slow console could outlast the real-time task's turn.
        let guest = guest.cpus(1).cmdline("loglevel=1");
        reports.iter().copied().fold(guest, Guest::expect_report)
    })
}
