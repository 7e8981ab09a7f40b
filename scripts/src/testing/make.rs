// SPDX-License-Identifier: GPL-2.0

//! Types `make` as a user would, and judges what it says.

use std::process::Command;

use anyhow::{ensure, Result};

use crate::host::step::Finished;
use crate::host::workspace::Workspace;

/// `make -C <checkout>`, without the variables of the `make test` above us.
pub fn command(ws: &Workspace) -> Command {
    let mut make = Command::new("make");
    for variable in "MAKEFLAGS MAKELEVEL ARGS CMD CPUS KDIR KERNEL WAIT TIMEOUT".split(' ') {
        make.env_remove(variable);
    }
    make.arg("-C").arg(&ws.checkout);
    make
}

/// Runs that with `args`.
pub fn make(ws: &Workspace, args: &[&str]) -> Result<Finished> {
    let step = ws.step(&format!("make {}", args[0]));
    step.attempt(command(ws).args(args))
}

impl Finished {
    /// Requires that the command succeeded, and printed `text`.
    pub fn succeeded_with(&self, text: &str) -> Result<()> {
        self.ended_with(true, text)
    }

    /// Requires that it failed, and printed `text`.
    pub fn failed_with(&self, text: &str) -> Result<()> {
        self.ended_with(false, text)
    }

    fn ended_with(&self, success: bool, text: &str) -> Result<()> {
        let output = &self.output;
        let ending = if success { "success" } else { "failure" };
        ensure!(
            self.succeeded() == success && output.contains(text),
            "expected {ending} and {text:?}, but got:\n{output}"
        );
        Ok(())
    }
}
