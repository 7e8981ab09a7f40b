// SPDX-License-Identifier: GPL-2.0

//! The mutated copy of the model: making it, and running it.

use crate::site::{Catalogue, Editor};
use crate::{c, rust};
use anyhow::{bail, ensure, Context, Result};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs};
use wait_timeout::ChildExt;
use walkdir::WalkDir;

const COPIED: [&str; 3] = ["rust", "c_shim/include", "tests/model"];

/// The headers that hold steps of a lock.
const MUTATED_HEADERS: [&str; 4] = ["fast.h", "masks.h", "percpu_fast.h", "qrcu.h"];

/// The copy shares the model's target directory, so it needs a name of its own.
const NAME: &str = "psrwlock-mutated";

/// The model stops any endless loop by itself, so this is only a last resort.
const LIMIT: Duration = Duration::from_secs(1800);

const SIGSEGV: i32 = 11;

pub struct Model {
    program: PathBuf,
}

/// What the file at `path`, from the top of the checkout, is in the copy.
fn mutate(path: &Path, text: &str, catalogue: &mut Catalogue) -> Result<String> {
    let file = path.file_name().unwrap_or_default().to_string_lossy();
    let editor = Editor::new(&file, text, catalogue);
    Ok(match &*path.to_string_lossy() {
        "tests/model/src/main.rs" => {
            text.replacen("\nextern", "#![allow(warnings)]\nextern", 1) + "mod switch;\n"
        }
        "tests/model/Cargo.toml" | "tests/model/Cargo.lock" => text.replace("psrwlock-model", NAME),
        _ if path.starts_with("rust/algorithm") => rust::mutate(editor)?,
        _ if MUTATED_HEADERS.contains(&&*file) => c::mutate(editor),
        _ => text.to_owned(),
    })
}

impl Model {
    /// Builds a copy of the model in `scratch` with every mutant in it.
    pub fn build(checkout: &Path, scratch: &Path) -> Result<(Self, Catalogue)> {
        let mut catalogue = Catalogue::default();
        for dir in COPIED {
            let walk = WalkDir::new(checkout.join(dir))
                .sort_by_file_name()
                .into_iter();
            for entry in walk.filter_entry(|entry| entry.file_name() != "target") {
                let entry = entry?;
                let path = entry.path().strip_prefix(checkout)?;
                let extension = path.extension().unwrap_or_default();
                if entry.file_type().is_dir() {
                    fs::create_dir_all(scratch.join(path))?;
                } else if ["rs", "c", "h", "toml", "lock"]
                    .iter()
                    .any(|it| extension == *it)
                {
                    let text = mutate(path, &fs::read_to_string(entry.path())?, &mut catalogue);
                    let text = text.with_context(|| format!("cannot mutate {}", path.display()))?;
                    fs::write(scratch.join(path), text)?;
                }
            }
        }

        let dir = scratch.join("tests/model");
        fs::write(dir.join("src/switch.rs"), include_str!("switch.rs"))?;
        let target = checkout.join("tests/model/target");
        let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
        cargo
            .args(["build", "--quiet", "--target-dir"])
            .arg(&target);
        let status = cargo
            .current_dir(&dir)
            .status()
            .context("cannot run cargo")?;
        ensure!(status.success(), "the mutated copy does not build");

        let program = scratch.join(NAME);
        fs::copy(target.join("debug").join(NAME), &program)?;
        Ok((Self { program }, catalogue))
    }

    /// Runs the model, and returns whether it passed and what it printed. Runs with different
    /// mutants may overlap.
    pub fn run(&self, mutant: Option<usize>, args: &[&str]) -> Result<(bool, String)> {
        let mut command = Command::new(&self.program);
        let number = mutant.map_or(String::new(), |it| it.to_string());
        let log = self.program.with_file_name(format!("log{number}"));
        command.env("MUTANT", number);
        command
            .args(args)
            .stdout(fs::File::create(&log)?)
            .stderr(Stdio::null());
        let mut child = command.spawn().context("cannot run the model")?;
        let Some(status) = child.wait_timeout(LIMIT)? else {
            child.kill()?;
            bail!("the model hangs with mutant {mutant:?}");
        };
        // A mutant may follow a wild pointer. Any other end is no verdict on it.
        let crashed = status.signal() == Some(SIGSEGV);
        ensure!(
            crashed || matches!(status.code(), Some(0 | 1)),
            "the model ended with {status}"
        );
        Ok((status.success(), fs::read_to_string(&log)?))
    }
}
