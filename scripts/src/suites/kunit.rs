// SPDX-License-Identifier: GPL-2.0

//! The KUnit suites of `tests/kunit/` and `tests/lockdep/`, on the debug kernel.

use anyhow::Result;

use crate::arch::Arch;
use crate::cross_call;
use crate::flavour::DEBUG;
use crate::guest::Guest;
use crate::kernel::Kernel;
use crate::modules::{Modules, PSRWLOCK};
use crate::runner::Tests;

const SCENES: &str = "tests/psrwlock_kunit.ko";
const MISUSE: &str = "tests/psrwlock_misuse.ko";

/// Each suite has a guest of its own, since an actor that is stuck spoils all later scenes.
const SUITES: [&str; 6] = ["api", "sifting", "paths", "races", "lockdep", "events"];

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
pub fn scenes(tests: &mut Tests<'_>) -> Result<()> {
    let kernel = Kernel::get(tests.ws, &DEBUG)?;
    scenes_on(tests, &kernel)?;
    tests.case("the_cross_call_demo_tells_the_locks_apart", || {
        let modules = Modules::build(&kernel, &[cross_call::MODULE])?;
        cross_call::play(&kernel, &modules).map(drop)
    });
    Ok(())
}

/// Runs them on `kernel`. The races are stepped by a trap that only x86 has.
pub(super) fn scenes_on(tests: &mut Tests<'_>, kernel: &Kernel) -> Result<()> {
    let can_run = |suite: &&str| *suite != "races" || kernel.flavour.arch == Arch::X86_64;
    for suite in SUITES.into_iter().filter(can_run) {
        if !tests.wants(suite) {
            continue;
        }
        let modules = Modules::build(kernel, &[SCENES])?;
        let guest = Guest::new(kernel, &format!("kunit {suite} on {}", kernel.flavour.name))
            .cpus(cross_call::CPUS)
            .limit_secs(900)
            .cmdline(&format!("kunit.filter_glob=psrwlock_{suite}"));
        let guest = modules
            .load_lock(guest)
            .insmod(&modules.path(SCENES), "")
            .run("rmmod psrwlock_kunit");
        tests.ktap(suite, &guest)?;
    }
    Ok(())
}

/// Runs the misuses, all in one boot.
pub fn misuse(tests: &mut Tests<'_>) -> Result<()> {
    let kernel = Kernel::get(tests.ws, &DEBUG)?;
    let modules = Modules::build(&kernel, &[MISUSE])?;
    let guest = Guest::new(&kernel, "misuse")
        .cpus(1)
        .limit_secs(300)
        // A report that went to the slow console could outlast the real-time task's turn.
        .cmdline("loglevel=1")
        .insmod(&modules.path(PSRWLOCK), "")
        .insmod(&modules.path(MISUSE), "");
    tests.ktap(
        "reports",
        &REPORTS.into_iter().fold(guest, Guest::expect_report),
    )
}
