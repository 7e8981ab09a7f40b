// SPDX-License-Identifier: GPL-2.0

//! Tables and charts from a saved kernel log of `test_psrwlock.ko`.
//!
//! `saved` finds the module's name in the `lines` of a file, after undoing `mail`, `pstore` and
//! `escapes`, and `message` reads what follows it by the `grammar`. `log` divides the messages into
//! runs, `run` reads one, and `whole` checks that it lacks no line. `summary` prints each run, and
//! `sweep` puts like runs side by side.
//!
//! Users keep their logs, so every format that was ever released must stay readable.

mod escapes;
mod grammar;
mod lines;
mod log;
mod mail;
mod message;
mod pstore;
mod run;
mod saved;
mod summary;
mod sweep;
#[cfg(test)]
mod tests;
mod whole;

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{ensure, Context, Result};

pub use self::log::Log;
pub use self::run::{Run, IRQ, PREEMPTION};
use self::sweep::{Kind, Sweep, KINDS};
use crate::host::files;
use crate::output::text::paragraph;

/// What the names of the charts start with.
const CHART_PREFIX: &str = "report-";

/// A saved log: its name, and its contents.
pub type Input<'a> = (String, Box<dyn Read + 'a>);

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
        Self::draw_all(vec![(String::new(), Box::new(saved))], out)
    }

    /// The same for several files. The last charts stay unless there is a run to report.
    pub fn draw_all(inputs: Vec<Input<'_>>, out: &Path) -> Result<Self> {
        let (Log { runs, faults }, remarks) = Log::read_all(inputs)?;
        let mut text: String = runs.iter().map(summary::of_run).collect();
        if runs.is_empty() {
            return Ok(Self { text, faults });
        }

        files::create_dir(out)?;
        let drafts = tempfile::tempdir_in(out);
        let drafts = drafts.with_context(|| format!("cannot write to {}", out.display()))?;
        for kind in &KINDS {
            for (number, sweep) in (1..).zip(Sweep::find(kind, &runs)) {
                let name = match number {
                    1 => format!("{CHART_PREFIX}{}.svg", kind.name),
                    _ => format!("{CHART_PREFIX}{}-{number}.svg", kind.name),
                };
                sweep.draw(&drafts.path().join(&name))?;
                let path = out.join(name);
                text += &format!("{}The chart is {}.\n\n", sweep.table(), path.display());
            }
            text += &uncharted(kind, &runs);
        }
        replace_charts(drafts.path(), out)?;
        text.extend(remarks.into_iter().map(|remark| remark + "\n"));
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

/// Names the runs that no chart of this `kind` can show.
fn uncharted(kind: &Kind, runs: &[Run]) -> String {
    let left_out = runs.iter().filter(|run| !kind.shows(run));
    let places: Vec<_> = left_out.map(|run| run.place.to_string()).collect();
    let (title, needs) = (kind.title, kind.needs);
    match places.len() {
        0 => String::new(),
        all if all == runs.len() => format!("{title}: no chart. It needs {needs}.\n\n"),
        _ => {
            let places = places.join(", ");
            let why = format!("A chart needs {needs}. The runs at these places lack it: {places}.");
            format!("{title}: not every run\n{}\n", paragraph(&why))
        }
    }
}

/// Moves the charts in `drafts` to `out`, in place of those that are there.
fn replace_charts(drafts: &Path, out: &Path) -> Result<()> {
    for name in charts(out)? {
        files::remove(&out.join(name))?;
    }
    for name in charts(drafts)? {
        let path = out.join(&name);
        let moved = fs::rename(drafts.join(name), &path);
        moved.with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(())
}

fn charts(dir: &Path) -> Result<Vec<PathBuf>> {
    let is_chart = |path: &Path| {
        let of_kind = |name| format!("{CHART_PREFIX}{name}");
        let name = path.to_string_lossy();
        files::has_extension(path, &["svg"])
            && KINDS.iter().any(|it| name.starts_with(&of_kind(it.name)))
    };
    files::list(dir, |path| !is_chart(path))
}
