// SPDX-License-Identifier: GPL-2.0

//! Puts the records of pstore back in order.
//!
//! When the kernel dies, it saves the end of its log in parts headed `Panic#1 Part1` and so on.
//! The first part holds the *last* lines, and the parts reach us in any order.

use std::collections::BTreeMap;

use super::saved::Message;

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
}

impl Dumps {
    /// Starts a part if `line` is the heading of one, and returns whether it is.
    pub fn begin_part(&mut self, line: &[u8]) -> bool {
        let Some((name, number)) = heading(line) else {
            return false;
        };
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
        true
    }

    /// The messages of the part that is being read, if any is.
    pub fn open_part(&mut self) -> Option<&mut Vec<Message>> {
        let (dump, number) = self.open?;
        self.dumps[dump].parts.get_mut(&number)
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

/// The dump's name and the part's number.
fn heading(line: &[u8]) -> Option<(&str, u32)> {
    if line.len() > 40 {
        return None;
    }
    let line = str::from_utf8(line).ok()?.trim_start_matches('\u{feff}');
    let (name, number) = line.trim().split_once(" Part")?;
    let known = REASONS.contains(&name.split_once('#')?.0);
    known.then_some((name, number.parse().ok()?))
}
