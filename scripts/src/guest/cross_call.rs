// SPDX-License-Identifier: GPL-2.0

//! The schedule that deadlocks `rwlock_t` and not psrwlock: see `tests/lib/scene/cross_call.c`.

use anyhow::Result;

use super::{Guest, SETTLE_CLOCK};
use crate::kernel::arch::Arch;
use crate::modules::Modules;

/// The module that plays it.
pub const MODULE: &str = "tests/cross_call_demo.ko";

/// A guest that can play scenes: it has a CPU for the director, and three for the actors.
pub fn guest<'a>(modules: &'a Modules, name: &str) -> Guest<'a> {
    let guest = modules.guest(name).cpus(4);
    match modules.kernel.flavour.arch {
        Arch::X86_64 => guest
            // Scenes begin once the random pool is ready, which takes seconds without this.
            .cpu_model("qemu64,+rdrand")
            // The switch to the final clock stops every CPU, so it cannot happen in a scene.
            .run(SETTLE_CLOCK),
        _ => guest,
    }
}

/// Plays it on both locks, requires each to do as expected, and returns an account for the user.
pub fn play(modules: &Modules) -> Result<String> {
    let outcome = guest(modules, "cross-call")
        .insmod(&modules.path(MODULE), "")
        .verdict("psrwlock: all three finished")
        .verdict("rwlock: all three stuck")
        .boot()?;

    let mut account = String::from(
        "A writer waits for a reader, the reader waits for a spinlock, and the spinlock's holder\n\
         makes a synchronous cross-call to the writer's CPU (in a parallel guest):\n\n",
    );
    let lines = outcome.messages();
    for line in lines.filter_map(|line| line.strip_prefix("cross_call_demo: ")) {
        account.extend(["  ", line, "\n"]);
    }
    Ok(account)
}
