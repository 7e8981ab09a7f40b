// SPDX-License-Identifier: GPL-2.0

//! The suites that suit every change.
//!
//! ```text
//! make test [ONLY=suite[/test]]
//!     run the quick tests
//! ```

use anyhow::{ensure, Result};

use super::Explained;
use crate::host::workspace::Workspace;
use crate::suites;
use crate::testing::{self, Suite, Tier};

/// The options of a command that runs suites.
#[derive(clap::Args)]
pub struct Options {
    /// A list of SUITE or SUITE/PART-OF-A-NAME
    #[arg(long, default_value = "")]
    only: String,
}

impl Options {
    /// Runs those of `suites` that are chosen, or else those of `tier`.
    pub(super) fn run(&self, suites: &[Suite], tier: Tier) -> Result<()> {
        let passed = testing::run(&Workspace::open()?, suites, tier, &self.only)?;
        ensure!(passed, Explained);
        Ok(())
    }
}

/// Runs the command.
pub fn run(options: &Options) -> Result<()> {
    options.run(&suites::all(), Tier::Quick)
}
