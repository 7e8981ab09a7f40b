// SPDX-License-Identifier: GPL-2.0

//! Undoes the escapes and the markup of whatever has carried a line.
//!
//! The module prints none of `\ % # & < ^`, and only ASCII. So wherever one of those stands in its
//! lines, a wrapper has put it there, and there is no need to know which.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex_lite::{Captures, Regex};

/// How many wrappers may each have escaped a line.
const DEEPEST: usize = 4;

/// What an escape stands for, given the part of it that its pattern captures.
type Meaning = fn(&str) -> String;

const ESCAPES: [(&str, Meaning); 8] = [
    // A terminal's control sequences, a window title among them, and colours that lost their ESC.
    (
        r"(\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*\x07?|[()].|.)|(?:ESC)?\[\d[\d;]*m)",
        |_| String::new(),
    ),
    // HTML and XML. A tag that does more than style or link its text ends a line.
    (
        r"(?i:</?(a|b|i|u|em|strong|span|font|mark|code|wbr)\b[^<>]*>)",
        |_| String::new(),
    ),
    (r"</?([[:alpha:]][\w:]*)(?:\s[^<>]*)?/?>", |_| "\n".into()),
    (r"(&#?\w+;)", |it| {
        html_escape::decode_html_entities(it).into()
    }),
    // A character by its number: JSON, C and its like, URLs, and syslog.
    (r"(?:\\u00|\\x|%)([[:xdigit:]]{2})", |it| numbered(it, 16)),
    (r"[\\#]([01][0-7]{2})", |it| numbered(it, 8)),
    // A backslash before anything else, as in Markdown too, and the carets of `cat -v`.
    (r"\\([[:punct:] nrte]|$)", |it| match it {
        "n" | "r" => "\n".into(),
        "t" => " ".into(),
        "e" => "\x1b".into(),
        _ => it.into(),
    }),
    (r"\^([\[IM])", |it| char::from(it.as_bytes()[0] - 64).into()),
];

fn numbered(digits: &str, radix: u32) -> String {
    char::from(u8::from_str_radix(digits, radix).expect("the pattern has checked it")).into()
}

/// `line` without escapes, and with plain spaces. It may have become several lines.
pub fn undo(line: &[u8]) -> String {
    static ANY: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(&ESCAPES.map(|it| it.0).join("|")).expect("the patterns are constants")
    });
    let meaning = |found: &Captures<'_>| {
        let mut escapes = found.iter().skip(1).zip(ESCAPES);
        let meaning = escapes.find_map(|(part, (_, meaning))| Some(meaning(part?.as_str())));
        meaning.unwrap_or_default()
    };
    let mut text = String::from_utf8_lossy(line).into_owned();
    for _ in 0..DEEPEST {
        match ANY.replace_all(&text, meaning) {
            Cow::Owned(plainer) => text = plainer,
            Cow::Borrowed(_) => break,
        }
    }
    // A no-break space in an 8-bit encoding has become the replacement character.
    let plain = text.chars().filter_map(|it| match it {
        '\r' | '\n' => Some('\n'),
        _ if it.is_whitespace() || it == char::REPLACEMENT_CHARACTER => Some(' '),
        _ => it.is_ascii_graphic().then_some(it),
    });
    plain.collect()
}
