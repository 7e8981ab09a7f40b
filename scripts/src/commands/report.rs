// SPDX-License-Identifier: GPL-2.0

//! `make report`: tables and charts from a kernel log that was saved on another machine.

use anyhow::{ensure, Context, Result};
use clap::Args;

use super::run::locate;
use crate::files;
use crate::report::Report;
use crate::workspace::Workspace;

/// The options of `make report`.
#[derive(Args)]
pub struct Options {
    /// The saved kernel log
    #[arg(long, default_value = "")]
    log: String,
}

/// Runs the command.
pub fn run(ws: &Workspace, options: &Options) -> Result<()> {
    ensure!(
        !options.log.is_empty(),
        "name the saved kernel log: make report LOG=<file>"
    );
    let saved = files::read_bytes(&locate(&options.log))?;
    let report = Report::draw(&saved, &ws.out()).context(options.log.clone())?;
    print!("{}", report.text);
    report.check().context(options.log.clone())
}
