// SPDX-License-Identifier: GPL-2.0

//! The model checks in `tests/model/`.

use anyhow::Result;
use psrwlock_tool::cargo;
use psrwlock_tool::commands::mutants;

use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[
    Suite::without_kernel("model", Tier::Quick, run),
    Suite::without_kernel("mutants", Tier::All, mutants),
];

/// Each check, with deeper bounds in [`Tier::All`].
fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    let model = || cargo::run_model(ws, "psrwlock-model");
    let depth = (tests.tier == Tier::All).then_some("--deep");
    let names = ws.step("build the model").run(model()?.arg("--list"))?;
    // The compiler's warnings are in there too.
    let is_name = |line: &&str| line.starts_with(char::is_lowercase) && !line.contains(' ');
    for name in names.lines().filter(is_name) {
        let step = ws.step(&format!("model {name}"));
        tests.case(name, || step.run(model()?.args(depth).arg(name)).map(drop));
    }
    Ok(())
}

/// `make mutants`.
fn mutants(tests: &mut Tests<'_>) -> Result<()> {
    tests.case("all", || mutants::run(&mutants::Options::default()));
    Ok(())
}
