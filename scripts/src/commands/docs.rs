// SPDX-License-Identifier: GPL-2.0

//! The manual and the Rust reference as HTML. Every warning is an error.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::host::files;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::DEBUG;
use crate::kernel::source::{Series, Source};
use crate::modules::external::External;
use crate::modules::Modules;
use crate::toolchain::Toolchain;

/// Sphinx's configuration, which is too little to need a file.
const SETTINGS: [&str; 6] = [
    "project=psrwlock",
    "extensions=kerneldoc",
    "primary_domain=c",
    "highlight_language=none",
    "html_show_copyright=0",
    "html_theme_options.page_width=70em",
];

/// Runs the command.
pub fn run() -> Result<()> {
    let ws = &Workspace::open()?;
    for dir in [manual(ws)?, rustdoc(ws)?] {
        println!("{}", dir.join("index.html").display());
    }
    Ok(())
}

/// Builds `Documentation/` with the kernel's kernel-doc extension, and returns where to.
pub fn manual(ws: &Workspace) -> Result<PathBuf> {
    let toolchain = Toolchain::get(ws)?;
    toolchain.install(&["python3-sphinx"])?;
    let linux = Source::get(&toolchain, Series::Main)?;
    let (html, doctrees) = (ws.out().join("docs/manual"), ws.cache.scratch()?);
    files::remove(&html)?;

    let mut sphinx = toolchain.command("sphinx-build");
    sphinx
        .env("srctree", &linux.dir)
        .env("PYTHONPATH", linux.dir.join("Documentation/sphinx"))
        .env("PYTHONDONTWRITEBYTECODE", "1")
        .args(["--isolated", "--quiet", "--fail-on-warning"])
        .args(SETTINGS.map(|setting| format!("-D{setting}")))
        .arg(format!("-Dkerneldoc_srctree={}", ws.checkout.display()))
        .arg("--doctree-dir")
        .args([doctrees.path(), Path::new("Documentation"), &html]);
    ws.step("build the manual").run(&mut sphinx)?;
    Ok(html)
}

/// Runs rustdoc on the crate, and returns the directory of its pages.
pub fn rustdoc(ws: &Workspace) -> Result<PathBuf> {
    let psrwlock = Modules::get(ws, &DEBUG, &[])?;
    let folder = External::of_checkout(ws, "Documentation/rustdoc")?;
    folder.make(&psrwlock, &["modules"])?;

    let (built, html) = (folder.dir().join("html"), ws.out().join("docs/rust"));
    files::remove(&html)?;
    files::copy_tree(&built, &html)?;
    Ok(html.join("psrwlock"))
}
