// SPDX-License-Identifier: GPL-2.0

//! The crates whose tests run on the host.

use anyhow::Result;

use crate::cargo;
use crate::runner::Tests;

/// This tool's unit tests.
pub fn tool(tests: &mut Tests<'_>) -> Result<()> {
    let dir = tests.ws.checkout.join("scripts");
    tests.cargo(cargo::command(&dir, "test").arg("--lib"))
}
