// SPDX-License-Identifier: GPL-2.0

//! Kernels whose `tasklist_lock` is a psrwlock, and what their tests and measurements share.

use std::path::{Path, PathBuf};

use anyhow::Result;
use tempfile::TempDir;

use crate::cache::digest;
use crate::files;
use crate::flavour::Transform;
use crate::kernel::Kernel;
use crate::modules::sources;
use crate::sync::sync;
use crate::workspace::Workspace;

/// The conversion, as part of a [`Flavour`](crate::flavour::Flavour).
pub const CONVERSION: Transform = Transform {
    digest: digest_inputs,
    apply: |toolchain, tree| {
        toolchain.install(PACKAGES)?;
        let ws = &toolchain.ws;
        let mut convert = toolchain.command(ws.checkout.join("scripts/tasklist/convert"));
        let step = ws.step("convert tasklist_lock");
        step.run(convert.arg(tree)).map(drop)
    },
};

/// What the conversion needs in the toolchain.
pub const PACKAGES: &[&str] = &["coccinelle", "git"];

/// What the conversion reads from the checkout.
const INPUTS: [&str; 4] = ["Kbuild", "rust", "c_shim", "scripts/tasklist"];

fn digest_inputs(ws: &Workspace) -> Result<String> {
    let mut parts = Vec::new();
    for file in sources(&ws.checkout)? {
        if INPUTS.iter().any(|input| file.starts_with(input)) {
            parts.push(files::read_bytes(&ws.checkout.join(&file))?);
            parts.push(file.into_os_string().into_encoded_bytes());
        }
    }
    Ok(digest(parts))
}

/// A script in `tests/tasklist/`.
pub fn script(ws: &Workspace, name: &str) -> PathBuf {
    ws.checkout.join("tests/tasklist").join(name)
}

/// The program and the modules that load a guest, built for a stock or a converted kernel.
pub struct Loads(TempDir);

impl Loads {
    /// Builds `tests/tasklist/load.c` and the `modules`. A converted kernel has no `psrwlock.ko`.
    pub fn build(kernel: &Kernel, modules: &[&str]) -> Result<Self> {
        let ws = kernel.ws();
        let loads = Self(ws.cache.scratch()?);
        let dir = loads.0.path();
        sync(&ws.checkout, &sources(&ws.checkout)?, dir)?;

        let step = ws.step(&format!("build the loads for {}", kernel.flavour.name));
        let mut gcc = kernel.toolchain.command("gcc");
        gcc.args(["-O2", "-Wall", "-Wextra", "-Werror", "-static"]);
        gcc.args(["-o", "load", "tests/tasklist/load.c"]);
        step.run(gcc.current_dir(dir))?;
        let mut make = kernel.make_modules(dir);
        step.run(make.arg("PSRWLOCK_TESTS=y").args(modules))?;
        Ok(loads)
    }

    /// The program `load`, or one of the modules.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }
}
