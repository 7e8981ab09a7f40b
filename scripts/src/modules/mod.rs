// SPDX-License-Identifier: GPL-2.0

//! Builds the checkout's modules, in a directory of the cache for each checkout and kernel.

pub mod external;

use std::path::{Path, PathBuf};

use anyhow::Result;
use tempfile::TempDir;

use crate::host::cache::digest;
use crate::host::files;
use crate::host::sync::{is_generated, sync};
use crate::host::workspace::Workspace;
use crate::kernel::flavour::Flavour;
use crate::kernel::Kernel;

/// The lock itself, which every build includes.
pub const PSRWLOCK: &str = "psrwlock.ko";
/// The load generator.
pub const TEST_PSRWLOCK: &str = "tests/test_psrwlock.ko";
/// Shortens the CPUs' turns under counted emulation. Load it before measuring any latency there.
pub const SHORT_TURNS: &str = "tests/short_turns.ko";

/// The top-level names in the checkout that no module is built from.
const NOT_SOURCES: [&str; 2] = ["out", "Documentation"];

/// Built modules: a private copy of the build directory, which later builds do not disturb.
pub struct Modules {
    /// The kernel that they were built for.
    pub kernel: Kernel,
    snapshot: TempDir,
    /// Whether the kernel has the lock in it, so that there is no [`PSRWLOCK`].
    pub built_in: bool,
    /// What kbuild printed. It mentions only the files that had to be compiled.
    pub output: String,
}

impl Modules {
    /// Builds `psrwlock.ko` and the `targets`, which are paths like [`TEST_PSRWLOCK`].
    pub fn build(kernel: &Kernel, targets: &[&str]) -> Result<Self> {
        Build::new(kernel).only(targets)
    }

    /// The same for the kernel of this `flavour`, which is built first if need be.
    pub fn get(ws: &Workspace, flavour: &Flavour, targets: &[&str]) -> Result<Self> {
        Self::build(&Kernel::get(ws, flavour)?, targets)
    }

    /// The top of the build, laid out like the checkout, with sources, objects and symbols.
    pub fn dir(&self) -> &Path {
        self.snapshot.path()
    }

    /// A file of the build, such as [`PSRWLOCK`].
    pub fn path(&self, name: &str) -> PathBuf {
        self.dir().join(name)
    }
}

/// A build that differs from the usual one.
pub struct Build<'a> {
    kernel: &'a Kernel,
    vars: Vec<&'a str>,
    fresh: bool,
}

impl<'a> Build<'a> {
    /// The usual build of the checkout for `kernel`.
    pub fn new(kernel: &'a Kernel) -> Self {
        Self {
            kernel,
            vars: Vec::new(),
            fresh: false,
        }
    }

    /// Adds variables such as `W=1` to make's command line.
    pub fn vars(mut self, vars: &[&'a str]) -> Self {
        self.vars.extend(vars);
        self
    }

    /// Compiles every file again, so that [`Modules::output`] holds every warning.
    pub fn fresh(mut self) -> Self {
        self.fresh = true;
        self
    }

    /// Builds `psrwlock.ko` and the `targets`, and no other module.
    pub fn only(&self, targets: &[&str]) -> Result<Modules> {
        let lock = match self.is_built_in()? {
            false => Some(PSRWLOCK),
            // Any module will do to get the crate and a Module.symvers. None would mean all.
            true => targets.is_empty().then_some(TEST_PSRWLOCK),
        };
        self.run(&[lock.as_slice(), targets].concat())
    }

    /// Builds every module, those for tests included.
    pub fn all(&self) -> Result<Modules> {
        self.run(&["modules"])
    }

    /// Whether the kernel is a converted one, for which there is no `psrwlock.ko`.
    fn is_built_in(&self) -> Result<bool> {
        Ok(self.kernel.config()?.value("PSRWLOCK") == "y")
    }

    fn run(&self, targets: &[&str]) -> Result<Modules> {
        let ws = self.kernel.ws();
        let variant = digest([&*ws.checkout.to_string_lossy(), &self.vars.join(" ")]);
        let name = format!("modules/{}/{variant}", self.kernel.key);
        let dir = ws.cache.dir().join(&name);
        let _building = ws.cache.lock(&name)?;

        // A compiler that was killed may have left half an object that looks up to date.
        let unfinished = dir.join(".unfinished");
        if self.fresh || unfinished.exists() {
            files::remove(&dir)?;
        }
        files::write(&unfinished, "")?;
        sync(&ws.checkout, &sources(&ws.checkout)?, &dir)?;

        let mut make = self.kernel.make_modules(&dir);
        make.arg("PSRWLOCK_TESTS=y").args(&self.vars).args(targets);
        let flavour = self.kernel.flavour.name;
        let step = ws.step(&format!("build the modules for {flavour}")).build();
        let finished = step.attempt(&mut make)?;
        if finished.status.is_some_and(|it| it.code().is_some()) {
            files::remove(&unfinished)?;
        }
        finished.check()?;

        let snapshot = ws.cache.scratch()?;
        files::copy_tree(&dir, snapshot.path())?;
        Ok(Modules {
            kernel: self.kernel.clone(),
            snapshot,
            built_in: self.is_built_in()?,
            output: finished.output,
        })
    }
}

/// The files of the checkout at `dir` that modules may be built from.
pub fn sources(dir: &Path) -> Result<Vec<PathBuf>> {
    files::list(dir, |path| {
        is_generated(path) || NOT_SOURCES.iter().any(|name| path == Path::new(name))
    })
}
