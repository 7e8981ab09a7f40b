// SPDX-License-Identifier: GPL-2.0

//! The toolchain's compilers and emulators, by hand.

use anyhow::{ensure, Context, Result};

use super::Explained;
use crate::host::workspace::Workspace;
use crate::toolchain::Toolchain;

/// The options of `make shell`.
#[derive(clap::Args)]
pub struct Options {
    /// The command
    #[arg(long, default_value = "bash")]
    args: String,
}

/// Runs the command.
pub fn run(options: &Options) -> Result<()> {
    let mut bash = Toolchain::get(&Workspace::open()?)?.command("bash");
    let status = bash.args(["-c", &options.args]).status();
    let status = status.context("cannot enter the toolchain")?;
    ensure!(status.success(), Explained);
    Ok(())
}
