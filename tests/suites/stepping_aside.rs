// SPDX-License-Identifier: GPL-2.0

//! The example of a scan that steps aside, under counted emulation.

use anyhow::{ensure, Context, Result};
use psrwlock_tool::host::workspace::Workspace;
use psrwlock_tool::kernel::flavour::PLAIN;
use psrwlock_tool::modules::external::External;
use psrwlock_tool::modules::{Modules, SHORT_TURNS};
use psrwlock_tool::parse::fields::Fields;

use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("stepping_aside", Tier::All, run)];

/// Stepping aside must shorten the writer's median wait at least this many times.
const GAIN: u32 = 20;

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    tests.case("shortens_the_writers_wait", || measure(ws));
    Ok(())
}

fn measure(ws: &Workspace) -> Result<()> {
    let modules = Modules::get(ws, &PLAIN, &[SHORT_TURNS])?;
    let example = External::of_checkout(ws, "Documentation/examples/scan")?;
    let built = example.build(&modules)?;
    let guest = modules.counted_guest("stepping aside").limit_secs(600);
    let outcome = guest.insmod(&built[0], "").boot()?;

    let median = |way: &str| {
        let line = outcome.messages().find_map(|it| it.strip_prefix(way));
        let line = line.with_context(|| format!("no \"{way}\""))?;
        println!("      {way}{line}");
        Fields::words(line).number::<u32>("median_us")
    };
    let (whole, aside) = (
        median("scan: whole scans:")?,
        median("scan: stepping aside:")?,
    );
    ensure!(
        whole > aside * GAIN,
        "the writer waits {aside} µs, against {whole} µs behind whole scans"
    );
    Ok(())
}
