// SPDX-License-Identifier: GPL-2.0

//! Divides a log into runs, and says what is wrong with those that cannot be reported.

use std::collections::HashSet;

use anyhow::{bail, ensure, Context, Result};

use super::grammar::Grammar;
use super::run::Run;
use super::saved::{self, Message};

/// The newest format of the log, which is `LOG_FORMAT` in `tests/test_psrwlock/main.c`.
const FORMAT: u32 = 1;

const BEGIN: &str = "begin format=";
const VERDICT: &str = "verdict: ";

/// The contents of a saved log.
#[derive(Default)]
pub struct Log {
    /// The runs that are whole and passed.
    pub runs: Vec<Run>,
    /// What else the module logged.
    pub faults: Vec<String>,
}

impl Log {
    /// Reads the file contents `saved`. The result has a run or a fault.
    pub fn read(saved: &[u8]) -> Result<Self> {
        ensure!(!saved.is_empty(), "the log holds no run: it is empty");
        let messages = saved::messages(saved)?;
        let grammar = Grammar::new();
        let mut log = Self::default();
        // A capture of a console on which dmesg was run holds each run twice.
        let mut seen = HashSet::new();

        let together = |a: &Message, b: &Message| !is_verdict(a) && !b.text.starts_with(BEGIN);
        for part in messages.chunk_by(together) {
            if !part[0].text.starts_with(BEGIN) {
                log.between_runs(&grammar, part);
            } else if seen.insert(part.iter().map(|it| &it.text).collect::<Vec<_>>()) {
                match read_run(&grammar, part) {
                    Ok(run) => log.runs.push(run),
                    Err(why) => log.fault(&part[0], &format!("the run {why:#}")),
                }
            }
        }
        ensure!(
            !log.runs.is_empty() || !log.faults.is_empty(),
            "the log holds no run: no line has \"test_psrwlock: {BEGIN}\". \
             Documentation/hardware.rst says how to make one."
        );
        Ok(log)
    }

    /// The kernel also speaks in the module's name, as when it is tainted. That is no fault.
    fn between_runs(&mut self, grammar: &Grammar, part: &[Message]) {
        let refusals = ["bad parameter ", "unknown parameter ", "Unknown symbol "];
        for message in part {
            if refusals.iter().any(|it| message.text.starts_with(it)) {
                self.fault(message, &format!("insmod met with: {}", message.text));
            }
        }
        let of_a_run = |it: &&Message| is_verdict(it) || grammar.knows(&it.text);
        if let Some(first) = part.iter().find(of_a_run) {
            let why = "a run is cut short: its beginning is missing. The kernel's buffer may have \
                       wrapped, or the log may be in reverse order";
            self.fault(first, why);
        }
    }

    fn fault(&mut self, at: &Message, what: &str) {
        self.faults.push(format!("line {}: {what}", at.line));
    }
}

fn is_verdict(message: &Message) -> bool {
    message.text.starts_with(VERDICT)
}

/// Reads the messages from a `begin` on. An error continues the words "the run".
fn read_run(grammar: &Grammar, part: &[Message]) -> Result<Run> {
    let (begin, last) = (&part[0], &part[part.len() - 1]);
    let format = begin.text[BEGIN.len()..].split(' ').next();
    if let Some(format) = format.and_then(|it| it.parse::<u32>().ok()) {
        ensure!(
            format <= FORMAT,
            "is in format {format}, which is newer than this psrwlock's format {FORMAT}: \
             use the release that made the log"
        );
    }
    if let Some(gap) = part[1..].iter().find(|it| it.after_gap) {
        bail!("is cut short: messages were lost before line {}", gap.line);
    }
    match last.text.strip_prefix(VERDICT) {
        Some("PASS") => Run::read(grammar, begin, &part[1..part.len() - 1]).context("is damaged"),
        Some("FAIL") => {
            let texts = part.iter().map(|it| &*it.text);
            let causes: Vec<_> = texts.filter(|text| text.contains("FAIL")).collect();
            bail!("failed: {}", causes.join("; "))
        }
        _ => bail!(
            "is cut short: it ends at line {} with no verdict",
            last.line
        ),
    }
}
