// SPDX-License-Identifier: GPL-2.0

//! Finds the mutants of a header that is written in the kernel's style.

use crate::site::Editor;
use std::ops::Range;

/// Parts of the names of calls that have no effect on the lock.
const IDLE_CALLS: [&str; 2] = ["_dep_", "might_sleep"];

pub fn mutate(mut editor: Editor<'_>) -> String {
    let text = editor.text;
    for (open, _) in text.match_indices('(') {
        let line = &text[text[..open].rfind('\n').map_or(0, |at| at + 1)..open];
        let name = line
            .rsplit(|it: char| it != '_' && !it.is_alphanumeric())
            .next();
        let name = name.unwrap_or_default();
        let call = open - name.len()..closing(text, open);

        if line.starts_with("static ") && !line.contains('(') {
            editor.function = name.to_owned();
        }
        let is_code = line.starts_with('\t') && !line.trim_start().starts_with(['*', '/']);
        let is_in_macro = text[open..]
            .lines()
            .next()
            .is_some_and(|it| it.ends_with('\\'));
        if !is_code || is_in_macro || IDLE_CALLS.iter().any(|idle| name.contains(idle)) {
            continue;
        }

        if line.ends_with("if ") {
            let test = call.start + 1..call.end - 1;
            let body = text[call.end..].lines().nth(1).unwrap_or_default();
            let is_braced = text[call.end..].starts_with(" {");
            if is_braced || !IDLE_CALLS.iter().any(|idle| body.contains(idle)) {
                let number = editor.add("assume false", test.clone());
                editor.wrap(test, format!("!mutant_is_on({number}) && ("), ")");
            }
        } else if !name.is_empty() && is_statement(text, &call) {
            let number = editor.add("drop", call.clone());
            editor.wrap(
                call.clone(),
                format!("mutant_is_on({number}) ? (void)0 : (void)("),
                ")",
            );
        }
        if let Some(stem) = name
            .strip_suffix("_acquire")
            .or(name.strip_suffix("_release"))
        {
            let number = editor.add("weaken to Relaxed", call.clone());
            editor.wrap(
                call.start..open,
                format!("(mutant_is_on({number}) ? {stem}_relaxed : "),
                ")",
            );
        }
    }
    format!(
        "_Bool mutant_is_on(unsigned long number); {}",
        editor.finish()
    )
}

/// The offset after the parenthesis that closes the one at `open`.
fn closing(text: &str, open: usize) -> usize {
    let mut depth = 0;
    let closes = |byte| {
        depth += i32::from(byte == b'(') - i32::from(byte == b')');
        depth == 0
    };
    text[open..]
        .bytes()
        .position(closes)
        .map_or(text.len(), |at| open + at + 1)
}

fn is_statement(text: &str, call: &Range<usize>) -> bool {
    let before = &text[..call.start];
    let continues = before.trim_end().ends_with(['=', '&', '|', '?', ':', ',']);
    before.ends_with('\t') && !continues && text[call.end..].starts_with(';')
}
