// SPDX-License-Identifier: GPL-2.0

//! Shows that the model checks can fail.

use anyhow::{ensure, Context, Result};
use clap::Args;

use crate::cargo;
use crate::host::workspace::Workspace;
use crate::output::figures::Figures;
use crate::output::table::Table;

/// The figures that must be zero.
const FAULTS: [&str; 2] = ["survivors_unexplained", "reasons_stale"];

/// The options of `make mutants`.
#[derive(Args, Default)]
pub struct Options {
    /// A list of parts of mutants' names, such as gate.rs,weaken
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
}

/// Runs the mutants, and writes `out/mutants.json` if that was all of them.
pub fn run(options: &Options) -> Result<()> {
    let ws = &Workspace::open()?;
    let is_whole = options.only.is_empty();
    let mut figures = Figures::new(ws, if is_whole { "mutants" } else { "mutants-part" })?;
    // All runs build in one target directory.
    let _alone = ws.cache.lock("mutants")?;
    let scratch = ws.cache.scratch()?;
    let mut command = cargo::run_model(ws, "psrwlock-mutants")?;
    let step = ws.step("run the mutants");
    let output = step.run(command.arg(scratch.path()).args(&options.only))?;

    let mut unseen = Vec::from(FAULTS);
    let mut table = Table::new(&["figure", "value"]);
    for line in output.lines() {
        if line.starts_with("SURVIVOR ") || line.starts_with("STALE ") {
            println!("{line}");
        } else if let Some(figure) = line.strip_prefix("figure ") {
            let (key, value) = figure.split_once(' ').context("a figure has no value")?;
            table.row(&[&key, &value]);
            if FAULTS.contains(&key) {
                unseen.retain(|it| *it != key);
                figures.at_most(key, value.parse()?, 0.0);
            } else {
                figures.set(key, value.parse()?);
            }
        }
    }
    let log = step.log().display();
    ensure!(unseen.is_empty(), "{log} lacks the figures {unseen:?}");
    println!("{table}\nWhat caught each is in {log}.");
    figures.finish()
}
