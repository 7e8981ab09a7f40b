// SPDX-License-Identifier: GPL-2.0

//! The host's cargo, for the crates that run on the host.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::Result;

use crate::cache::digest;
use crate::files;
use crate::guest::quote;
use crate::toolchain::Toolchain;

/// `cargo <subcommand>` for the crate in `dir`.
pub fn command(dir: &Path, subcommand: &str) -> Command {
    let mut cargo = Command::new("setpriv");
    cargo.args(["--pdeathsig", "KILL"]);
    cargo.arg(env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.arg(subcommand).current_dir(dir);
    cargo
}

/// A program for the host's `$BINDGEN` that runs the toolchain's bindgen.
pub fn bindgen(toolchain: &Toolchain) -> Result<PathBuf> {
    let ws = &toolchain.ws;
    let command = toolchain.command("bindgen");
    let words = [command.get_program()]
        .into_iter()
        .chain(command.get_args());
    let words: Vec<_> = words.map(|word| quote(&word.to_string_lossy())).collect();
    let script = format!("#!/bin/sh\nexec {} \"$@\"\n", words.join(" "));

    let name = format!("bindgen/{}", digest([&script]));
    let entry = ws.cache.entry(&name, "", |dir| {
        let program = dir.join("bindgen");
        files::write(&program, &script)?;
        Ok(fs::set_permissions(
            program,
            PermissionsExt::from_mode(0o755),
        )?)
    })?;
    Ok(entry.dir.join("bindgen"))
}
