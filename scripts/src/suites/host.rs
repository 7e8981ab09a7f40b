// SPDX-License-Identifier: GPL-2.0

//! This tool's unit tests, which run on the host.

use anyhow::Result;

use crate::cargo;
use crate::runner::Tests;

/// Runs the suite.
pub fn tool(tests: &mut Tests<'_>) -> Result<()> {
    tests.cargo(cargo::tool(tests.ws, "test").arg("--lib"))
}
