// SPDX-License-Identifier: GPL-2.0

//! Finds the module's messages in a log, however it was saved.

use anyhow::{bail, Result};
use regex_lite::Regex;

const TAG: &str = "test_psrwlock: ";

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

/// Files that are not text: how each starts, and what to do about it.
const NOT_TEXT: [(&[u8], &str); 6] = [
    (b"\x1f\x8b", "unpack it with gunzip"),
    (b"\xfd7zXZ", "unpack it with unxz"),
    (b"\x28\xb5\x2f\xfd", "unpack it with unzstd"),
    (b"BZh9", "unpack it with bunzip2"),
    (b"PK\x03\x04", "unpack it with unzip"),
    (b"LPKSHHRH", "print it with journalctl --file"),
];

/// A message of the module.
pub struct Message {
    /// Its line in the file, from 1.
    pub line: usize,
    /// What follows the module's name.
    pub text: String,
    /// Whether the log admits to a gap between the message before and this one.
    pub after_gap: bool,
}

/// The module's messages in the file contents `saved`.
pub fn messages(saved: &[u8]) -> Result<Vec<Message>> {
    if let Some((_, cure)) = NOT_TEXT.iter().find(|it| saved.starts_with(it.0)) {
        bail!("the log is not text: {cure}");
    }
    let escape = Regex::new(ESCAPE)?;
    let mut messages: Vec<Message> = Vec::new();
    let mut after_gap = false;
    for (line, whole) in (1..).zip(decode(saved).lines()) {
        // A log can be huge, and hardly any of it is ours.
        if !whole.contains("test_psrwlock") {
            after_gap |= GAPS.iter().any(|gap| whole.contains(gap));
            continue;
        }
        let plain = escape.replace_all(whole, "");
        for text in plain.split('\r').filter_map(untag) {
            // With two consoles on one port, every line comes twice.
            if messages.last().is_none_or(|last| last.text != text) {
                messages.push(Message {
                    line,
                    text,
                    after_gap,
                });
                after_gap = false;
            }
        }
    }
    Ok(messages)
}

/// The module prints only ASCII, which is the same in every encoding once the zero bytes of UTF-16
/// and UTF-32 are gone. So this also reads a file that was appended to in another encoding.
fn decode(saved: &[u8]) -> String {
    let mut bytes = saved.to_vec();
    bytes.retain(|&byte| byte != 0);
    // Word processors and web pages put in no-break spaces.
    let text = String::from_utf8_lossy(&bytes).replace('\u{a0}', " ");
    if text.trim_end().contains('\n') {
        text
    } else {
        text.replace('\r', "\n")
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
