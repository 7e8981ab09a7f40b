// SPDX-License-Identifier: GPL-2.0

//! Runs the command that the Makefile asks for.

use std::process::ExitCode;

use psrwlock_tool::commands::{make, Command};

fn main() -> ExitCode {
    make::serve(Command::run)
}
