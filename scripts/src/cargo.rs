// SPDX-License-Identifier: GPL-2.0

//! The host's cargo, for the crates that run on the host.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::host::cache::digest;
use crate::host::files;
use crate::host::step::{quote, tethered};
use crate::host::workspace::Workspace;
use crate::kernel::source::{Series, Source};
use crate::toolchain::{self, Toolchain};

/// `cargo <subcommand>` for the workspace of this tool and the suites.
pub fn tool(ws: &Workspace, subcommand: &str) -> Command {
    command(&ws.checkout.join("scripts"), subcommand)
}

/// `cargo <subcommand>` for the model's workspace.
pub fn model(ws: &Workspace, subcommand: &str) -> Result<Command> {
    with_bindgen(ws, "tests/model", subcommand)
}

/// `cargo <subcommand>` for the simulator, whose build compiles some of the kernel's source.
pub fn scale(ws: &Workspace, subcommand: &str) -> Result<Command> {
    let source = Source::get(&Toolchain::get(ws)?, Series::Main)?;
    let mut cargo = with_bindgen(ws, "tests/scale", subcommand)?;
    cargo.env("PSRWLOCK_KERNEL_SOURCE", source.dir);
    Ok(cargo)
}

/// `cargo <subcommand>` for the workspace in `dir`, whose build runs the toolchain's bindgen.
fn with_bindgen(ws: &Workspace, dir: &str, subcommand: &str) -> Result<Command> {
    let dir = ws.checkout.join(dir);
    let mut cargo = command(&dir, subcommand);
    cargo.env("BINDGEN", bindgen(&Toolchain::get(ws)?)?);
    // Entering the toolchain takes chroot, which a PATH that was carried through sudo lacks.
    cargo.env("PATH", toolchain::host_path());
    // A directory of the user's choice would be out of bindgen's sight.
    cargo.env("CARGO_TARGET_DIR", dir.join("target"));
    Ok(cargo)
}

/// Runs `package`, of the model's workspace, with whatever arguments are added.
pub fn run_model(ws: &Workspace, package: &str) -> Result<Command> {
    let mut run = model(ws, "run")?;
    run.args(["--quiet", "--package", package, "--"]);
    Ok(run)
}

fn command(dir: &Path, subcommand: &str) -> Command {
    let mut cargo = tethered(env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.args([subcommand, "--locked"]).current_dir(dir);
    cargo
}

/// A program for the host's `$BINDGEN` that runs the toolchain's bindgen.
fn bindgen(toolchain: &Toolchain) -> Result<PathBuf> {
    let ws = &toolchain.ws;
    let command = toolchain.command("bindgen");
    let words = [command.get_program()]
        .into_iter()
        .chain(command.get_args());
    let words: Vec<_> = words.map(|word| quote(&word.to_string_lossy())).collect();
    let script = format!("#!/bin/sh\nexec {} \"$@\"\n", words.join(" "));

    let name = format!("bindgen/{}", digest([&script]));
    let write = |dir: &Path| files::write_script(&dir.join("bindgen"), &script);
    let entry = ws.cache.entry(&name, "", write)?;
    Ok(entry.dir.join("bindgen"))
}
