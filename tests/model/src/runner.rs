// SPDX-License-Identifier: GPL-2.0

//! The command line. This is no `cargo test` since a failure cannot unwind through the C frames.

use crate::engine::Search;
use crate::machine::{self, trace, Tally};
use std::cell::{Cell, RefCell};
use std::fmt::Debug;
use std::process::{self, ExitCode};
use std::time::Instant;
use std::{env, panic};

const USAGE: &str =
    "usage: psrwlock-model [--smoke | --deep] [--seed=N] [--list] [NAME-OR-PART]...";

/// The exit status for a check that fails. Bad arguments give 2.
const FAILED: i32 = 1;

/// How hard to look.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Depth {
    /// For seconds: what each mutant meets first.
    Smoke,
    /// For `make test`.
    Quick,
    /// For `make test-all`.
    Deep,
}

/// A check's name, and the function that panics if it fails.
pub(crate) type Check = (&'static str, fn(&Run));

/// The run of one check.
pub(crate) struct Run {
    pub(crate) depth: Depth,
    pub(crate) seed: u64,
    tally: Cell<Tally>,
}

thread_local! {
    static CHECK: Cell<&'static str> = const { Cell::new("") };
    static EXPECTED: Cell<Option<&'static str>> = const { Cell::new(None) };
    /// What is being searched, for the report of a failure.
    static SUBJECT: RefCell<String> = RefCell::default();
}

impl Run {
    /// The one of three things that suits the depth.
    pub(crate) fn by_depth<T: Copy>(&self, things: [T; 3]) -> T {
        things[self.depth as usize]
    }

    /// As [`machine::explore`]. A failure's report shows `subject`.
    pub(crate) fn explore(
        &self,
        search: Search,
        subject: &dyn Debug,
        cast: impl Fn() + Send + Sync + 'static,
    ) -> Tally {
        SUBJECT.set(format!("{search:?}\n{subject:?}"));
        let (tally, mut total) = (machine::explore(search, cast), self.total());
        total += tally;
        self.tally.set(total);
        tally
    }

    /// What this check has seen so far.
    pub(crate) fn total(&self) -> Tally {
        self.tally.get()
    }
}

/// Runs `f`, which must panic with `message`.
pub(crate) fn expect_panic(message: &'static str, f: impl FnOnce()) {
    EXPECTED.set(Some(message));
    let panicked = panic::catch_unwind(panic::AssertUnwindSafe(f)).is_err();
    EXPECTED.take();
    assert!(panicked, "no panic with \"{message}\"");
}

/// Only once: the engines' coroutines put a filter in front of the hook that they find.
fn report_failures() {
    panic::set_hook(Box::new(|info| {
        let (name, expected) = (CHECK.get(), EXPECTED.get());
        if expected.is_some_and(|message| info.to_string().contains(message)) {
            return;
        }
        eprintln!("{}\n{}", trace::render(), SUBJECT.take());
        println!("FAIL {name}: {}", info.to_string().replace('\n', " "));
        process::exit(FAILED);
    }));
}

pub(crate) fn main(checks: &[Check]) -> ExitCode {
    let (mut depth, mut seed, mut list, mut names) = (Depth::Quick, 1, false, Vec::new());
    for arg in env::args().skip(1) {
        match (&*arg, arg.strip_prefix("--seed=").map(str::parse)) {
            ("--smoke", _) => depth = Depth::Smoke,
            ("--deep", _) => depth = Depth::Deep,
            ("--list", _) => list = true,
            (_, Some(Ok(number))) => seed = number,
            _ if checks.iter().any(|(name, _)| name.contains(&arg)) => names.push(arg),
            _ => {
                eprintln!("{arg} is neither an option nor part of a check's name\n{USAGE}");
                return ExitCode::from(2);
            }
        }
    }

    // A whole name means that check alone, although others may contain it.
    let is_whole = |part: &str| checks.iter().any(|&(name, _)| name == part);
    let means = |part: &str, name: &str| name == part || (name.contains(part) && !is_whole(part));

    report_failures();
    for &(name, check) in checks {
        if !names.is_empty() && !names.iter().any(|part| means(part, name)) {
            continue;
        }
        if list {
            println!("{name}");
            continue;
        }
        CHECK.set(name);
        let (start, tally) = (Instant::now(), Cell::default());
        let run = Run { depth, seed, tally };
        check(&run);
        let executions = run.total().executions;
        assert!(executions > 0, "it checked nothing");
        println!(
            "ok {name}: {executions} executions, {:.1?}",
            start.elapsed()
        );
    }
    ExitCode::SUCCESS
}
