// SPDX-License-Identifier: GPL-2.0

//! Puts the records of pstore back in order.
//!
//! When the kernel dies, it saves the end of its log in parts headed `Panic#1 Part1` and so on.
//! The first part holds the *last* lines, and the parts reach us in any order.

use std::collections::BTreeMap;

use anyhow::{ensure, Result};

use super::message::Message;

/// How many lines may wait to be put in order. pstore has room for far fewer.
const MOST_LINES: usize = 20_000;

/// The reasons for a dump, as `kmsg_dump_reason_str()` has named them.
const REASONS: [&str; 8] = [
    "Panic",
    "Oops",
    "Emergency",
    "Shutdown",
    "Restart",
    "Halt",
    "Poweroff",
    "Unknown",
];

struct Dump {
    name: String,
    parts: BTreeMap<u32, Vec<Message>>,
}

/// The parts that have been read so far.
#[derive(Default)]
pub struct Dumps {
    dumps: Vec<Dump>,
    /// The dump and the part that are being read.
    open: Option<(usize, u32)>,
    lines: usize,
}

impl Dumps {
    /// Starts the part that a [`heading`] names.
    pub fn begin_part(&mut self, name: &str, number: u32) -> Result<()> {
        // Every boot counts from 1, so a part that comes again belongs to another boot's dump.
        let last = self.dumps.iter().rposition(|dump| dump.name == name);
        let at = last.filter(|&at| !self.dumps[at].parts.contains_key(&number));
        let at = at.unwrap_or_else(|| {
            let (name, parts) = (name.to_owned(), BTreeMap::new());
            self.dumps.push(Dump { name, parts });
            self.dumps.len() - 1
        });
        self.dumps[at].parts.insert(number, Vec::new());
        self.open = Some((at, number));
        self.count_line()
    }

    /// Adds `message` to the part that is being read, or gives it back if none is.
    pub fn keep(&mut self, message: Message) -> Result<Option<Message>> {
        let Some((dump, number)) = self.open else {
            return Ok(Some(message));
        };
        self.dumps[dump]
            .parts
            .entry(number)
            .or_default()
            .push(message);
        self.count_line().map(|()| None)
    }

    fn count_line(&mut self) -> Result<()> {
        self.lines += 1;
        ensure!(
            self.lines <= MOST_LINES,
            "more than {MOST_LINES} of the module's lines follow a heading of pstore: keep \
             pstore's records and other logs in separate files"
        );
        Ok(())
    }

    /// Ends the part that is being read.
    pub fn end_part(&mut self) {
        self.open = None;
    }

    /// All the messages, in the order in which they were logged.
    pub fn into_messages(self) -> Vec<Message> {
        let mut messages = Vec::new();
        for dump in self.dumps {
            let (mut due, mut after_gap) = (None, false);
            for (number, part) in dump.parts.into_iter().rev() {
                after_gap |= due != Some(number);
                due = number.checked_sub(1);
                for mut message in part {
                    message.after_gap |= std::mem::take(&mut after_gap);
                    messages.push(message);
                }
            }
        }
        messages
    }
}

/// The dump's name and the part's number, if `line` is the heading of a part.
pub fn heading(line: &[u8]) -> Option<(&str, u32)> {
    if line.len() > 40 {
        return None;
    }
    let line = str::from_utf8(line).ok()?.trim_start_matches('\u{feff}');
    let (name, number) = line.trim().split_once(" Part")?;
    let known = REASONS.contains(&name.split_once('#')?.0);
    known.then_some((name, number.parse().ok()?))
}
