// SPDX-License-Identifier: GPL-2.0

//! The crates whose tests run on the host.

use anyhow::Result;

use crate::cargo;
use crate::runner::Tests;
use crate::toolchain::Toolchain;

/// This tool's unit tests.
pub fn tool(tests: &mut Tests<'_>) -> Result<()> {
    let dir = tests.ws.checkout.join("scripts");
    tests.cargo(cargo::command(&dir, "test").arg("--lib"))
}

/// The model checks of the algorithm.
pub fn model(tests: &mut Tests<'_>) -> Result<()> {
    let bindgen = cargo::bindgen(&Toolchain::get(tests.ws)?)?;
    let mut test = cargo::command(&tests.ws.checkout.join("tests/model"), "test");
    tests.cargo(test.arg("--release").env("BINDGEN", bindgen))
}
