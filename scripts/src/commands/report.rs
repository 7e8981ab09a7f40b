// SPDX-License-Identifier: GPL-2.0

//! Tables and charts from kernel logs that were saved on another machine.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use anyhow::{ensure, Context, Result};
use clap::Args;
use glob::{glob, Pattern};

use crate::host::caller::{self, locate};
use crate::host::files;
use crate::host::workspace::Workspace;
use crate::report::{Input, Report};

/// The options of `make report`.
#[derive(Args)]
pub struct Options {
    /// The saved kernel logs: files, folders or patterns, or - for standard input
    #[arg(long, default_value = "")]
    log: String,
}

/// Runs the command. It needs no cache.
pub fn run(options: &Options) -> Result<()> {
    let out = &Workspace::find_checkout()?.join("out");
    let log = &options.log;
    ensure!(
        !log.trim().is_empty(),
        "name the saved kernel log: make report LOG=<file>"
    );
    let words = match locate(log).exists() {
        true => vec![log.clone()],
        false => shlex::split(log).with_context(|| format!("there is no file {log}"))?,
    };
    let mut inputs: Vec<Input<'_>> = Vec::new();
    for word in words {
        if word == "-" {
            inputs.push(("standard input".into(), Box::new(io::stdin())));
            continue;
        }
        for path in expand(&word)? {
            inputs.push(open(&path)?);
        }
    }

    let name = match &inputs[..] {
        [(name, _)] => name.clone(),
        _ => format!("LOG={log}"),
    };
    let report = Report::draw_all(inputs, out).context(name.clone())?;
    match io::stdout().write_all(report.text.as_bytes()) {
        // A pager need not read to the end.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => report.check().context(name),
    }
}

/// The files that `word` names. No shell expands a pattern that follows `LOG=`.
fn expand(word: &str) -> Result<Vec<PathBuf>> {
    let path = locate(word);
    let found = if path.is_dir() {
        let names = files::list(&path, |_| false)?;
        names.iter().map(|name| path.join(name)).collect()
    } else if path.exists() {
        vec![path]
    } else {
        let (base, rest) = caller::split(word);
        let base = Pattern::escape(&base.to_string_lossy());
        let matches = glob(&Path::new(&base).join(rest).to_string_lossy());
        let matches = matches.with_context(|| format!("there is no file {word}"))?;
        matches.collect::<Result<_, _>>()?
    };
    ensure!(!found.is_empty(), "{word} names no file");
    Ok(found)
}

fn open(path: &Path) -> Result<Input<'static>> {
    let name = path.strip_prefix(caller::dir()).unwrap_or(path).display();
    let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
    ensure!(
        !file.metadata()?.file_type().is_char_device(),
        "{name} is a device, which may never end. For this machine's log: dmesg | make report LOG=-"
    );
    Ok((name.to_string(), Box::new(file)))
}
