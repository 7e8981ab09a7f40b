// SPDX-License-Identifier: GPL-2.0

//! `survivors.txt`, and the litmus tests that it names.

use crate::site::Catalogue;
use anyhow::{ensure, Context, Result};
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

const LITMUS: &str = "tests/litmus";

/// Parts of the names of calls that wake a sleeper, or have an unlock do so.
const WAKEUPS: [&str; 3] = ["wake", ".call(", "clear_flag("];

/// The mutants that `text` gives a reason for: an indented one, under one or more names.
pub fn explained<'a>(text: &'a str, checkout: &Path) -> Result<BTreeSet<&'a str>> {
    let mut names = BTreeSet::new();
    for entry in text.split("\n\n").filter(|entry| !entry.starts_with('#')) {
        let is_reason = |line: &str| line.starts_with(char::is_whitespace);
        ensure!(
            entry.lines().last().is_some_and(is_reason),
            "no reason under {entry}"
        );
        let words = entry.split_whitespace();
        let tests = words.filter(|word| word.starts_with(LITMUS)).map(|path| {
            let path = path.trim_end_matches(['.', ',']);
            fs::read_to_string(checkout.join(path)).with_context(|| format!("cannot read {path}"))
        });
        let tests = tests.collect::<Result<String>>()?;
        for name in entry.lines().filter(|line| !is_reason(line)) {
            let dropped = name.split_once(": drop: ").map_or("", |it| it.1);
            ensure!(
                !WAKEUPS.iter().any(|part| dropped.contains(part)),
                "no reason excuses a dropped wakeup: {name}"
            );
            ensure!(
                !is_ordering(name) || twins(&tests).any(|twin| twin == name),
                "its reason must name a test in {LITMUS} that has a twin for {name}"
            );
            names.insert(name);
        }
    }
    Ok(names)
}

/// Fails if a litmus test has a twin for an ordering that is gone from the mutated files.
pub fn check_twins(checkout: &Path, catalogue: &Catalogue) -> Result<()> {
    for entry in fs::read_dir(checkout.join(LITMUS)).context(LITMUS)? {
        let path = entry?.path();
        // The stand-ins take the place of `rust/linux/`, so that has no mutants.
        for twin in twins(&fs::read_to_string(&path)?).filter(|it| !it.starts_with("linux/")) {
            ensure!(
                catalogue.0.iter().any(|mutant| mutant.name == twin),
                "{} names a mutant that does not exist: {twin}",
                path.display()
            );
        }
    }
    Ok(())
}

pub fn is_ordering(name: &str) -> bool {
    name.contains(": weaken to ") || name.contains(": drop: P::fence")
}

/// The mutants that the litmus test `text` has twins for.
fn twins(text: &str) -> impl Iterator<Item = &str> {
    let comments = text.lines().filter_map(|it| it.trim().strip_prefix("// "));
    comments.filter(|it| is_ordering(it))
}
