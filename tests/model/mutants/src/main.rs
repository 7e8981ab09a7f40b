// SPDX-License-Identifier: GPL-2.0

//! Breaks the lock in one place at a time, and requires the model's checks to notice.

mod c;
mod model;
mod reasons;
mod rust;
mod site;

use anyhow::{ensure, Context, Result};
use model::Model;
use std::path::Path;
use std::sync::{Mutex, OnceLock};
use std::{env, fs, thread};

const USAGE: &str = "usage: psrwlock-mutants EMPTY-DIRECTORY [PART-OF-A-NAME]...";

/// What `work` makes of each of `items`, on all CPUs.
fn in_parallel<T: Sync, R: Send + Sync>(
    items: &[T],
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let results = Vec::from_iter(items.iter().map(|_| OnceLock::new()));
    let jobs = Mutex::new(items.iter().zip(&results));
    let next = || jobs.lock().expect("no worker panics in here").next();
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some((item, result)) = next() {
                    result.get_or_init(|| work(item));
                }
            });
        }
    });
    results.into_iter().flat_map(OnceLock::into_inner).collect()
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
    let checkout = here.join("../../..").canonicalize()?;
    let listed = reasons::explained(&list, &checkout)?;

    let (model, catalogue) = Model::build(&checkout, Path::new(scratch))?;
    reasons::check_twins(&checkout, &catalogue)?;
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
    let (mut explained, mut suspects) = (Vec::new(), Vec::new());
    let lives = in_parallel(&mutants, |&(number, mutant)| {
        let lives = !is_caught(number, &["--smoke"])?;
        if lives {
            println!("passes within the small bounds: {}", mutant.name);
        }
        Ok(lives)
    })?;
    for (&(number, mutant), _) in mutants.iter().zip(lives).filter(|it| it.1) {
        match listed.contains(&*mutant.name) {
            true => explained.push(&*mutant.name),
            false => suspects.push((number, mutant)),
        }
    }
    let lives = in_parallel(&suspects, |&(number, mutant)| {
        let lives = !is_caught(number, &[])?;
        if lives {
            println!("SURVIVOR at line {} of {}", mutant.line, mutant.name);
        }
        Ok(lives)
    })?;
    let unexplained = lives.into_iter().filter(|&it| it).count();

    let is_stale = |name: &&str| is_wanted(name) && !explained.contains(name);
    let stale = Vec::from_iter(listed.into_iter().filter(is_stale));
    for name in &stale {
        println!("STALE in survivors.txt, as it is caught or gone: {name}");
    }
    let orderings = explained.iter().filter(|it| reasons::is_ordering(it));
    let (orderings, explained) = (orderings.count(), explained.len());
    println!("figure mutants {}", mutants.len());
    println!("figure caught {}", mutants.len() - explained - unexplained);
    println!("figure survivors_explained {explained}");
    println!("figure survivors_with_litmus_test {orderings}");
    println!("figure survivors_unexplained {unexplained}");
    println!("figure reasons_stale {}", stale.len());
    Ok(())
}
