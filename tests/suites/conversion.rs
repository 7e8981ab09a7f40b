// SPDX-License-Identifier: GPL-2.0

//! The script that converts `tasklist_lock`, on the sources of both series.

use std::path::Path;

use anyhow::Result;
use psrwlock_tool::host::cache::digest;
use psrwlock_tool::host::files;
use psrwlock_tool::kernel::source::{Series, Source};
use psrwlock_tool::kernel::tasklist::{self, script};
use psrwlock_tool::toolchain::Toolchain;

use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("conversion", Tier::All, run)];

/// The tests in `tests/tasklist/conversion.sh`.
const CASES: [&str; 8] = [
    "no_call_is_left",
    "twice_is_once",
    "an_old_conversion_is_updated",
    "the_series_applies",
    "the_series_has_a_page_torture_rows_and_a_cover_letter",
    "a_tree_without_documentation_is_converted",
    "an_unknown_use_is_refused",
    "a_strange_tree_is_refused",
];
const SAME_CODE: &str = "option_off_gives_the_same_code";

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    let toolchain = Toolchain::get(ws)?;
    toolchain.install(tasklist::PACKAGES)?;

    for series in [Series::Main, Series::LongTerm] {
        let name = |case: &str| format!("{}/{case}", series.number());
        let mut cases = CASES.iter().chain([&SAME_CODE]);
        if !cases.any(|case| tests.wants(&name(case))) {
            continue;
        }
        let source = Source::get(&toolchain, series)?;
        let scratch = ws.cache.scratch()?;
        let conversion = |case: &str| {
            let mut command = toolchain.command(script(ws, "conversion.sh"));
            command.arg(case).arg(&source.dir);
            let step = ws.step(&format!("conversion {}", name(case)));
            step.run(command.current_dir(scratch.path())).map(drop)
        };

        conversion("prepare")?;
        for case in CASES {
            tests.case(&name(case), || conversion(case));
        }
        tests.case(&name(SAME_CODE), || {
            same_code(&toolchain, &source, scratch.path())
        });
    }
    Ok(())
}

fn same_code(toolchain: &Toolchain, source: &Source, prepared: &Path) -> Result<()> {
    let ws = &toolchain.ws;
    let script = script(ws, "same_code.sh");
    let run = |action: &str, build: &Path| {
        let mut command = toolchain.command(&script);
        command.arg(action).arg(&source.dir).arg(build);
        let step = ws.step(&format!("{action} the users of tasklist_lock"));
        step.run(command.current_dir(prepared)).map(drop)
    };
    let name = format!("tasklist-users/{}", digest([&source.version]));
    let stamp = digest([files::read(&script)?]);
    let stock = ws.cache.entry(&name, &stamp, |dir| run("build", dir))?;
    run("compare", &stock.dir)
}
