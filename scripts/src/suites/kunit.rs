// SPDX-License-Identifier: GPL-2.0

//! The KUnit suites of `tests/kunit/` and `tests/lockdep/`.

use anyhow::Result;

use crate::guest::cross_call;
use crate::guest::Guest;
use crate::kernel::flavour::DEBUG;
use crate::kernel::Kernel;
use crate::modules::Modules;
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[
    Suite::new("kunit", Tier::Quick, scenes),
    Suite::new("lockdep", Tier::Quick, misuse),
];

const SCENES: &str = "tests/psrwlock_kunit.ko";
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

/// Runs the scripted schedules. Any report from the kernel is a failure.
fn scenes(tests: &mut Tests<'_>) -> Result<()> {
    let kernel = Kernel::get(tests.ws, &DEBUG)?;
    scenes_on(tests, &kernel)?;
    tests.case("the_cross_call_demo_tells_the_locks_apart", || {
        cross_call::play(&Modules::build(&kernel, &[cross_call::MODULE])?).map(drop)
    });
    Ok(())
}

/// Runs them on `kernel`, all in one boot.
pub(super) fn scenes_on(tests: &mut Tests<'_>, kernel: &Kernel) -> Result<()> {
    if !tests.wants("scenes") {
        return Ok(());
    }
    let modules = Modules::build(kernel, &[SCENES])?;
    let guest = cross_call::guest(&modules, "scenes").limit_secs(1200);
    let guest = guest.insmod(&modules.path(SCENES), "");
    tests.ktap("scenes", &guest.run("rmmod psrwlock_kunit"))
}

/// Runs the misuses, all in one boot.
fn misuse(tests: &mut Tests<'_>) -> Result<()> {
    misuse_on(tests, &Kernel::get(tests.ws, &DEBUG)?)
}

/// Runs them on `kernel`, which has lockdep.
pub(super) fn misuse_on(tests: &mut Tests<'_>, kernel: &Kernel) -> Result<()> {
    tests.kunit("reports", kernel, MISUSE, |guest| {
        // A report that went to the slow console could outlast the real-time task's turn.
        let guest = guest.cpus(1).cmdline("loglevel=1");
        REPORTS.into_iter().fold(guest, Guest::expect_report)
    })
}
