// SPDX-License-Identifier: GPL-2.0

//! psrwlock beside `rwlock_t` on many CPUs, by the simulator in `tests/scale/`.
//!
//! ```text
//! make scale [CPUS=list] [WRITES=list] [HOLD=list] [PAUSES=yes,no] [ARGS=...]
//!     simulate 2 to 256 CPUs, beside rwlock_t
//! ```

mod charts;
mod check;
mod results;

use anyhow::{ensure, Result};
use clap::Args;

use self::results::Row;
use crate::host::step::tethered;
use crate::host::workspace::Workspace;
use crate::output::figures::Figures;
use crate::toolchain::cargo;

/// The options of `make scale`. With any of them it only prints the simulator's table.
#[derive(Args)]
pub struct Options {
    /// A list of numbers of CPUs
    #[arg(long)]
    cpus: Option<String>,
    /// A list of shares of writes, in percent
    #[arg(long)]
    writes: Option<String>,
    /// A list of lengths of a section, in nanoseconds
    #[arg(long)]
    hold: Option<String>,
    /// Whether CPUs pause between sections: yes or no
    #[arg(long)]
    pauses: Option<String>,
    /// More options for the simulator, which --help lists
    #[arg(long)]
    args: Option<String>,
}

impl Options {
    fn for_simulator(&self) -> Vec<String> {
        let lists = [
            ("cpus", &self.cpus),
            ("writes", &self.writes),
            ("hold", &self.hold),
            ("pauses", &self.pauses),
        ];
        let lists = lists
            .into_iter()
            .filter_map(|(name, list)| Some(format!("--{name}={}", list.as_ref()?)));
        let more = self.args.iter().flat_map(|args| args.split_whitespace());
        lists.chain(more.map(str::to_owned)).collect()
    }
}

/// Prints and returns what the simulator finds.
fn simulate(ws: &Workspace, args: &[String]) -> Result<Vec<Row>> {
    // Apart, to keep the compiler's warnings out of its output.
    let step = ws.step("build the simulator");
    step.run(&mut cargo::scale(ws, "build")?)?;
    let mut simulator = tethered(ws.checkout.join("tests/scale/target/debug/psrwlock-scale"));
    let output = ws.step("simulate").run(simulator.args(args))?;
    let rows = results::read(&output)?;
    match rows[..] {
        // It was asked for its help.
        [] => print!("{output}"),
        _ => results::print(&rows),
    }
    Ok(rows)
}

/// Runs the simulation, and writes `out/scale.json` and the charts if that was all of it.
pub fn run(options: &Options) -> Result<()> {
    let ws = &Workspace::open()?;
    let args = options.for_simulator();
    if !args.is_empty() {
        return simulate(ws, &args).map(drop);
    }

    let mut figures = Figures::new(ws, "scale")?;
    let rows = simulate(ws, &[])?;
    ensure!(!rows.is_empty(), "the simulator gave no result");
    results::record(&rows, &mut figures);
    charts::draw(&rows, &ws.out())?;
    check::run(ws, &rows, &mut figures)?;
    figures.finish()
}
