// SPDX-License-Identifier: GPL-2.0

//! Breaks the lock in one place at a time, and requires the model's checks to notice.

mod c;
mod model;
mod rust;
mod site;

use anyhow::{ensure, Context, Result};
use model::Model;
use std::collections::BTreeSet;
use std::path::Path;
use std::{env, fs};

const USAGE: &str = "usage: psrwlock-mutants EMPTY-DIRECTORY [PART-OF-A-NAME]...";

/// The mutants that `text` gives a reason for: an indented one, under one or more names.
fn explained(text: &str) -> Result<BTreeSet<&str>> {
    let mut names = BTreeSet::new();
    for entry in text.split("\n\n").filter(|entry| !entry.starts_with('#')) {
        let is_reason = |line: &str| line.starts_with(char::is_whitespace);
        ensure!(
            entry.lines().last().is_some_and(is_reason),
            "no reason under {entry}"
        );
        names.extend(entry.lines().filter(|line| !is_reason(line)));
    }
    Ok(names)
}

/// For each of `count` mutants, the checks that reach it. They must all pass without one.
fn coverage<'a>(model: &Model, checks: &'a str, count: usize) -> Result<Vec<Vec<&'a str>>> {
    let mut coverage = vec![Vec::new(); count];
    for check in checks.lines() {
        let (passed, output) = model.run(None, &["--smoke", check])?;
        ensure!(passed, "{check} fails without any mutant");
        for number in output
            .lines()
            .filter_map(|line| line.strip_prefix("reached "))
        {
            coverage[number.parse::<usize>()?].push(check);
        }
    }
    Ok(coverage)
}

/// The failure that mutant `number` causes in `checks`, if any.
fn failure(
    model: &Model,
    number: usize,
    depth: &[&str],
    checks: &[&str],
) -> Result<Option<String>> {
    if checks.is_empty() {
        return Ok(None);
    }
    let (passed, output) = model.run(Some(number), &[depth, checks].concat())?;
    let report = output.lines().find_map(|line| line.strip_prefix("FAIL "));
    Ok((!passed).then(|| report.unwrap_or("a crash").to_owned()))
}

fn main() -> Result<()> {
    let args = Vec::from_iter(env::args().skip(1));
    let (scratch, only) = args.split_first().context(USAGE)?;
    let is_empty = fs::read_dir(scratch).is_ok_and(|mut dir| dir.next().is_none());
    ensure!(is_empty, "{scratch} is no empty directory\n{USAGE}");
    let is_wanted = |name: &str| only.is_empty() || only.iter().any(|part| name.contains(part));

    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let list = fs::read_to_string(here.join("survivors.txt")).context("survivors.txt")?;
    let mut stale = explained(&list)?;
    stale.retain(|name| is_wanted(name));

    let checkout = here.join("../../..").canonicalize()?;
    let (model, catalogue) = Model::build(&checkout, Path::new(scratch))?;
    let mutants = catalogue.0.iter().enumerate();
    let mutants = Vec::from_iter(mutants.filter(|(_, it)| is_wanted(&it.name)));
    ensure!(!mutants.is_empty(), "no mutant has {only:?} in its name");
    let checks = model.run(None, &["--list"])?.1;
    let coverage = coverage(&model, &checks, catalogue.0.len())?;

    let control = failure(
        &model,
        catalogue.0.len(),
        &["--smoke"],
        &Vec::from_iter(checks.lines()),
    )?;
    ensure!(
        control.is_none(),
        "a mutant that changes nothing is caught: {control:?}"
    );

    let is_caught = |number: usize, depth: &[&str]| -> Result<bool> {
        let report = failure(&model, number, depth, &coverage[number])?;
        let name = &catalogue.0[number].name;
        Ok(report
            .inspect(|by| println!("caught {name}\n    by {by}"))
            .is_some())
    };
    let (mut suspects, mut explained) = (Vec::new(), 0);
    for &(number, mutant) in &mutants {
        if is_caught(number, &["--smoke"])? {
            continue;
        }
        if stale.remove(&*mutant.name) {
            println!("explained {}", mutant.name);
            explained += 1;
        } else {
            println!("needs a closer look: {}", mutant.name);
            suspects.push((number, mutant));
        }
    }
    let mut unexplained = 0;
    for (number, mutant) in suspects {
        if !is_caught(number, &[])? {
            println!("SURVIVOR at line {} of {}", mutant.line, mutant.name);
            unexplained += 1;
        }
    }

    for name in &stale {
        println!("STALE in survivors.txt, as it is caught or gone: {name}");
    }
    println!("figure mutants {}", mutants.len());
    println!("figure caught {}", mutants.len() - explained - unexplained);
    println!("figure survivors_explained {}", explained);
    println!("figure survivors_unexplained {unexplained}");
    println!("figure reasons_stale {}", stale.len());
    Ok(())
}
