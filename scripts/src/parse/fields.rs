// SPDX-License-Identifier: GPL-2.0

//! Named values in text, such as `key=value`.

use std::str::FromStr;

use anyhow::{Context, Result};

/// The names and values in some text, in order. Whatever else it holds is passed over.
pub struct Fields<'a> {
    text: &'a str,
    pairs: Vec<(&'a str, &'a str)>,
}

impl<'a> Fields<'a> {
    /// The words of the form `name=value`.
    pub fn words(text: &'a str) -> Self {
        Self::new(text, text.split_whitespace(), '=')
    }

    /// The lines that have a name, the `sign` and a value, as in a Makefile or a file of `/proc`.
    pub fn lines(text: &'a str, sign: char) -> Self {
        Self::new(text, text.lines(), sign)
    }

    fn new(text: &'a str, items: impl Iterator<Item = &'a str>, sign: char) -> Self {
        let pairs = items.filter_map(|item| item.split_once(sign));
        let pairs = pairs.map(|(name, value)| (name.trim(), value.trim()));
        Self {
            text,
            pairs: pairs.collect(),
        }
    }

    /// Every name, with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&'a str, &'a str)> + '_ {
        self.pairs.iter().copied()
    }

    /// The first value called `name`, as it was written.
    pub fn text(&self, name: &str) -> Result<&'a str> {
        let value = self.iter().find(|it| it.0 == name).map(|it| it.1);
        value.with_context(|| format!("there is no {name} in \"{:.200}\"", self.text.trim()))
    }

    /// The first value called `name`, which must be a number.
    pub fn number<T: FromStr>(&self, name: &str) -> Result<T> {
        let value = self.text(name)?;
        let number = value.parse().ok();
        number.with_context(|| format!("{name} is {value:?}, but should be a number"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_name_finds_a_value() {
        let fields = Fields::words("run: cpu_ns=1 ns=2\nrow=x ns=3");
        assert_eq!(fields.number::<u32>("ns").unwrap(), 2);
        let error = |name| fields.number::<u32>(name).unwrap_err().to_string();
        assert!(error("s").starts_with("there is no s in \"run: cpu_ns=1"));
        assert_eq!(error("row"), "row is \"x\", but should be a number");
    }

    #[test]
    fn a_line_may_have_spaces_and_further_signs() {
        let fields = Fields::lines("model\t: 1\nmodel name\t: A: B\n", ':');
        assert_eq!(fields.text("model name").unwrap(), "A: B");
    }
}
