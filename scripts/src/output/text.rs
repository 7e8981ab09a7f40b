// SPDX-License-Identifier: GPL-2.0

//! Numbers and prose, as people like to read them.

use std::borrow::Cow;

use textwrap::{Options, WordSplitter};

/// `value` with commas between its thousands, and no zeros at the end of its fraction.
pub fn number(value: f64) -> String {
    let text = format!("{value:.6}");
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let mut text = format!("{whole}.{}", fraction.trim_end_matches('0'));
    for at in (1..whole.len()).rev().skip(2).step_by(3) {
        text.insert(at, ',');
    }
    text.trim_end_matches('.').to_owned()
}

/// `value` to three digits, or whole if it has more.
pub fn figure(value: f64) -> String {
    let scale = 10f64.powf((2.0 - value.log10().floor()).clamp(0.0, 3.0));
    number((value * scale).round() / scale)
}

/// Breaks `text` into lines of at most `columns` characters, between words.
pub fn wrap(text: &str, columns: usize) -> Vec<Cow<'_, str>> {
    let options = Options::new(columns).word_splitter(WordSplitter::NoHyphenation);
    textwrap::wrap(text, options.break_words(false))
}

/// `text` in indented lines.
pub fn paragraph(text: &str) -> String {
    let lines = wrap(text, 96).into_iter();
    lines.map(|line| format!("  {line}\n")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_grouped() {
        let numbers = [0.0, 0.1 + 0.2, 100.0, 1000.0, 1234567.5].map(number);
        assert_eq!(numbers, ["0", "0.3", "100", "1,000", "1,234,567.5"]);
    }
}
