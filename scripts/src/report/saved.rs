// SPDX-License-Identifier: GPL-2.0

//! Finds the module's messages in a log, however it was saved.

use std::fmt;
use std::io::Read;
use std::mem;
use std::sync::Arc;

use anyhow::{ensure, Context, Result};
use memchr::memmem::Finder;
use regex_lite::Regex;

use super::lines::Lines;
use super::mail::Part;
use super::pstore::Dumps;

const TAG: &str = "test_psrwlock: ";

/// How a run begins once a mailer has made it quoted-printable.
const MAILED_BEGIN: &str = "begin format=3D";
/// How many mails may be wrapped around a log.
const DEEPEST_MAIL: usize = 4;

/// How many bytes of a line are read, from the module's name on. The kernel prints fewer.
const LONGEST_MESSAGE: usize = 1024;
/// How many lines of pstore may wait to be put in order. It has room for far fewer.
const MOST_IN_PSTORE: usize = 20_000;

/// A terminal's control sequences, a window title among them. Raw, or as `cat -v` shows them.
const ESCAPE: &str = r"(\x1b|\^\[)(\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*\x07?|[()].|.)";

/// What stands in a log where messages were lost, or the machine started again.
const GAPS: [&str; 6] = [
    "printk messages dropped",
    " kernel messages",
    "/dev/kmsg buffer overrun",
    "Linux version ",
    "-- Boot ",
    "-- Reboot --",
];

/// A line of a file.
#[derive(Clone, Default)]
pub struct Place {
    /// Empty if the report has only one file.
    file: Arc<str>,
    line: usize,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.file {
            "" => write!(f, "line {}", self.line),
            file => write!(f, "line {} of {file}", self.line),
        }
    }
}

/// A message of the module.
pub struct Message {
    pub place: Place,
    /// What follows the module's name.
    pub text: String,
    /// Whether the log admits to a gap between the message before and this one.
    pub after_gap: bool,
}

/// What takes the messages, in the order in which they were logged.
pub type Sink<'a> = &'a mut dyn FnMut(Message) -> Result<()>;

/// Goes through files. One continues another, as the files of a rotated log do.
pub struct Scanner<'a> {
    sink: Sink<'a>,
    name: Finder<'static>,
    gaps: [Finder<'static>; GAPS.len()],
    escape: Regex,
    dumps: Dumps,
    in_pstore: usize,
    after_gap: bool,
    found: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(sink: Sink<'a>) -> Self {
        Self {
            sink,
            name: Finder::new("test_psrwlock"),
            gaps: GAPS.map(Finder::new),
            escape: Regex::new(ESCAPE).expect("the pattern is a constant"),
            dumps: Dumps::default(),
            in_pstore: 0,
            after_gap: false,
            found: 0,
        }
    }

    /// Reads `input`, which places call `file`, and returns whether it had any message.
    pub fn scan(&mut self, file: &str, input: impl Read) -> Result<bool> {
        let before = self.found;
        self.scan_lines(&file.into(), Lines::open(input)?, 0)?;
        self.dumps.end_part();
        Ok(self.found > before)
    }

    /// Hands over the messages that had to wait for the last file.
    pub fn finish(self) -> Result<()> {
        let messages = self.dumps.into_messages();
        messages.into_iter().try_for_each(self.sink)
    }

    fn scan_lines(&mut self, file: &Arc<str>, mut lines: Lines<'_>, depth: usize) -> Result<()> {
        let mut mail: Option<Part> = None;
        while let Some((line, bytes)) = lines.next()? {
            if let Some(mut part) = mail.take() {
                if part.add(bytes)? {
                    mail = Some(part);
                    continue;
                }
                self.scan_mail(file, part, depth)?;
            }
            // A log can be huge, and hardly any of it is ours.
            let Some(text) = self.message_in(bytes) else {
                self.after_gap |= self.gaps.iter().any(|gap| gap.find(bytes).is_some());
                self.in_pstore += usize::from(self.dumps.begin_part(bytes));
                self.check_pstore()?;
                mail = Part::after_header(line, bytes)?;
                continue;
            };
            if text.starts_with(MAILED_BEGIN) {
                mail.insert(Part::without_headers(line)?).add(bytes)?;
            } else {
                let file = file.clone();
                self.deliver(Place { file, line }, text)?;
            }
        }
        mail.map_or(Ok(()), |part| self.scan_mail(file, part, depth))
    }

    fn scan_mail(&mut self, file: &Arc<str>, part: Part, depth: usize) -> Result<()> {
        let (file, line) = (file.clone(), part.line);
        let name = format!("the text that is encoded from {}", Place { file, line });
        ensure!(depth < DEEPEST_MAIL, "it is encoded too many times");
        let lines = Lines::open(part.finish()?);
        let scanned = lines.and_then(|it| self.scan_lines(&name.as_str().into(), it, depth + 1));
        scanned.with_context(|| format!("the mail's part at line {line}"))
    }

    fn message_in(&self, line: &[u8]) -> Option<String> {
        let at = self.name.find(line)?;
        let near = &line[at.saturating_sub(128)..line.len().min(at + LONGEST_MESSAGE)];
        // Word processors and web pages put in no-break spaces.
        let text = String::from_utf8_lossy(near).replace('\u{a0}', " ");
        match text.contains('\x1b') || text.contains('^') {
            true => untag(&self.escape.replace_all(&text, "")),
            false => untag(&text),
        }
    }

    fn deliver(&mut self, place: Place, text: String) -> Result<()> {
        let message = Message {
            place,
            text,
            after_gap: mem::take(&mut self.after_gap),
        };
        self.found += 1;
        let Some(part) = self.dumps.open_part() else {
            return (self.sink)(message);
        };
        part.push(message);
        self.in_pstore += 1;
        self.check_pstore()
    }

    fn check_pstore(&self) -> Result<()> {
        ensure!(
            self.in_pstore <= MOST_IN_PSTORE,
            "more than {MOST_IN_PSTORE} of the module's lines follow a heading of pstore: keep \
             pstore's records and other logs in separate files"
        );
        Ok(())
    }
}

/// The message in `line`. What precedes the tag is a time, a level, a host or the like.
fn untag(line: &str) -> Option<String> {
    let (before, text) = line.split_once(TAG)?;
    if before.ends_with(|c: char| c.is_alphanumeric() || c == '_') {
        return None;
    }
    // In JSON the message is a string. It holds nothing that needs escaping.
    let quoted = text.split_once('"').filter(|_| before.ends_with('"'));
    let text = quoted.map_or(text, |(text, _)| text);
    Some(text.split_whitespace().collect::<Vec<_>>().join(" "))
}
