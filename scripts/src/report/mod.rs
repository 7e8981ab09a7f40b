// SPDX-License-Identifier: GPL-2.0

//! Tables and charts from a saved kernel log of `test_psrwlock.ko`.
//!
//! `saved` finds the module's messages in a file, `log` divides them into runs, and `run` reads
//! one by the `grammar`. `sweep` puts like runs side by side, and `table` prints them.
//!
//! Users keep their logs, so every format that was ever released must stay readable.

mod grammar;
mod log;
mod run;
mod saved;
mod sweep;
mod table;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::{ensure, Result};

pub use self::log::Log;
use self::sweep::{Sweep, KINDS};
use crate::files;

/// What the names of the charts start with.
const CHART_PREFIX: &str = "report-";

/// What a saved log has to say.
pub struct Report {
    /// The tables of the runs that are whole and passed, and the names of their charts.
    pub text: String,
    /// What was left out, and why.
    pub faults: Vec<String>,
}

impl Report {
    /// Reads the file contents `saved`, and replaces the charts of the last report in `out`.
    pub fn draw(saved: &[u8], out: &Path) -> Result<Self> {
        remove_charts(out)?;
        let Log { runs, faults } = Log::read(saved)?;
        let mut text: String = runs.iter().map(table::of_run).collect();
        for kind in &KINDS {
            let sweeps = Sweep::find(kind, &runs);
            if sweeps.is_empty() && !runs.is_empty() {
                text += &format!("{}: no chart. It needs {}.\n\n", kind.title, kind.needs);
            }
            for (number, sweep) in (1..).zip(sweeps) {
                let path = out.join(match number {
                    1 => format!("{CHART_PREFIX}{}.svg", kind.name),
                    _ => format!("{CHART_PREFIX}{}-{number}.svg", kind.name),
                });
                sweep.draw(&path)?;
                text += &format!("{}The chart is {}.\n\n", sweep.table(), path.display());
            }
        }
        Ok(Self { text, faults })
    }

    /// Fails if anything was left out.
    pub fn check(&self) -> Result<()> {
        let lead = if self.text.is_empty() {
            "the log holds no run that is whole and passed"
        } else {
            "the report leaves out part of the log"
        };
        let faults = self.faults.join("\n  ");
        ensure!(self.faults.is_empty(), "{lead}:\n  {faults}");
        Ok(())
    }
}

fn remove_charts(out: &Path) -> Result<()> {
    files::create_dir(out)?;
    let is_chart = |path: &Path| {
        let of_kind = |name| format!("{CHART_PREFIX}{name}");
        let name = path.to_string_lossy();
        files::has_extension(path, &["svg"])
            && KINDS.iter().any(|it| name.starts_with(&of_kind(it.name)))
    };
    let charts = files::list(out, |path| !is_chart(path))?;
    charts
        .iter()
        .try_for_each(|name| files::remove(&out.join(name)))
}
