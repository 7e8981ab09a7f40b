// SPDX-License-Identifier: GPL-2.0

//! Reads what other programs print.

pub mod fields;
pub mod irqsoff;
pub mod results;

/// A line of the kernel's log without its timestamp, or the caller that `CONFIG_PRINTK_CALLER` adds.
pub fn message(line: &str) -> &str {
    fn after_field(text: &str) -> Option<&str> {
        let (field, rest) = text.strip_prefix('[')?.split_once(']')?;
        let number = field.trim_start().trim_start_matches(['T', 'C']);
        number.parse::<f64>().ok().map(|_| rest)
    }
    let Some(rest) = after_field(line) else {
        return line;
    };
    let rest = after_field(rest).unwrap_or(rest);
    rest.strip_prefix(' ').unwrap_or(rest)
}
