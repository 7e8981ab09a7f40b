// SPDX-License-Identifier: GPL-2.0

//! Every suite, at its full depth.
//!
//! ```text
//! make test-all [ONLY=suite[/test]]
//!     run every test
//! ```

use anyhow::Result;

pub use super::test::Options;
use crate::suites;
use crate::testing::Tier;

/// Runs the command.
pub fn run(options: &Options) -> Result<()> {
    options.run(&suites::all(), Tier::All)
}
