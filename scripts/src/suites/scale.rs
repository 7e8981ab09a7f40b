// SPDX-License-Identifier: GPL-2.0

//! The tests of the simulator in `tests/scale/`.

use anyhow::Result;

use crate::cargo;
use crate::runner::Tests;

/// Runs the suite.
pub fn run(tests: &mut Tests<'_>) -> Result<()> {
    tests.cargo(&mut cargo::scale(tests.ws, "test")?)
}
