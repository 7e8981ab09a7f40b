// SPDX-License-Identifier: GPL-2.0

//! A named command with a log, a progress line, and an error that names both.

use std::ffi::OsStr;
use std::io::{self, IsTerminal};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use anyhow::{bail, Context, Result};
use wait_timeout::ChildExt;

use crate::files;

/// How many lines of a log an error quotes.
const QUOTED_LINES: usize = 30;

/// One command, ready to run.
pub struct Step {
    name: String,
    log: PathBuf,
    limit: Option<Duration>,
}

/// What a step left behind.
pub struct Finished {
    /// The exit status, or `None` if the time limit ended the step.
    pub status: Option<ExitStatus>,
    /// Standard output and standard error, interleaved.
    pub output: String,
}

impl Finished {
    /// Whether the command exited with 0.
    pub fn succeeded(&self) -> bool {
        self.status.is_some_and(|status| status.success())
    }
}

impl Step {
    /// A step that logs to a file in `logs` named after it.
    pub fn new(logs: &Path, name: &str) -> Self {
        let words = name.split(|c: char| !c.is_alphanumeric() && c != '.' && c != '_');
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        Self {
            name: name.to_owned(),
            log: logs.join(words.join("-") + ".log"),
            limit: None,
        }
    }

    /// Kills the command if it runs for longer than `limit`.
    pub fn limit(mut self, limit: Duration) -> Self {
        self.limit = Some(limit);
        self
    }

    /// The step's log file.
    pub fn log(&self) -> &Path {
        &self.log
    }

    /// Runs `command` and returns its output. Anything but success is an error.
    pub fn run(&self, command: &mut Command) -> Result<String> {
        let finished = self.attempt(command)?;
        self.check(&finished)?;
        Ok(finished.output)
    }

    /// Turns an unsuccessful [`attempt`](Self::attempt) into an error.
    pub fn check(&self, finished: &Finished) -> Result<()> {
        match finished.status {
            Some(status) if status.success() => Ok(()),
            Some(status) => self.fail(&status.to_string(), &finished.output),
            None => self.fail("out of time", &finished.output),
        }
    }

    /// An error that names the step, `why` it failed and its log, and quotes the end of `output`.
    pub fn fail<T>(&self, why: &str, output: &str) -> Result<T> {
        let lines: Vec<_> = output.lines().collect();
        let quoted = &lines[lines.len().saturating_sub(QUOTED_LINES)..];
        let quoted: String = quoted.iter().map(|line| format!("  | {line}\n")).collect();
        let (name, log) = (&self.name, self.log.display());
        bail!("step \"{name}\" failed: {why}\n{quoted}  log: {log}")
    }

    /// Runs `command`, and leaves it to the caller to judge how it ended.
    pub fn attempt(&self, command: &mut Command) -> Result<Finished> {
        // A concurrent run of the same step keeps writing to the file that it opened.
        files::remove(&self.log)?;
        let log = files::create(&self.log)?;
        let read_log = || -> Result<String> {
            let mut bytes = vec![0; log.metadata()?.len() as usize];
            log.read_exact_at(&mut bytes, 0)?;
            Ok(String::from_utf8_lossy(&bytes).into_owned())
        };

        command.stdin(Stdio::null());
        command.stdout(log.try_clone()?).stderr(log.try_clone()?);
        let mut child = command.spawn().with_context(|| {
            let program = command.get_program();
            format!("step \"{}\" cannot start {program:?}", self.name)
        })?;

        let mut progress = Progress::new(&self.name);
        let status = loop {
            if let Some(status) = child.wait_timeout(Duration::from_secs(1))? {
                break Some(status);
            }
            if self.limit.is_some_and(|it| progress.start.elapsed() >= it) {
                child.kill()?;
                child.wait()?;
                break None;
            }
            if progress.is_due() {
                progress.show(read_log()?.lines().last().unwrap_or_default());
            }
        };
        progress.finish();
        let output = read_log()?;
        Ok(Finished { status, output })
    }
}

/// A command for `program` that dies with the tool, however the tool ends.
pub fn tethered(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new("setpriv");
    command.args(["--pdeathsig", "KILL"]).arg(program);
    command
}

/// One line that is redrawn on a terminal, and repeated now and then elsewhere.
struct Progress<'a> {
    name: &'a str,
    start: Instant,
    shown: Option<Instant>,
    terminal: bool,
}

impl<'a> Progress<'a> {
    fn new(name: &'a str) -> Self {
        Self {
            name,
            start: Instant::now(),
            shown: None,
            terminal: io::stderr().is_terminal(),
        }
    }

    fn is_due(&self) -> bool {
        let (since, seconds) = self.shown.map_or((self.start, 10), |shown| (shown, 60));
        self.terminal || since.elapsed().as_secs() >= seconds
    }

    fn show(&mut self, activity: &str) {
        let activity: Vec<_> = activity.split_whitespace().collect();
        let line = format!("  {} [{}] {}", self.name, self.clock(), activity.join(" "));
        if self.terminal {
            eprint!("\r\x1b[K{line:.79}");
        } else {
            eprintln!("{line:.120}");
        }
        self.shown = Some(Instant::now());
    }

    fn finish(&self) {
        if self.shown.is_some() {
            let erase = if self.terminal { "\r\x1b[K" } else { "" };
            eprintln!("{erase}  {} took {}", self.name, self.clock());
        }
    }

    fn clock(&self) -> String {
        let seconds = self.start.elapsed().as_secs();
        format!("{}:{:02}", seconds / 60, seconds % 60)
    }
}

#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;

    #[test]
    fn a_failure_names_the_step_and_its_log() {
        let logs = TempDir::new().unwrap();
        let step = Step::new(logs.path(), "do it");
        let error = step.run(Command::new("sh").args(["-c", "echo why >&2; exit 3"]));
        let error = error.unwrap_err().to_string();
        for part in ["\"do it\"", "| why", "do-it.log"] {
            assert!(error.contains(part), "{error}");
        }
        assert_eq!(files::read(step.log()).unwrap(), "why\n");
    }

    #[test]
    fn the_time_limit_ends_a_step() {
        let logs = TempDir::new().unwrap();
        let step = Step::new(logs.path(), "nap").limit(Duration::from_secs(1));
        let error = step.run(Command::new("sleep").arg("60")).unwrap_err();
        assert!(error.to_string().contains("out of time"));
    }
}
