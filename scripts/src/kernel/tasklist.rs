// SPDX-License-Identifier: GPL-2.0

//! Kernels whose `tasklist_lock` is a psrwlock, and what their tests and measurements share.

use std::path::PathBuf;

use anyhow::Result;
use tempfile::{NamedTempFile, TempPath};

use crate::host::cache::digest;
use crate::host::files;
use crate::host::sync::is_generated;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::Transform;
use crate::toolchain::Toolchain;

/// The conversion, as part of a [`Flavour`](crate::kernel::flavour::Flavour).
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
    for file in files::list(&ws.checkout, |it| is_generated(it) || it.starts_with("out"))? {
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

/// Builds `tests/tasklist/load.c` for a guest. The file goes when the path is dropped.
pub fn build_load(toolchain: &Toolchain) -> Result<TempPath> {
    let ws = &toolchain.ws;
    let program = NamedTempFile::new_in(ws.cache.dir().join("scratch"))?.into_temp_path();
    let mut gcc = toolchain.command("gcc");
    gcc.args(["-O2", "-Wall", "-Wextra", "-Werror", "-static", "-o"]);
    gcc.arg(&program).arg("tests/tasklist/load.c");
    ws.step("build the fork load").run(&mut gcc)?;
    Ok(program)
}
