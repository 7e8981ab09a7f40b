// SPDX-License-Identifier: GPL-2.0

//! Divides a log into runs, and says what is wrong with those that cannot be reported.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem;

use anyhow::{bail, ensure, Context, Result};

use super::grammar::Grammar;
use super::run::Run;
use super::saved::{Message, Scanner};
use super::Input;

/// The newest format of the log, which is `LOG_FORMAT` in `tests/test_psrwlock/main.c`.
const FORMAT: u32 = 1;

const BEGIN: &str = "begin format=";
const VERDICT: &str = "verdict: ";

/// How many bytes of the module's messages a report takes. This bounds its memory.
const ROOM: usize = 24 << 20;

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
        Self::read_all(vec![(String::new(), Box::new(saved))]).map(|(log, _)| log)
    }

    /// The runs in the log of one of our own guests, which must all be whole and have passed.
    pub fn runs_of(dmesg: &str) -> Result<Vec<Run>> {
        let Self { runs, faults } = Self::read(dmesg.as_bytes())?;
        ensure!(faults.is_empty(), "{}", faults.join("\n"));
        Ok(runs)
    }

    /// Reads `inputs` as one log. Also returns remarks on what was passed over without loss.
    pub(super) fn read_all(inputs: Vec<Input<'_>>) -> Result<(Self, Vec<String>)> {
        let mut divider = Divider::new();
        let mut sink = |message| divider.add(message);
        let mut scanner = Scanner::new(&mut sink);
        let (mut remarks, several) = (Vec::new(), inputs.len() > 1);
        for (name, input) in inputs {
            let found = match several {
                true => scanner.scan(&name, input).context(name.clone())?,
                false => scanner.scan("", input)?,
            };
            if !found {
                remarks.push(format!("{name} holds no line of test_psrwlock."));
            }
        }
        scanner.finish()?;
        divider.end_part();

        let Divider { log, repeats, .. } = divider;
        ensure!(
            !log.runs.is_empty() || !log.faults.is_empty(),
            "the log holds no run: no line has \"test_psrwlock: {BEGIN}\". \
             Documentation/hardware.rst says how to make one."
        );
        if repeats > 0 {
            remarks.push(format!(
                "Exact copies of runs, which do not count: {repeats}."
            ));
        }
        Ok((log, remarks))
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
        self.faults.push(format!("{}: {what}", at.place));
    }
}

/// Gathers messages into parts, each of which is a run or what lies between two.
struct Divider {
    grammar: Grammar,
    log: Log,
    part: Vec<Message>,
    /// The message before, which may belong to the part before.
    last: String,
    /// A capture of a console on which dmesg was run holds each run twice.
    seen: HashSet<u64>,
    repeats: usize,
    /// The bytes in the parts that have been read and in this one.
    used: usize,
}

impl Divider {
    fn new() -> Self {
        Self {
            grammar: Grammar::new(),
            log: Log::default(),
            part: Vec::new(),
            last: String::new(),
            seen: HashSet::new(),
            repeats: 0,
            used: 0,
        }
    }

    fn add(&mut self, message: Message) -> Result<()> {
        // With two consoles on one port, every line comes twice.
        if message.text == self.last {
            return Ok(());
        }
        if self.last.starts_with(VERDICT) || message.text.starts_with(BEGIN) {
            self.end_part();
        }
        self.used += size(&message);
        ensure!(
            self.used <= ROOM,
            "the log holds too many runs for one report: split it before {}",
            message.place
        );
        self.last.clone_from(&message.text);
        self.part.push(message);
        Ok(())
    }

    fn end_part(&mut self) {
        let part = mem::take(&mut self.part);
        let Some(first) = part.first() else { return };
        let mut hash = DefaultHasher::new();
        part.iter().for_each(|it| it.text.hash(&mut hash));

        let faults = self.log.faults.len();
        let kept = if !first.text.starts_with(BEGIN) {
            self.log.between_runs(&self.grammar, &part);
            self.log.faults.len() > faults
        } else if self.seen.insert(hash.finish()) {
            match read_run(&self.grammar, &part) {
                Ok(run) => self.log.runs.push(run),
                Err(why) => self.log.fault(first, &format!("the run {why:#}")),
            }
            true
        } else {
            self.repeats += 1;
            false
        };
        if !kept {
            self.used -= part.iter().map(size).sum::<usize>();
        }
    }
}

fn size(message: &Message) -> usize {
    mem::size_of::<Message>() + message.text.len()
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
        bail!("is cut short: messages were lost before {}", gap.place);
    }
    match last.text.strip_prefix(VERDICT) {
        Some("PASS") => Run::read(grammar, begin, &part[1..part.len() - 1]).context("is damaged"),
        Some("FAIL") => {
            let texts = part.iter().map(|it| &*it.text);
            let causes: Vec<_> = texts.filter(|text| text.contains("FAIL")).collect();
            bail!("failed: {}", causes.join("; "))
        }
        _ => bail!("is cut short: it ends at {} with no verdict", last.place),
    }
}
