// SPDX-License-Identifier: GPL-2.0

//! psrwlock beside `rwlock_t` on many CPUs, by the simulator in `tests/scale/`.

mod charts;
mod check;
mod drain;
mod results;

use anyhow::{ensure, Result};
use clap::Args;

use self::drain::Drain;
use self::results::Row;
use crate::cargo;
use crate::host::step::tethered;
use crate::host::workspace::Workspace;
use crate::output::figures::Figures;

/// The simulator's name for each map, and what the keys of its figures start with.
const MAPS: [(&str, &str); 2] = [("spinning", ""), ("tasklist", "tasklist_")];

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
fn simulate(ws: &Workspace, args: &[String]) -> Result<(Vec<Row>, Vec<Drain>)> {
    // Apart, to keep the compiler's warnings out of its output.
    let step = ws.step("build the simulator");
    step.run(&mut cargo::scale(ws, "build")?)?;
    let mut simulator = tethered(ws.checkout.join("tests/scale/target/debug/psrwlock-scale"));
    let output = ws.step("simulate").run(simulator.args(args))?;
    let (rows, drains) = (results::read(&output)?, drain::read(&output)?);
    match (&*rows, &*drains) {
        // It was asked for its help.
        ([], []) => print!("{output}"),
        ([], _) => drain::print(&drains),
        _ => results::print(&rows),
    }
    Ok((rows, drains))
}

/// Runs the simulation, and writes `out/scale.json` and the charts if that was all of it.
pub fn run(options: &Options) -> Result<()> {
    let ws = &Workspace::open()?;
    let args = options.for_simulator();
    if !args.is_empty() {
        return simulate(ws, &args).map(drop);
    }

    let mut figures = Figures::new(ws, "scale")?;
    let mut all = Vec::new();
    for (name, prefix) in MAPS {
        println!("\nThe {name} map");
        let map = format!("--map={name}");
        let (_, drains) = simulate(ws, &[map.clone(), "--drain".into()])?;
        let (rows, _) = simulate(ws, &[map])?;
        let is_whole = !rows.is_empty() && !drains.is_empty();
        ensure!(is_whole, "the simulator gave no result");
        results::record(&rows, prefix, &mut figures);
        drain::record(&drains, prefix, &mut figures);
        all.push(rows);
    }
    // User-Mode Linux masks interrupts too slowly to check the other map against.
    charts::draw(&all[0], &ws.out())?;
    check::run(ws, &all[0], &mut figures)?;
    figures.finish()
}
