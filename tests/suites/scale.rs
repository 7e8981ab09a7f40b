// SPDX-License-Identifier: GPL-2.0

//! The tests of the simulator in `tests/scale/`.

use anyhow::Result;
use psrwlock_tool::cargo;

use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::without_kernel("scale", Tier::Quick, run)];

fn run(tests: &mut Tests<'_>) -> Result<()> {
    tests.cargo(&mut cargo::scale(tests.ws, "test")?)
}
