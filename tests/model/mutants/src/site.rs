// SPDX-License-Identifier: GPL-2.0

//! Mutants as edits to a source file. All are made at once, each behind a switch of its own.

use std::ops::Range;

/// The mutants found so far. A mutant's number is its place here.
#[derive(Default)]
pub struct Catalogue(pub Vec<Mutant>);

pub struct Mutant {
    /// File, function and change. It has no line number, so that it outlives other edits.
    pub name: String,
    pub line: usize,
}

/// One file that is being mutated.
pub struct Editor<'a> {
    file: &'a str,
    pub text: &'a str,
    /// The function that the next mutant is in.
    pub function: String,
    catalogue: &'a mut Catalogue,
    /// Texts to go before and after ranges that nest, outermost first.
    wraps: Vec<(Range<usize>, String, String)>,
}

impl<'a> Editor<'a> {
    pub fn new(file: &'a str, text: &'a str, catalogue: &'a mut Catalogue) -> Self {
        Self {
            file,
            text,
            function: String::new(),
            catalogue,
            wraps: Vec::new(),
        }
    }

    /// Adds a mutant that does `change` to the code at `shown`, and returns its number.
    pub fn add(&mut self, change: &str, shown: Range<usize>) -> usize {
        let code = Vec::from_iter(self.text[shown.clone()].split_whitespace()).join(" ");
        let first = format!("{}: {}: {change}: {code}", self.file, self.function);
        let mut names = (1..).map(|nth| match nth {
            1 => first.clone(),
            _ => format!("{first} (#{nth})"),
        });
        let Catalogue(mutants) = self.catalogue;
        let name = names.find(|name| mutants.iter().all(|it| it.name != *name));
        mutants.push(Mutant {
            name: name.expect("the names never run out"),
            line: self.text[..shown.start].matches('\n').count() + 1,
        });
        mutants.len() - 1
    }

    pub fn wrap(&mut self, range: Range<usize>, before: String, after: &str) {
        self.wraps.push((range, before, after.to_owned()));
    }

    /// The file with every mutant in it.
    pub fn finish(self) -> String {
        let wraps = self.wraps.iter();
        let ends = wraps
            .clone()
            .rev()
            .map(|(range, _, after)| (range.end, after));
        let mut insertions =
            Vec::from_iter(ends.chain(wraps.map(|(range, before, _)| (range.start, before))));
        insertions.sort_by_key(|&(at, _)| at);

        let (mut text, mut copied) = (String::new(), 0);
        for (at, insertion) in insertions {
            text += &self.text[copied..at];
            text += insertion;
            copied = at;
        }
        text + &self.text[copied..]
    }
}
