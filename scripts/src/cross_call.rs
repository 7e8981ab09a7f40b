// SPDX-License-Identifier: GPL-2.0

//! The schedule that deadlocks `rwlock_t` and not psrwlock: see `tests/kunit/cross_call.c`.

use anyhow::Result;

use crate::guest::Guest;
use crate::kernel::Kernel;
use crate::modules::{Modules, PSRWLOCK};

/// The module that plays it.
pub const MODULE: &str = "tests/cross_call_demo.ko";
/// What any scene needs: a CPU for its director, and three for its actors.
pub const CPUS: u32 = 4;

/// Plays it on both locks, requires each to do as expected, and returns an account for the user.
pub fn play(kernel: &Kernel, modules: &Modules) -> Result<String> {
    let outcome = Guest::new(kernel, "cross-call")
        .cpus(CPUS)
        .insmod(&modules.path(PSRWLOCK), "")
        .insmod(&modules.path(MODULE), "")
        .verdict("psrwlock: all three finished")
        .verdict("rwlock: all three stuck")
        .boot()?;

    let mut account = String::from(
        "A writer waits for a reader, the reader waits for a spinlock, and the spinlock's holder\n\
         makes a synchronous cross-call to the writer's CPU (parallel emulation):\n\n",
    );
    let lines = outcome.messages();
    for line in lines.filter_map(|line| line.strip_prefix("cross_call_demo: ")) {
        account.extend(["  ", line, "\n"]);
    }
    Ok(account)
}
