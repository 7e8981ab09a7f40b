// SPDX-License-Identifier: GPL-2.0

//! The sleeping locks beside the kernel's own, where the right result is a time or a throughput.

use anyhow::Result;
use psrwlock_tool::commands::bench;

use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("sleeping", Tier::All, run)];

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    tests.case("keeps_up_with_its_peers", || bench::check_sleeping(ws));
    Ok(())
}
