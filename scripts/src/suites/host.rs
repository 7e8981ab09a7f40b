// SPDX-License-Identifier: GPL-2.0

//! This tool's unit tests, and what it asks of the host.

use std::path::Path;
use std::process::Command;

use anyhow::Result;
use tempfile::TempDir;

use crate::host::step::Finished;
use crate::host::workspace::Workspace;
use crate::parse::results::Status;
use crate::testing::make::make;
use crate::testing::{Suite, Tests, Tier};
use crate::toolchain::cargo;

pub const SUITES: &[Suite] = &[Suite::without_kernel("tool", Tier::Quick, tool)];

/// Runs a command as an ordinary user would, whoever runs the tests: without the right to mount,
/// and unable to give a file away. Such a user can still read the cache.
const AS_A_USER: &str = r#"exec setpriv --bounding-set=-all,+setfcap --inh-caps=-all "$@""#;

fn tool(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    tests.case("a_missing_program_is_named_first", || {
        make(ws, &["demo", "CARGO=absent"])?.failed_with("Cure: install it with rustup")
    });

    let probe = Command::new("unshare").args(["-r", "true"]).output()?;
    let mut unprivileged = |name: &str, tier, test: fn(&Workspace) -> Result<()>| {
        if tests.tier >= tier && probe.status.success() {
            tests.case(name, || test(ws));
        } else if tests.tier >= tier && tests.wants(name) {
            tests.count(name, Status::Skipped);
        }
    };
    unprivileged("no_root_is_needed", Tier::Quick, |ws| {
        shell_as_a_user(ws, "", ws.cache.dir())?.succeeded_with("QEMU emulator")
    });
    unprivileged("no_root_and_no_namespaces", Tier::Quick, |ws| {
        // This limit belongs to the test's own namespace.
        let forbid = "echo 0 >/proc/sys/user/max_user_namespaces";
        shell_as_a_user(ws, forbid, ws.cache.dir())?
            .failed_with("sysctl -w user.max_user_namespaces=")
    });
    unprivileged("no_root_and_a_cache_of_roots", Tier::Quick, |ws| {
        let cache = TempDir::new()?;
        shell_as_a_user(ws, "chmod 500 \"$PSRWLOCK_CACHE\"", cache.path())?
            .failed_with("Cure: sudo chown -R")
    });
    unprivileged("no_root_and_an_empty_cache", Tier::All, |ws| {
        let cache = ws.cache.scratch()?;
        shell_as_a_user(ws, "", cache.path())?.succeeded_with("QEMU emulator")
    });

    tests.cargo(cargo::tool(ws, "test").arg("--lib"))
}

/// Runs the shell code `setup`, and then has `make shell` ask for the version of the emulator.
fn shell_as_a_user(ws: &Workspace, setup: &str, cache: &Path) -> Result<Finished> {
    let mut unshare = Command::new("unshare");
    unshare
        .args(["-r", "sh", "-ec", &format!("{setup}\n{AS_A_USER}"), "sh"])
        .args(["make", "shell", "ARGS=qemu-system-x86_64 --version"])
        .current_dir(&ws.checkout)
        .env("PSRWLOCK_CACHE", cache)
        .env_remove("MAKEFLAGS")
        .env_remove("ONLY");
    ws.step("make shell as a user").attempt(&mut unshare)
}
