// SPDX-License-Identifier: GPL-2.0

//! Reads the results of individual tests from KTAP and from `cargo test`.

use super::message;

/// How one test ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    /// It passed.
    Passed,
    /// It failed.
    Failed,
    /// It did not run.
    Skipped,
}

/// The tests in `log`, which may have timestamps and other lines in between.
///
/// Only the innermost tests count, unless their parent fails on its own. A plan that is not
/// fulfilled counts as a failure.
pub fn ktap(log: &str) -> Vec<(String, Status)> {
    let mut results: Vec<(String, Status)> = Vec::new();
    // For each open plan: its indentation, the results still to come, and its first result.
    let mut plans: Vec<(usize, usize, usize)> = Vec::new();
    let short = |left| (format!("{left} planned tests never ended"), Status::Failed);

    for line in log.lines().map(message) {
        let text = line.trim();
        let depth = line.len() - line.trim_start().len();
        let plan = text.strip_prefix("1..").and_then(|it| it.parse().ok());
        // The rounds of a test with parameters have a header, but no plan.
        let plan = plan.or(text.starts_with("KTAP version").then_some(0));
        let result = ktap_result(text);
        if plan.is_none() && result.is_none() {
            continue;
        }
        let mut children = results.len();
        let ends = |indent| indent > depth || (indent == depth && plan.is_some());
        while let Some((_, left, first)) = plans.pop_if(|plan| ends(plan.0)) {
            results.extend((left > 0).then(|| short(left)));
            children = first;
        }
        plans.extend(plan.map(|count| (depth, count, results.len())));

        let Some((name, status)) = result else {
            continue;
        };
        if let Some((_, left, _)) = plans.last_mut().filter(|plan| plan.0 == depth) {
            *left = left.saturating_sub(1);
        }
        let children = &mut results[children..];
        for (child, _) in children.iter_mut() {
            *child = format!("{name}.{child}");
        }
        let explained = children.iter().any(|child| child.1 == Status::Failed);
        if children.is_empty() || (status == Status::Failed && !explained) {
            results.push((name.to_owned(), status));
        }
    }
    let unfinished = plans.iter().filter(|plan| plan.1 > 0);
    results.extend(unfinished.map(|plan| short(plan.1)));
    results
}

fn ktap_result(line: &str) -> Option<(&str, Status)> {
    let (rest, status) = match line.strip_prefix("not ok ") {
        Some(rest) => (rest, Status::Failed),
        None => (line.strip_prefix("ok ")?, Status::Passed),
    };
    let (number, rest) = rest.split_once(' ').unwrap_or((rest, rest));
    number.parse::<u32>().ok()?;
    let (name, directive) = rest.split_once('#').unwrap_or((rest, ""));
    let skipped = status == Status::Passed && directive.trim().starts_with("SKIP");
    Some((name.trim(), if skipped { Status::Skipped } else { status }))
}

/// The tests in the output of `cargo test`.
pub fn cargo(log: &str) -> Vec<(String, Status)> {
    let result = |line: &str| {
        let (name, word) = line.strip_prefix("test ")?.split_once(" ... ")?;
        let status = match word.split([' ', ',']).next()? {
            "ok" => Status::Passed,
            "FAILED" => Status::Failed,
            "ignored" => Status::Skipped,
            _ => return None,
        };
        Some((name.to_owned(), status))
    };
    log.lines().filter_map(result).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn show(results: Vec<(String, Status)>) -> Vec<String> {
        let show = |(name, status)| format!("{name} {status:?}");
        results.into_iter().map(show).collect()
    }

    #[test]
    fn ktap_counts_cases_and_not_their_suite() {
        let log = "[  1.0] 1..1\n[  1.1]     1..3\n[  1.2]     ok 1 a\nnoise\n    not ok 2 b\n    \
                   ok 3 c # SKIP why\nnot ok 1 s\n";
        assert_eq!(show(ktap(log)), ["s.a Passed", "s.b Failed", "s.c Skipped"]);
    }

    #[test]
    fn the_rounds_of_a_ktap_case_bear_its_name() {
        let log = "KTAP version 1\n1..1\n  KTAP version 1\n  ok 1 x\n  not ok 2 y\nnot ok 1 a\n";
        assert_eq!(show(ktap(log)), ["a.x Passed", "a.y Failed"]);
    }

    #[test]
    fn a_ktap_suite_can_fail_on_its_own() {
        let log = "1..1\n    1..1\n    ok 1 a\nnot ok 1 s\n";
        assert_eq!(show(ktap(log)), ["s.a Passed", "s Failed"]);
    }

    #[test]
    fn ktap_that_is_cut_short_fails() {
        let expected = ["a Passed", "2 planned tests never ended Failed", "b Passed"];
        assert_eq!(show(ktap("1..3\nok 1 a\n1..1\nok 1 b\n")), expected);
        assert_eq!(show(ktap("1..3\nok 1 a\n")), expected[..2]);
    }

    #[test]
    fn cargo_tests_are_counted_one_by_one() {
        let log = "test a ... ok\ntest b ... FAILED\ntest c ... ignored, slow\ntest result: ok.\n";
        assert_eq!(show(cargo(log)), ["a Passed", "b Failed", "c Skipped"]);
    }
}
