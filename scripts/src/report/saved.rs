// SPDX-License-Identifier: GPL-2.0

//! Finds the module's name in a log, however it was saved, and gathers the text that follows it.

use std::io::Read;
use std::mem;
use std::sync::Arc;

use anyhow::{ensure, Context, Result};
use memchr::memmem::Finder;

use super::escapes;
use super::lines::Lines;
use super::mail::Part;
use super::message::{Message, Piece, Place};
use super::pstore::{self, Dumps};

const NAME: &str = "test_psrwlock";
/// One of these stays whole wherever a fold or an escape breaks the name.
const HINTS: [&str; 2] = ["psr", "wlock"];
/// Over how many lines a message may be folded.
const MOST_PIECES: usize = 12;
/// How many bytes of each are read. The kernel prints fewer.
const LONGEST_PIECE: usize = 512;
/// What a mailer may put before a folded line, even if the first part has none.
const QUOTES: [char; 2] = [' ', '>'];

/// How a run begins once a mailer has made it quoted-printable.
const MAILED_BEGIN: &str = "format=3D";
/// How many mails may be wrapped around a log.
const DEEPEST_MAIL: usize = 4;

/// What stands in a log where messages were lost, or the machine started again.
const GAPS: [&str; 6] = [
    "printk messages dropped",
    " kernel messages",
    "/dev/kmsg buffer overrun",
    "Linux version ",
    "-- Boot ",
    "-- Reboot --",
];

/// What takes the messages, in the order in which they were logged.
pub type Sink<'a> = &'a mut dyn FnMut(Message) -> Result<()>;

/// Goes through files. One continues another, as the files of a rotated log do.
pub struct Scanner<'a> {
    sink: Sink<'a>,
    hints: [Finder<'static>; HINTS.len()],
    gaps: [Finder<'static>; GAPS.len()],
    dumps: Dumps,
    after_gap: bool,
    /// The line before, in which the name may begin.
    last: String,
    /// What preceded the last name in its line, unless that was another message.
    margin: String,
    /// The message whose name came last, and what has followed so far.
    open: Option<(Message, Vec<Piece>)>,
    found: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(sink: Sink<'a>) -> Self {
        Self {
            sink,
            hints: HINTS.map(Finder::new),
            gaps: GAPS.map(Finder::new),
            dumps: Dumps::default(),
            after_gap: false,
            last: String::new(),
            margin: String::new(),
            open: None,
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
        let mut passed_over = Vec::new();
        while let Some((line, bytes)) = lines.next()? {
            if let Some(mut part) = mail.take() {
                if part.add(bytes)? {
                    mail = Some(part);
                    continue;
                }
                self.scan_mail(file, part, depth)?;
            }
            self.after_gap |= self.gaps.iter().any(|gap| gap.find(bytes).is_some());
            if let Some((dump, number)) = pstore::heading(bytes) {
                self.close()?;
                self.dumps.begin_part(dump, number)?;
            }
            mail = Part::after_header(line, bytes)?;

            // A log can be huge, and hardly any of it is ours.
            let follows_a_hint = passed_over.is_empty() && self.last.contains(HINTS[0]);
            let has_a_hint = self.hints.iter().any(|it| it.find(bytes).is_some());
            if self.open.is_none() && !has_a_hint && !follows_a_hint {
                bytes.clone_into(&mut passed_over);
                continue;
            }
            let text = escapes::undo(bytes);
            if text.contains(NAME) && text.contains(MAILED_BEGIN) {
                mail.insert(Part::without_headers(line)?).add(bytes)?;
                continue;
            }
            if !passed_over.is_empty() {
                self.last = escapes::undo(&mem::take(&mut passed_over));
            }
            let (file, is_one) = (file.clone(), !text.contains('\n'));
            let place = Place { file, line };
            for text in text.lines() {
                self.add(&place, text, if is_one { bytes.len() } else { text.len() })?;
            }
        }
        self.close()?;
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

    /// Adds a `line` of plain ASCII, which holds any number of messages or continues one.
    fn add(&mut self, place: &Place, line: &str, width: usize) -> Result<()> {
        let mut line = line.trim_start_matches(QUOTES).trim_end();
        if !line.contains(NAME) {
            line = without_margin(line, &self.margin);
        }
        if line.is_empty() {
            return Ok(());
        }
        let last = mem::replace(&mut self.last, line.into());
        let (both, mut from) = (format!("{last}{line}"), last.len());
        for (at, _) in both.match_indices(NAME) {
            let in_a_word = both[..at].ends_with(|it: char| it.is_alphabetic() || it == '_');
            if at + NAME.len() <= last.len() || in_a_word && at != last.len() {
                continue;
            }
            let before = &both[from.min(at)..at];
            before.clone_into(&mut self.margin);
            self.extend(&format!("{before}\0"), width)?;
            self.close()?;
            let mut message = Message::default();
            message.place = place.clone();
            message.stamp = before.matches(char::is_numeric).take(64).collect();
            message.after_gap = self.after_gap;
            self.open = Some((message, Vec::new()));
            self.after_gap = false;
            from = at + NAME.len();
        }
        self.extend(&both[from..], width)
    }

    fn extend(&mut self, text: &str, width: usize) -> Result<()> {
        let Some((_, pieces)) = &mut self.open else {
            return Ok(());
        };
        let text = text[..text.len().min(LONGEST_PIECE)].into();
        pieces.push(Piece { text, width });
        match pieces.len() {
            MOST_PIECES => self.close(),
            _ => Ok(()),
        }
    }

    fn close(&mut self) -> Result<()> {
        let Some((mut message, pieces)) = self.open.take() else {
            return Ok(());
        };
        if !message.read(&pieces) {
            self.after_gap |= message.after_gap;
            return Ok(());
        }
        if message.shares_a_line {
            self.margin.clear();
        }
        self.found += 1;
        self.dumps.keep(message)?.map_or(Ok(()), &mut self.sink)
    }
}

/// `line` without the start that it shares with `margin`, in which only digits may differ.
fn without_margin<'t>(line: &'t str, margin: &str) -> &'t str {
    let is_alike = |(a, b): &(u8, u8)| a == b || a.is_ascii_digit() && b.is_ascii_digit();
    let shared = line
        .bytes()
        .zip(margin.bytes())
        .take_while(is_alike)
        .count();
    // A bracket or part of a word may as well be the message's own.
    let margin =
        line[..shared].trim_end_matches(|it: char| "[_".contains(it) || it.is_alphanumeric());
    line[margin.len()..].trim_start()
}
