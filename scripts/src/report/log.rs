// SPDX-License-Identifier: GPL-2.0

//! Divides a log into runs, and says what is wrong with those that cannot be reported.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};
use std::mem;

use anyhow::{bail, ensure, Context, Result};

use super::grammar::{Line, FORMAT};
use super::message::{settle, Message};
use super::run::Run;
use super::saved::Scanner;
use super::{whole, Input};
use crate::parse::fields::Fields;

const BEGIN: &str = "begin format=";
const REFUSALS: [&str; 3] = ["bad parameter ", "unknown parameter ", "Unknown symbol "];

/// How many bytes of the module's messages a report takes. This bounds its memory.
const ROOM: usize = 24 << 20;
/// What a message counts for beside its text.
const UPKEEP: usize = 56;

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
        let mut divider = Divider::default();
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

        let (log, copies) = divider.finish();
        ensure!(
            !log.runs.is_empty() || !log.faults.is_empty(),
            "the log holds no run: no line has \"test_psrwlock: {BEGIN}\". \
             Documentation/hardware.rst says how to make one."
        );
        if copies > 0 {
            remarks.push(format!(
                "Exact copies of runs, which do not count: {copies}."
            ));
        }
        Ok((log, remarks))
    }
}

/// Gathers messages into parts, each of which is a run or what lies between two.
#[derive(Default)]
struct Divider {
    runs: Vec<Run>,
    /// Each with the hashes of the lines whose presence in a whole run would excuse it.
    faults: Vec<(String, Vec<u64>)>,
    part: Vec<Message>,
    /// Where each message is in the part, by its key.
    index: HashMap<String, usize>,
    /// Whether a message of the part has come twice.
    echoes: bool,
    /// An echo may outlast its part. These are that part's keys, by their stamps if all differ.
    echoed: HashMap<String, String>,
    /// The hashes of all runs, and of the figures in whole ones.
    seen: HashSet<u64>,
    hasher: RandomState,
    copies: usize,
    /// The bytes in the parts that have been read and in this one.
    used: usize,
}

impl Divider {
    fn add(&mut self, message: Message) -> Result<()> {
        let has_ended = self.part.last().is_some_and(is_verdict);
        if has_ended && !is_verdict(&message) {
            self.end_part();
        }
        if self.is_echo(&message) {
            self.echoes = true;
            return Ok(());
        }
        if has_ended || is_begin(&message) {
            self.end_part();
        }
        self.used += size(&message);
        ensure!(
            self.used <= ROOM,
            "the log holds too many runs for one report: split it before {}",
            message.place
        );
        self.index.insert(message.key(), self.part.len());
        self.part.push(message);
        Ok(())
    }

    /// Two consoles, two loggers or two pasted screens repeat lines. But a line without figures
    /// may also be the next run's, after a gap.
    fn is_echo(&self, message: &Message) -> bool {
        let key = message.key();
        let Some(&at) = self.index.get(&key) else {
            return self.echoed.get(&message.stamp) == Some(&key);
        };
        let same_stamp = self.part[at].stamp == message.stamp;
        if is_verdict(message) {
            return same_stamp || self.echoes;
        }
        at + 1 == self.part.len() || message.is_figures() || same_stamp && message.stamp.len() > 6
    }

    fn end_part(&mut self) {
        let mut part = mem::take(&mut self.part);
        let (bytes, faults) = (part.iter().map(size).sum::<usize>(), self.faults.len());
        if mem::take(&mut self.echoes) && !part.is_empty() {
            self.echoed = part.iter().map(|it| (it.stamp.clone(), it.key())).collect();
            if self.echoed.len() < part.len() {
                self.echoed.clear();
            }
        }
        self.index.clear();
        settle(&mut part);
        let figures = part.iter().filter(|it| it.is_figures());
        let figures: Vec<_> = figures.map(|it| self.hasher.hash_one(it.key())).collect();
        let lines = || part.iter().filter(|it| it.kind.is_some());
        let all = Vec::from_iter(lines().map(Message::key));

        if !part.first().is_some_and(is_begin) {
            // The kernel also speaks in the module's name, as when it is tainted. That is no fault.
            let is_refusal = |it: &&Message| REFUSALS.iter().any(|to| it.text.starts_with(to));
            for Message { place, text, .. } in part.iter().filter(is_refusal) {
                let fault = format!("{place}: insmod met with: {text}");
                self.faults.push((fault, Vec::new()));
            }
            if let Some(Message { place, .. }) = lines().next() {
                let fault = format!(
                    "{place}: a run is cut short: its beginning is missing. The kernel's buffer \
                     may have wrapped, or the log may be in reverse order"
                );
                self.faults.push((fault, figures));
            }
        } else if self.seen.insert(self.hasher.hash_one(all)) {
            match read_run(&part) {
                Ok(run) => {
                    self.runs.push(run);
                    return self.seen.extend(figures);
                }
                Err(why) => {
                    let fault = format!("{}: the run {why:#}", part[0].place);
                    self.faults.push((fault, Vec::new()));
                }
            }
        } else {
            self.copies += 1;
        }
        if self.faults.len() == faults {
            self.used -= bytes;
        }
    }

    /// The log, and how many runs in it were copies.
    fn finish(mut self) -> (Log, usize) {
        self.end_part();
        // A reply, or a grep on the console, shows some lines of a run again.
        let is_quote = |it: &[u64]| !it.is_empty() && it.iter().all(|it| self.seen.contains(it));
        let faults = self.faults.into_iter().filter(|it| !is_quote(&it.1));
        let (runs, mut faults) = (self.runs, Vec::from_iter(faults.map(|it| it.0)));

        let compared = Vec::from_iter(runs.iter().filter(|it| it.param("compare") == 1));
        let is_lone = |it: &&[&Run]| it.len() == 1 || it[0].lock != "rwlock";
        if let (Some(lone), []) = (compared.chunks(2).find(is_lone), &faults[..]) {
            let place = &lone[0].place;
            faults.push(format!("{place}: a run of this comparison is missing"));
        }
        (Log { runs, faults }, self.copies)
    }
}

fn size(message: &Message) -> usize {
    UPKEEP + message.text.len()
}

/// A newer or a garbled `begin` also starts a run.
fn is_begin(message: &Message) -> bool {
    message.kind == Some(Line::Begin) || message.text.starts_with(BEGIN)
}

fn is_verdict(message: &Message) -> bool {
    message.kind == Some(Line::Verdict)
}

/// Reads the messages from a `begin` on. An error continues the words "the run".
fn read_run(part: &[Message]) -> Result<Run> {
    let (begin, last) = (&part[0], &part[part.len() - 1]);
    if let Ok(format) = Fields::words(&begin.text).number::<u64>("format") {
        ensure!(
            format <= FORMAT,
            "is in format {format}, which is newer than this psrwlock's format {FORMAT}: \
             use the release that made the log"
        );
    }
    if !is_verdict(last) {
        bail!("is cut short: it ends at {} with no verdict", last.place);
    }
    if last.text.ends_with("FAIL") {
        let texts = part.iter().map(|it| &*it.text);
        let causes: Vec<_> = texts.filter(|text| text.contains("FAIL")).collect();
        bail!("failed: {}", causes.join("; "));
    }
    let mut run = Run::read(part).context("is damaged")?;
    whole::check(&mut run, part).map(|()| run)
}
