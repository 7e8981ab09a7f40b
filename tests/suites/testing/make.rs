// SPDX-License-Identifier: GPL-2.0

//! Types `make` as a user would, and judges what it says.

use std::process::Command;

use anyhow::{ensure, Result};
use psrwlock_tool::host::step::Finished;
use psrwlock_tool::host::workspace::Workspace;

/// `make -C <checkout>`, without the variables of the `make test` above us.
pub fn command(ws: &Workspace) -> Command {
    let mut make = Command::new("make");
    for variable in "MAKEFLAGS MAKELEVEL ARGS CMD CPUS KDIR KERNEL ONLY WAIT TIMEOUT".split(' ') {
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

/// What a test may require of a command.
pub trait Expect {
    /// Requires that it ended with `success` or without, and printed `text`.
    fn ended_with(&self, success: bool, text: &str) -> Result<()>;

    /// Requires that it succeeded, and printed `text`.
    fn succeeded_with(&self, text: &str) -> Result<()> {
        self.ended_with(true, text)
    }

    /// Requires that it failed, and printed `text`.
    fn failed_with(&self, text: &str) -> Result<()> {
        self.ended_with(false, text)
    }
}

impl Expect for Finished {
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
