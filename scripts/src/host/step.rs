// SPDX-License-Identifier: GPL-2.0

//! A named command with a log, a progress line, and an error that names both.

use std::ffi::OsStr;
use std::io::{self, IsTerminal, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use anyhow::{bail, Context, Result};
use regex_lite::Regex;
use wait_timeout::ChildExt;

use crate::host::files;

/// How many lines of a log an error quotes.
const QUOTED_LINES: usize = 30;

/// The first line of an error from gcc, clang, rustc, modpost or `scripts/preflight.sh`.
const BUILD_ERROR: &str =
    r"^(\S+: (fatal )?[Ee]rror: |error(\[E\d+\])?: |ERROR: modpost: |\*\*\* psrwlock: )";

/// Divides the output of a step from what it printed after its [last input](Step::last_input).
pub const OUT_OF_TIME: &str = "\n@out of time\n";
/// How long it then has to end by itself.
const GRACE: Duration = Duration::from_secs(20);

/// One command, ready to run.
#[derive(Clone)]
pub struct Step {
    name: String,
    log: PathBuf,
    limit: Option<Duration>,
    last_input: Option<&'static str>,
    is_build: bool,
}

/// What a step left behind.
pub struct Finished {
    /// The step.
    pub step: Step,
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

    /// An error, unless it did.
    pub fn check(&self) -> Result<()> {
        match self.status {
            Some(status) if status.success() => Ok(()),
            Some(status) => self.fail(&status.to_string()),
            None => self.fail("out of time"),
        }
    }

    /// An error that says `why` the step failed, and quotes from its output.
    pub fn fail<T>(&self, why: &str) -> Result<T> {
        self.step.fail(why, &self.output)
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
            last_input: None,
            is_build: false,
        }
    }

    /// Kills the command if it runs for longer than `limit`.
    pub fn limit(mut self, limit: Duration) -> Self {
        self.limit = Some(limit);
        self
    }

    /// Sends `input` to a command that has run out of time, and lets it answer before it is killed.
    pub fn last_input(mut self, input: Option<&'static str>) -> Self {
        self.last_input = input;
        self
    }

    /// Has a failure quote the compiler's first error, from which the later ones tend to follow.
    pub fn build(mut self) -> Self {
        self.is_build = true;
        self
    }

    /// The step's log file.
    pub fn log(&self) -> &Path {
        &self.log
    }

    /// Runs `command` and returns its output. Anything but success is an error.
    pub fn run(&self, command: &mut Command) -> Result<String> {
        let finished = self.attempt(command)?;
        finished.check()?;
        Ok(finished.output)
    }

    /// An error that names the step, `why` it failed and its log, and quotes from `output`.
    pub fn fail<T>(&self, why: &str, output: &str) -> Result<T> {
        let lines: Vec<_> = output.lines().collect();
        let error = self.is_build.then(|| first_error(&lines)).flatten();
        let quoted = error.unwrap_or(&lines[lines.len().saturating_sub(QUOTED_LINES)..]);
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

        command.stdin(self.last_input.map_or(Stdio::null(), |_| Stdio::piped()));
        command.stdout(log.try_clone()?).stderr(log.try_clone()?);
        let mut child = command.spawn().with_context(|| {
            let program = command.get_program();
            format!("step \"{}\" cannot start {program:?}", self.name)
        })?;

        // Waiting for the child would close this.
        let mut stdin = child.stdin.take();
        let mut progress = Progress::new(&self.name);
        let status = loop {
            if let Some(status) = child.wait_timeout(Duration::from_secs(1))? {
                break Some(status);
            }
            if self.limit.is_some_and(|it| progress.start.elapsed() >= it) {
                if let Some((input, stdin)) = self.last_input.zip(stdin.as_mut()) {
                    write!(&log, "{OUT_OF_TIME}")?;
                    if stdin.write_all(input.as_bytes()).is_ok() {
                        child.wait_timeout(GRACE)?;
                    }
                }
                child.kill()?;
                child.wait()?;
                break None;
            }
            if progress.is_due() {
                progress.show(read_log()?.lines().last().unwrap_or_default());
            }
        };
        progress.finish();
        Ok(Finished {
            step: self.clone(),
            status,
            output: read_log()?,
        })
    }
}

/// The first error in the `lines` of a build, with the lines that say where it is and explain it.
fn first_error<'a>(lines: &'a [&'a str]) -> Option<&'a [&'a str]> {
    let error = Regex::new(BUILD_ERROR).expect("the pattern is a constant");
    let at = lines.iter().position(|line| error.is_match(line))?;
    let leads_to_it = |line: &&&str| {
        let line = line.trim_start();
        let starts = [
            "In file included ",
            "In function ",
            "from ",
            "inlined from ",
        ];
        line.contains(": In function ") || starts.iter().any(|it| line.starts_with(it))
    };
    let follows_it = |line: &&&str| !error.is_match(line) && !line.starts_with("make");
    let before = lines[..at].iter().rev().take_while(leads_to_it).count();
    let after = lines[at + 1..].iter().take_while(follows_it);
    Some(&lines[at - before..=at + after.take(QUOTED_LINES).count()])
}

/// A command for `program` that dies with the tool, however the tool ends.
pub fn tethered(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new("setpriv");
    command.args(["--pdeathsig", "KILL"]).arg(program);
    command
}

/// Makes `text` one word for the shell.
pub fn quote(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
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
    fn a_failed_build_quotes_its_first_error() {
        let step = Step::new(Path::new("logs"), "build").build();
        let later = "b.c:9:1: error: later\n".repeat(2 * QUOTED_LINES);
        for first in [
            "In file included from a.c:1:\na.h: In function 'f':\na.h:2:3: error: first\n 2 | x",
            "a.c:1:10: fatal error: b.h: No such file or directory",
            "error[E0425]: cannot find value `x`\n --> a.rs:1:1",
            "ERROR: modpost: \"f\" [a.ko] undefined!",
        ] {
            let output = format!("  CC a.o\na.c:1:1: warning: no error: this\n{first}\n{later}");
            let error = step.fail::<()>("why", &output).unwrap_err().to_string();
            let quoted = error.lines().filter_map(|line| line.strip_prefix("  | "));
            assert_eq!(Vec::from_iter(quoted).join("\n"), first);
        }
    }

    #[test]
    fn the_time_limit_ends_a_step() {
        let logs = TempDir::new().unwrap();
        let step = Step::new(logs.path(), "nap").limit(Duration::from_secs(1));
        let error = step.run(Command::new("sleep").arg("60")).unwrap_err();
        assert!(error.to_string().contains("out of time"));
    }
}
