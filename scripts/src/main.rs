// SPDX-License-Identifier: GPL-2.0

//! Runs the command that the Makefile asks for.

use std::process::ExitCode;

use clap::Parser;
use psrwlock_tool::commands::{Command, Explained};

fn main() -> ExitCode {
    let Err(error) = Command::parse().run() else {
        return ExitCode::SUCCESS;
    };
    if !error.is::<Explained>() {
        eprintln!("error: {error:#}");
    }
    ExitCode::FAILURE
}
