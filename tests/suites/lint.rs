// SPDX-License-Identifier: GPL-2.0

//! The linters, for which every warning is an error.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{ensure, Result};
use psrwlock_tool::cargo;
use psrwlock_tool::host::files;
use psrwlock_tool::host::sync::is_generated;
use psrwlock_tool::host::workspace::Workspace;
use psrwlock_tool::kernel::flavour::DEBUG;
use psrwlock_tool::kernel::source::{Series, Source};
use psrwlock_tool::kernel::Kernel;
use psrwlock_tool::modules::external::External;
use psrwlock_tool::modules::{Build, Modules};
use psrwlock_tool::toolchain::Toolchain;

use crate::testing::Tier::Quick;
use crate::testing::{Suite, Tests};

/// The linters, in the form of suites so that `ONLY=` chooses among them.
pub const LINTERS: &[Suite] = &[
    Suite::new("spdx", Quick, spdx),
    Suite::new("rustfmt", Quick, rustfmt),
    Suite::new("shellcheck", Quick, shellcheck),
    Suite::new("checkpatch", Quick, checkpatch),
    Suite::new("kernel-doc", Quick, kernel_doc),
    Suite::new("clippy", Quick, clippy),
    Suite::new("kbuild", Quick, kbuild),
];

/// The checkout's files, without what a build has made.
fn all_sources(ws: &Workspace) -> Result<Vec<PathBuf>> {
    files::list(&ws.checkout, |path| {
        is_generated(path) || path == Path::new("out")
    })
}

/// Those with one of `extensions`.
fn sources(ws: &Workspace, extensions: &[&str]) -> Result<Vec<PathBuf>> {
    let mut sources = all_sources(ws)?;
    sources.retain(|path| files::has_extension(path, extensions));
    Ok(sources)
}

/// Runs `linter` on the files that the filter wants. It must succeed and have nothing to say.
fn silent(tests: &mut Tests<'_>, name: &str, linter: &mut Command, on: &[PathBuf]) -> Result<()> {
    let on = on.iter().filter(|it| tests.wants(&it.to_string_lossy()));
    let on: Vec<_> = on.collect();
    ensure!(!on.is_empty(), "there is no such file for {name}");
    let step = tests.ws.step(name);
    let result = step
        .run(linter.args(&on))
        .and_then(|output| match &*output {
            "" => Ok(()),
            _ => step.fail("warnings", &output),
        });
    tests.record(&format!("{} files", on.len()), result);
    Ok(())
}

fn spdx(tests: &mut Tests<'_>) -> Result<()> {
    const EXTENSIONS: &[&str] = &[
        "awk", "c", "cocci", "conf", "config", "h", "mk", "rs", "rst", "sh", "toml",
    ];

    let ws = tests.ws;
    let needs_tag = |path: &PathBuf| {
        files::has_extension(path, EXTENSIONS)
            || path.ends_with("Kbuild")
            || path.ends_with("Makefile")
    };
    tests.case("sources", || {
        let mut bare = Vec::new();
        for path in all_sources(ws)?.into_iter().filter(needs_tag) {
            let text = files::read(&ws.checkout.join(&path))?;
            let tagged = |line: &str| line.contains("SPDX-License-Identifier: GPL-2.0");
            if !text.lines().take(2).any(tagged) {
                bare.push(path);
            }
        }
        ensure!(bare.is_empty(), "no SPDX line in {bare:?}");
        Ok(())
    });
    Ok(())
}

fn rustfmt(tests: &mut Tests<'_>) -> Result<()> {
    let mut rustfmt = Toolchain::get(tests.ws)?.command("rustfmt");
    let on = sources(tests.ws, &["rs"])?;
    silent(tests, "rustfmt", rustfmt.args(["--check", "-l"]), &on)
}

fn shellcheck(tests: &mut Tests<'_>) -> Result<()> {
    let toolchain = Toolchain::get(tests.ws)?;
    toolchain.install(&["shellcheck"])?;
    let mut on = vec![PathBuf::from(".ci/run")];
    for path in all_sources(tests.ws)? {
        let text = files::read(&tests.ws.checkout.join(&path))?;
        let first = text.lines().next().unwrap_or_default();
        if files::has_extension(&path, &["sh"]) || first.starts_with("#!") && first.ends_with("sh")
        {
            on.push(path);
        }
    }
    let mut shellcheck = toolchain.command("shellcheck");
    shellcheck.args(["--external-sources", "--format=gcc"]);
    silent(tests, "shellcheck", &mut shellcheck, &on)
}

/// Runs a script of the kernel's on every C file.
fn kernel_script(tests: &mut Tests<'_>, script: &str, options: &[&str]) -> Result<()> {
    let toolchain = Toolchain::get(tests.ws)?;
    let source = Source::get(&toolchain, Series::Main)?;
    let mut command = toolchain.command(source.dir.join("scripts").join(script));
    command.env("PYTHONDONTWRITEBYTECODE", "1").args(options);
    let on = sources(tests.ws, &["c", "h"])?;
    silent(tests, script, &mut command, &on)
}

fn checkpatch(tests: &mut Tests<'_>) -> Result<()> {
    // It finds the other options in .checkpatch.conf.
    let options = ["--terse", "--no-summary", "--file"];
    kernel_script(tests, "checkpatch.pl", &options)
}

fn kernel_doc(tests: &mut Tests<'_>) -> Result<()> {
    kernel_script(tests, "kernel-doc", &["-none", "-Wall", "-Werror"])
}

/// Clippy on each crate that runs on the host.
fn clippy(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    let run = |name: &str, mut clippy: Command| {
        clippy.args(["--quiet", "--workspace", "--all-targets"]);
        let step = ws.step(&format!("clippy {name}"));
        step.run(clippy.args(["--", "-Dwarnings"])).map(drop)
    };
    tests.case("scripts", || run("scripts", cargo::tool(ws, "clippy")));
    tests.case("tests/model", || {
        run("tests/model", cargo::model(ws, "clippy")?)
    });
    tests.case("tests/scale", || {
        run("tests/scale", cargo::scale(ws, "clippy")?)
    });
    Ok(())
}

/// The compiler's extra warnings, and clippy in place of rustc.
const STRICT: [&str; 3] = ["W=1e", "CLIPPY=1", "--keep-going"];

/// Requires that every module builds for `kernel` with [`STRICT`], and draws no warning.
pub fn strict_build(kernel: &Kernel) -> Result<()> {
    no_warnings(&Build::new(kernel).vars(&STRICT).fresh().all()?.output)
}

/// That for the debug kernel, and the same for the examples.
fn kbuild(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    let kernel = Kernel::get(ws, &DEBUG)?;
    tests.case("W=1 CLIPPY=1", || strict_build(&kernel));
    for example in ["Documentation/examples/c", "Documentation/examples/rust"] {
        tests.case(example, || {
            let folder = External::of_checkout(ws, example)?;
            no_warnings(&folder.make(&Modules::build(&kernel, &[])?, &STRICT)?)
        });
    }
    Ok(())
}

/// objtool and modpost warn without failing.
fn no_warnings(output: &str) -> Result<()> {
    let warns = |line: &&str| line.to_lowercase().contains("warning:");
    let warnings: Vec<_> = output.lines().filter(warns).collect();
    ensure!(warnings.is_empty(), "{}", warnings.join("\n"));
    Ok(())
}
