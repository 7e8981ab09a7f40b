// SPDX-License-Identifier: GPL-2.0

//! `make test`, `make test-all` and `make lint`, which use the tool in `scripts/` as a library.
//!
//! Each file here lists its own suites in `SUITES`, and [`testing`] runs them. `judging.rs` is a
//! short example.

mod lint;
mod testing;

use std::process::ExitCode;

use anyhow::{ensure, Result};
use clap::Parser;
use psrwlock_tool::commands::{make, Explained};
use psrwlock_tool::host::workspace::Workspace;

use crate::testing::{Suite, Tier};

macro_rules! suites {
    ($($file:ident)*) => {
        $(mod $file;)*

        /// Every suite.
        fn suites() -> Vec<Suite> {
            let mut suites = [$($file::SUITES),*].concat();
            suites.sort_by_key(Suite::turn);
            suites
        }
    };
}
include!(concat!(env!("OUT_DIR"), "/files.rs"));
with_files!(suites);

/// Runs psrwlock's tests and linters
#[derive(Parser)]
enum Command {
    /// Run the quick tests
    Test(Choice),
    /// Run every test
    TestAll(Choice),
    /// Run the linters
    Lint {
        /// A list of LINTER or LINTER/PART-OF-A-PATH
        #[arg(long, default_value = "")]
        only: String,
    },
}

#[derive(clap::Args)]
struct Choice {
    /// A list of SUITE or SUITE/PART-OF-A-NAME
    #[arg(long, default_value = "")]
    only: String,
}

fn run(command: Command) -> Result<()> {
    let (suites, tier, only) = match command {
        Command::Test(Choice { only }) => (suites(), Tier::Quick, only),
        Command::TestAll(Choice { only }) => (suites(), Tier::All, only),
        Command::Lint { only } => (lint::LINTERS.to_vec(), Tier::Quick, only),
    };
    let passed = testing::run(&Workspace::open()?, &suites, tier, &only)?;
    ensure!(passed, Explained);
    Ok(())
}

fn main() -> ExitCode {
    make::serve(run)
}
