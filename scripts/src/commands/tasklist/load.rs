// SPDX-License-Identifier: GPL-2.0

//! Guests that run `tests/tasklist/load.c`, and what it reports.

use std::thread;

use anyhow::{Context, Result};
use tempfile::TempPath;

use crate::guest::{Guest, Instrument};
use crate::host::workspace::Workspace;
use crate::kernel::flavour::{TASKLIST_TRACE, TRACE};
use crate::kernel::tasklist::build_load;
use crate::kernel::Kernel;
use crate::modules::{Modules, SHORT_TURNS};
use crate::parse::fields::Fields;

/// The report of one load.
pub struct Forks {
    /// The cycles on all CPUs.
    pub cycles: f64,
    /// The mean time of a cycle.
    pub cycle_ns: f64,
    /// The mean time in `fork()`.
    pub mean_us: f64,
    /// The longest time in `fork()`.
    pub max_us: f64,
    /// The scans that ended meanwhile.
    pub scans: f64,
    /// The units of work that the computing tasks did.
    pub work: f64,
}

impl Forks {
    /// Finds the report in `text`.
    pub fn parse(text: &str) -> Result<Self> {
        let fields = Fields::words(text);
        let field = |key| fields.number::<f64>(key).context("the load's report");
        Ok(Self {
            cycles: field("forks")?,
            cycle_ns: field("cycle_ns")?,
            mean_us: field("fork_mean_ns")? / 1e3,
            max_us: field("fork_max_ns")? / 1e3,
            scans: field("scans")?,
            work: field("work")?,
        })
    }
}

/// A kernel, with what a guest needs to count a load on it.
pub struct Loaded<'a> {
    kernel: &'a Kernel,
    modules: Modules,
    program: TempPath,
}

impl<'a> Loaded<'a> {
    /// Builds those things.
    pub fn build(kernel: &'a Kernel) -> Result<Self> {
        Ok(Self {
            kernel,
            modules: Modules::build(kernel, &[SHORT_TURNS])?,
            program: build_load(&kernel.toolchain)?,
        })
    }

    /// A guest under counted emulation that has `/load`, and room for a crowd.
    pub fn counted(&self, name: &str) -> Guest<'a> {
        Guest::new(
            self.kernel,
            &format!("{name} on {}", self.kernel.flavour.name),
        )
        .instrument(Instrument::Counted)
        // A random layout changes the number of pages that a fork copies, and so its cost.
        .cmdline("norandmaps")
        .memory_mb(1024)
        .limit_secs(1800)
        .file(&self.program, "/load")
        .insmod(&self.modules.path(SHORT_TURNS), "")
        .run("echo 30000 >/proc/sys/kernel/threads-max")
    }
}

/// Calls `measure` on the stock kernel and on the converted one.
///
/// Counted time does not depend on the host's, so the two share its cores.
pub fn on_both<T: Send>(ws: &Workspace, measure: fn(&Kernel) -> Result<T>) -> Result<[T; 2]> {
    let stock = Kernel::get(ws, &TRACE)?;
    let converted = Kernel::get(ws, &TASKLIST_TRACE)?;
    thread::scope(|scope| {
        let stock = scope.spawn(|| measure(&stock));
        let converted = measure(&converted);
        Ok([
            stock.join().expect("a guest's thread panicked")?,
            converted?,
        ])
    })
}
