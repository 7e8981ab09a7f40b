// SPDX-License-Identifier: GPL-2.0

//! Runs suites of tests, and counts the tests in them. The files beside this one are what several
//! suites share.

pub mod compile;
pub mod examples;
pub mod make;
pub mod parameters;

use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{anyhow, ensure, Result};
use psrwlock_tool::guest::Guest;
use psrwlock_tool::host::workspace::Workspace;
use psrwlock_tool::kernel::Kernel;
use psrwlock_tool::modules::Modules;
use psrwlock_tool::parse::results::{self, Status};

/// No `cargo test` may take longer, compiling included.
const CARGO_LIMIT: Duration = Duration::from_secs(3600);

/// How much to run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tier {
    /// `make test`.
    Quick,
    /// `make test-all`.
    All,
}

/// A named group of tests.
#[derive(Clone, Copy)]
pub struct Suite {
    name: &'static str,
    tier: Tier,
    needs_kernel: bool,
    run: Run,
}

type Run = fn(&mut Tests<'_>) -> Result<()>;

impl Suite {
    /// A suite that is part of `tier` and of those above. An error from `run` is one failure.
    pub const fn new(name: &'static str, tier: Tier, run: Run) -> Self {
        Self {
            name,
            tier,
            needs_kernel: true,
            run,
        }
    }

    /// The same for one that has no kernel to wait for.
    pub const fn without_kernel(name: &'static str, tier: Tier, run: Run) -> Self {
        Self {
            needs_kernel: false,
            ..Self::new(name, tier, run)
        }
    }

    /// What to sort suites by, so that the first results come soon.
    pub fn turn(&self) -> (Tier, bool) {
        (self.tier, self.needs_kernel)
    }
}

#[derive(Debug, Default, PartialEq)]
struct Tally {
    passed: usize,
    failed: Vec<String>,
    skipped: usize,
}

/// What a suite runs its tests through.
pub struct Tests<'a> {
    /// The workspace.
    pub ws: &'a Workspace,
    /// The tier that was asked for. A quick suite may do more in [`Tier::All`].
    pub tier: Tier,
    suite: &'a str,
    filters: Vec<&'a str>,
    tally: &'a mut Tally,
}

impl Tests<'_> {
    /// Whether the filter lets the test called `name` run.
    ///
    /// Tests that are reported as `name/…` run together, so to ask for one is to ask for all.
    pub fn wants(&self, name: &str) -> bool {
        let group = format!("{name}/");
        let chooses = |filter: &&str| name.contains(filter) || filter.starts_with(&group);
        self.filters.iter().any(chooses)
    }

    /// What follows `name/` in the filter, if that is all that it asks of the group `name`.
    pub fn wanted_part(&self, name: &str) -> Option<&str> {
        match self.filters[..] {
            [filter] => filter.strip_prefix(name)?.strip_prefix('/'),
            _ => None,
        }
    }

    /// Runs one test, unless it is filtered out.
    pub fn case(&mut self, name: &str, test: impl FnOnce() -> Result<()>) {
        if self.wants(name) {
            self.record(name, test());
        }
    }

    /// The same for a test that only [`Tier::All`] has time for.
    pub fn slow_case(&mut self, name: &str, test: impl FnOnce() -> Result<()>) {
        if self.tier == Tier::All {
            self.case(name, test);
        }
    }

    /// Counts a test that has run.
    pub fn record(&mut self, name: &str, result: Result<()>) {
        match result {
            Ok(()) => self.count(name, Status::Passed),
            Err(error) => {
                self.count(name, Status::Failed);
                for line in format!("{error:#}").lines() {
                    println!("      {line}");
                }
            }
        }
    }

    /// Counts a test that ended with `status`.
    pub fn count(&mut self, name: &str, status: Status) {
        let name = format!("{}/{name}", self.suite);
        match status {
            Status::Passed => {
                println!("ok    {name}");
                self.tally.passed += 1;
            }
            Status::Skipped => {
                println!("skip  {name}");
                self.tally.skipped += 1;
            }
            Status::Failed => {
                println!("FAIL  {name}");
                self.tally.failed.push(name);
            }
        }
    }

    /// Boots `guest`, and counts each KTAP case in its log and in its output.
    ///
    /// A fault of the guest, or a log without any case, is a further failure called `name`.
    pub fn ktap(&mut self, name: &str, guest: &Guest<'_>) -> Result<()> {
        if !self.wants(name) {
            return Ok(());
        }
        let mut outcome = guest.attempt()?;
        let cases = [
            results::ktap(&outcome.dmesg),
            results::ktap(&outcome.output),
        ]
        .concat();
        if cases.is_empty() {
            outcome.faults.push("it printed no KTAP result".into());
        }
        for (case, status) in cases {
            self.count(&format!("{name}/{case}"), status);
            if status == Status::Failed {
                outcome.faults.push(format!("{case} failed"));
            }
        }
        if let Err(error) = guest.check(&outcome) {
            self.record(name, Err(error));
        }
        Ok(())
    }

    /// Builds the KUnit `module` for `kernel`, and counts its cases in a guest that loads it. `equip`
    /// adds what else that guest needs.
    pub fn kunit(
        &mut self,
        name: &str,
        kernel: &Kernel,
        module: &str,
        equip: impl FnOnce(Guest<'_>) -> Guest<'_>,
    ) -> Result<()> {
        if !self.wants(name) {
            return Ok(());
        }
        let modules = Modules::build(kernel, &[module])?;
        let guest = modules.guest(&format!("{} {name}", self.suite));
        let guest = guest.limit_secs(600).insmod(&modules.path(module), "");
        self.ktap(name, &equip(guest))
    }

    /// Runs `command`, a `cargo test` with no `--` in it, and counts each of its tests.
    pub fn cargo(&mut self, command: &mut Command) -> Result<()> {
        command.args(["--no-fail-fast", "--"]);
        if self.tier == Tier::All {
            command.arg("--include-ignored");
        }
        let step = self.ws.step(&format!("cargo test {}", self.suite));
        let step = step.limit(CARGO_LIMIT);
        let finished = step.attempt(command.args(&self.filters))?;
        for (name, status) in results::cargo(&finished.output) {
            self.count(&name, status);
        }
        finished.check()
    }
}

impl Tally {
    fn total(&self) -> usize {
        self.passed + self.failed.len() + self.skipped
    }
}

/// Runs the suites of `tier`, prints the totals last, and returns whether all is well.
///
/// If `only` is not empty it chooses instead, with words like `suite` and `suite/part-of-a-name`.
pub fn run(ws: &Workspace, suites: &[Suite], tier: Tier, only: &str) -> Result<bool> {
    let tally = run_suites(ws, suites, tier, only)?;
    for name in &tally.failed {
        println!("failed: {name}");
    }
    let skipped = match tally.skipped {
        0 => String::new(),
        count => format!(", {count} skipped"),
    };
    let (passed, failed) = (tally.passed, tally.failed.len());
    println!("{passed} passed, {failed} failed{skipped}");
    Ok(failed == 0)
}

fn run_suites(ws: &Workspace, suites: &[Suite], tier: Tier, only: &str) -> Result<Tally> {
    let words = only.split([',', ' ']).filter(|word| !word.is_empty());
    let chosen: Vec<_> = words
        .map(|it| it.split_once('/').unwrap_or((it, "")))
        .collect();
    let names: Vec<_> = suites.iter().map(|suite| suite.name).collect();
    for (name, _) in &chosen {
        let all = names.join(", ");
        ensure!(
            names.contains(name),
            "no suite is called {name:?}: there are {all}"
        );
    }

    let mut tally = Tally::default();
    for suite in suites {
        let filters = chosen.iter().filter(|(name, _)| *name == suite.name);
        let mut filters: Vec<_> = filters.map(|(_, filter)| *filter).collect();
        if chosen.is_empty() && suite.tier <= tier {
            filters.push("");
        }
        if filters.is_empty() {
            continue;
        }
        let (start, before) = (Instant::now(), tally.total());
        let mut tests = Tests {
            ws,
            tier,
            suite: suite.name,
            filters,
            tally: &mut tally,
        };
        match (suite.run)(&mut tests) {
            Err(error) => tests.record("(suite)", Err(error)),
            Ok(()) if tests.tally.total() == before => {
                tests.record("(suite)", Err(anyhow!("no test ran")));
            }
            Ok(()) => {}
        }
        println!("      {} took {} s", suite.name, start.elapsed().as_secs());
    }
    Ok(tally)
}

#[cfg(test)]
mod tests {
    use anyhow::bail;
    use tempfile::TempDir;

    use super::*;

    const SUITES: &[Suite] = &[
        Suite::new("fast", Tier::Quick, |tests| {
            tests.case("good", || Ok(()));
            tests.case("bad", || bail!("no"));
            Ok(())
        }),
        Suite::new("slow", Tier::All, |_| bail!("no kernel")),
    ];

    fn tally(tier: Tier, only: &str) -> Result<(usize, String)> {
        let dir = TempDir::new()?;
        let ws = Workspace::in_dir(dir.path())?;
        run_suites(&ws, SUITES, tier, only).map(|it| (it.passed, it.failed.join(" ")))
    }

    #[test]
    fn the_tier_chooses_the_suites() {
        assert_eq!(tally(Tier::Quick, "").unwrap(), (1, "fast/bad".into()));
        assert_eq!(tally(Tier::All, "").unwrap().1, "fast/bad slow/(suite)");
    }

    #[test]
    fn a_filter_chooses_suites_and_cases() {
        assert_eq!(tally(Tier::Quick, "fast/goo").unwrap(), (1, "".into()));
        assert_eq!(tally(Tier::Quick, "slow").unwrap().1, "slow/(suite)");
    }

    #[test]
    fn the_name_of_a_member_chooses_its_group() {
        assert_eq!(tally(Tier::Quick, "fast/good/a.b").unwrap(), (1, "".into()));
    }

    #[test]
    fn a_filter_that_matches_nothing_does_not_pass() {
        assert_eq!(tally(Tier::Quick, "fast/typo").unwrap().1, "fast/(suite)");
        assert!(tally(Tier::Quick, "typo").is_err());
    }
}
