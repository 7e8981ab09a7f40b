// SPDX-License-Identifier: GPL-2.0

//! This tool's unit tests, and what it asks of the host.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use psrwlock_tool::cargo;
use psrwlock_tool::host::files;
use psrwlock_tool::host::step::Finished;
use psrwlock_tool::host::workspace::Workspace;
use psrwlock_tool::parse::results::Status;
use psrwlock_tool::toolchain::Toolchain;
use regex_lite::Regex;
use tempfile::TempDir;

use crate::testing::make::{make, Expect};
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::without_kernel("tool", Tier::Quick, tool)];

/// Runs a command as an ordinary user would, whoever runs the tests: without the right to mount,
/// and unable to give a file away. Such a user can still read the cache.
const AS_A_USER: &str = r#"exec setpriv --bounding-set=-all,+setfcap --inh-caps=-all "$@""#;

/// Leaves the host without debootstrap and wget, as a new Debian system is. The mounts are the
/// test's own.
const FRESH_HOST: &str = r#"
for program in /usr/sbin/debootstrap /usr/bin/wget; do
    [ ! -e $program ] || mount --bind /dev/null $program
done
"#;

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
        shell_as_a_user(ws, fresh_host(), cache.path())?.succeeded_with("QEMU emulator")
    });
    unprivileged("a_bad_signature_is_refused", Tier::Quick, bad_signature);

    tests.cargo(cargo::tool(ws, "test").args(["--workspace", "--lib", "--bins"]))
}

/// [`FRESH_HOST`], unless the host has no apt to make up for them.
fn fresh_host() -> &'static str {
    match Path::new("/usr/bin/apt-get").exists() {
        true => FRESH_HOST,
        false => "",
    }
}

/// Offers a mirror whose index is Debian's own, but for one word under the signature.
fn bad_signature(ws: &Workspace) -> Result<()> {
    let lists = Toolchain::get(ws)?.file("/var/lib/apt/lists");
    let is_other = |path: &Path| !path.to_string_lossy().ends_with("_trixie_InRelease");
    let index = files::list(&lists, is_other)?.pop();
    let index = files::read(&lists.join(index.context("the toolchain has no package lists")?))?;
    let mirror = TempDir::new()?;
    let altered = index.replacen("Label: Debian", "Label: Another", 1);
    files::write(&mirror.path().join("dists/trixie/InRelease"), altered)?;

    let mirror = format!("export PSRWLOCK_MIRROR=file://{}", mirror.path().display());
    let complaint = Regex::new("BADSIG|is not signed|Invalid Release signature")?;
    for host in ["", fresh_host()] {
        let cache = ws.cache.scratch()?;
        let finished = shell_as_a_user(ws, &[host, &mirror].concat(), cache.path())?;
        if finished.succeeded() || !complaint.is_match(&finished.output) {
            return finished.fail("it should stop at the signature");
        }
    }
    Ok(())
}

/// Runs the shell code `setup`, and then has `make shell` ask for the version of the emulator.
fn shell_as_a_user(ws: &Workspace, setup: &str, cache: &Path) -> Result<Finished> {
    let mut unshare = Command::new("unshare");
    unshare
        .args(["-rm", "sh", "-ec", &format!("{setup}\n{AS_A_USER}"), "sh"])
        .args(["make", "shell", "ARGS=qemu-system-x86_64 --version"])
        .current_dir(&ws.checkout)
        .env("PSRWLOCK_CACHE", cache)
        .env_remove("MAKEFLAGS")
        .env_remove("ONLY");
    ws.step("make shell as a user").attempt(&mut unshare)
}
