// SPDX-License-Identifier: GPL-2.0

//! Tells a message of the module from what a wrapper has put around it.
//!
//! A message starts after the module's name, and goes on, over any folds, until it matches the
//! grammar. Most then end with a word. One that ends with a number could have been folded or cut
//! inside that number, so it must end as the others of its run do.

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use super::grammar::{self, Line};

/// No word of the grammar is as long as this.
const LONGEST_WORD: usize = 32;

/// A line of a file.
#[derive(Clone, Default)]
pub struct Place {
    /// Empty if the report has only one file.
    pub(super) file: Arc<str>,
    pub(super) line: usize,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.file {
            "" => write!(f, "line {}", self.line),
            file => write!(f, "line {} of {file}", self.line),
        }
    }
}

/// A line that follows the module's name, or the rest of the line that has it.
pub struct Piece {
    /// It ends with a zero byte if the module's name comes again in that line.
    pub text: String,
    /// The length of the whole line in the file.
    pub width: usize,
}

/// What follows a message.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum End {
    Suffix(char),
    /// The line ends, and the next one is a number and nothing else.
    Number,
    Line,
}

/// One place at which a message may end.
struct Reading {
    text: String,
    end: End,
    /// How wide the line would be without the last fold.
    unfolded: usize,
}

/// A message of the module.
#[derive(Default)]
pub struct Message {
    pub place: Place,
    /// The digits that precede it in its line, which are mostly its time.
    pub stamp: String,
    /// Whether the log admits to a gap between the message before and this one.
    pub after_gap: bool,
    /// `None` if it is garbled, or no line of a run.
    pub kind: Option<Line>,
    /// Until [`settle`] has seen its run, this is the shortest that it could be.
    pub text: String,
    /// Whether it ends in the line in which the next one begins.
    pub shares_a_line: bool,
    width: usize,
    readings: Vec<Reading>,
}

impl Message {
    /// Takes the text from `pieces`. Returns false if the module was only mentioned there.
    pub fn read(&mut self, pieces: &[Piece]) -> bool {
        // A colon follows the name, or in Android's log a process id or a bracket.
        let is_filler = |it: char| !it.is_ascii_alphabetic() && it != '\0';
        let (mut joined, mut last_width) = (String::new(), 0);
        for (at, Piece { text, width }) in pieces.iter().enumerate() {
            joined += match joined.is_empty() {
                true => text.trim_start_matches(is_filler),
                false => text,
            };
            let unfolded = width + std::mem::replace(&mut last_width, *width);
            let Some((kind, found)) = grammar::parse(&joined) else {
                continue;
            };
            let text = found[0].to_owned();
            if self.readings.last().is_some_and(|it| it.text == text) {
                match joined.len() - text.len() {
                    0..LONGEST_WORD => continue,
                    _ => break,
                }
            }
            let is_number = |it: &Piece| it.text.bytes().all(|it| it.is_ascii_digit());
            let end = match joined[text.len()..].chars().next() {
                Some(next) => End::Suffix(next),
                None if pieces.get(at + 1).is_some_and(is_number) => End::Number,
                None => End::Line,
            };
            if self.kind.is_none() {
                (self.kind, self.text) = (Some(kind), text.clone());
                self.shares_a_line = joined.ends_with('\0');
            }
            self.readings.push(Reading {
                text,
                end,
                unfolded,
            });
            if !self.is_open_ended() {
                break;
            }
        }
        self.width = pieces[0].width;
        if self.kind.is_none() {
            let rest = pieces[0].text.trim_start_matches(is_filler);
            self.text = rest.trim_end_matches('\0').into();
        }
        self.kind.is_some() || pieces[0].text.starts_with(": ")
    }

    /// Whether it holds what a phase measured.
    pub fn is_figures(&self) -> bool {
        (Some(Line::Delay)..=Some(Line::Total)).contains(&self.kind)
    }

    /// The same for every copy of it, however that was wrapped.
    pub fn key(&self) -> String {
        self.text.replace(' ', "")
    }

    fn is_open_ended(&self) -> bool {
        matches!(self.kind, Some(Line::Begin | Line::Phases))
            || self.text.ends_with(|it: char| it.is_ascii_digit())
    }
}

/// Decides where each message of a `run` ends. One that something else runs into is garbled.
pub fn settle(run: &mut [Message]) {
    let known = || run.iter().filter(|it| it.kind.is_some());
    let closed = known().filter(|it| !it.is_open_ended() && it.kind != Some(Line::Verdict));
    let usual: HashSet<_> = closed.map(|it| it.readings[0].end).collect();
    let widest = known().map(|it| it.width).max().unwrap_or(0);
    let is_usual = |end| end == End::Line || usual.contains(&end);

    for message in run.iter_mut().filter(|it| it.is_open_ended()) {
        let Some((first, longer)) = message.readings.split_first() else {
            continue;
        };
        if first.end == End::Number && is_usual(End::Number) {
            continue;
        }
        // Nothing folds a line that is shorter than one which it leaves whole. But a parameter
        // speaks for itself.
        let adds_a_field = |it: &Reading| it.text.rfind('=') > first.text.rfind('=');
        let is_folded =
            |it: &&Reading| is_usual(it.end) && (it.unfolded >= widest || adds_a_field(it));
        let reading = longer.iter().rfind(is_folded).unwrap_or(first);
        message.text.clone_from(&reading.text);
        if matches!(reading.end, End::Suffix(next) if next != ' ') && !is_usual(reading.end) {
            message.kind = None;
        }
    }
}
