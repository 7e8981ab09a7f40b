// SPDX-License-Identifier: GPL-2.0

//! The same loads on a stock kernel, and on one whose `tasklist_lock` is a psrwlock.

mod busy;
mod cyclictest;
mod irqsoff;
mod load;
mod locktorture;
mod storm;
mod wakeup;

use anyhow::Result;
use clap::ValueEnum;

use crate::host::workspace::Workspace;
use crate::kernel::own_source;
use crate::output::figures::Figures;

/// The options of `make tasklist`.
#[derive(clap::Args)]
pub struct Options {
    /// A kernel source tree of your own
    #[arg(long)]
    kdir: Option<String>,
    /// The parts to run
    #[arg(long, value_delimiter = ',')]
    only: Vec<Part>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    Irqsoff,
    Wakeup,
    Busy,
    Storm,
    Locktorture,
}

/// Runs the command.
pub fn run(options: &Options) -> Result<()> {
    let ws = &mut Workspace::open()?;
    if let Some(kdir) = &options.kdir {
        own_source::adopt(ws, kdir)?;
    }
    let mut figures = Figures::new(ws, "tasklist")?;
    let is_wanted = |part: &&Part| options.only.is_empty() || options.only.contains(part);
    for part in Part::value_variants().iter().filter(is_wanted) {
        match part {
            Part::Irqsoff => irqsoff::run(ws, &mut figures),
            Part::Wakeup => wakeup::run(ws, &mut figures),
            Part::Busy => busy::run(ws, &mut figures),
            Part::Storm => storm::run(ws, &mut figures),
            Part::Locktorture => locktorture::run(ws, &mut figures),
        }?;
    }
    figures.finish()
}
