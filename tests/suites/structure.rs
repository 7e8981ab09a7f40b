// SPDX-License-Identifier: GPL-2.0

//! That the tool's folders stack, and that the Makefile and the programs agree on their options.

use anyhow::{ensure, Context, Result};
use clap::CommandFactory;
use psrwlock_tool::commands::{self, make};
use psrwlock_tool::host::files;
use psrwlock_tool::host::workspace::Workspace;
use regex_lite::Regex;

use crate::testing::make::{command, Expect};
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::without_kernel("structure", Tier::Quick, run)];

/// The modules of `scripts/src/`. Each may import only those before it.
const LAYERS: &str = "parse host output report toolchain kernel cargo modules guest commands";

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    tests.case("no_folder_imports_a_higher_one", || imports(ws));
    tests.case("targets_mk_is_up_to_date", || targets_mk(ws));
    tests.case("variables_reach_their_options", || variables(ws));
    tests.case("help_and_suggestions_need_no_cargo", || {
        let make = |line: &str| {
            let mut make = command(ws);
            make.arg("CARGO=absent").args(line.split(' '));
            ws.step("make without cargo").attempt(&mut make)
        };
        make("help")?.succeeded_with("MINUTES=10")?;
        make("tortrue")?.failed_with("Did you mean 'make torture'?")?;
        make("torture MINUTE=1")?.failed_with("Did you mean MINUTES?")
    });
    Ok(())
}

fn imports(ws: &Workspace) -> Result<()> {
    let height = |name: &str| LAYERS.split(' ').position(|it| it == name);
    let top = ws.checkout.join("scripts/src");
    let path = Regex::new(r"\b(crate::|(?:super::)+)(\w+|\{)")?;
    let mut upward = Vec::new();
    for file in files::list(&top, |it| it.ends_with("lib.rs") || it.ends_with("main.rs"))? {
        let name = file.to_string_lossy();
        let layer = name.split(['/', '.']).next().unwrap_or_default();
        let own = height(layer).with_context(|| format!("LAYERS lacks {layer}"))?;
        let depth = name.trim_end_matches("/mod.rs").split('/').count();
        let text = files::read(&top.join(&file))?;
        // A link in a comment is no import.
        let code = text.lines().filter(|it| !it.trim_start().starts_with("//"));
        for found in code.flat_map(|line| path.captures_iter(line)) {
            let from_top = &found[1] == "crate::" || found[1] == "super::".repeat(depth);
            // A group in braces could hide any folder.
            if from_top && (&found[2] == "{" || height(&found[2]) > Some(own)) {
                upward.push(format!("{name} uses {}", &found[0]));
            }
        }
    }
    ensure!(upward.is_empty(), "{}", upward.join("\n"));
    Ok(())
}

fn programs() -> [clap::Command; 2] {
    [commands::Command::command(), crate::Command::command()]
}

fn targets_mk(ws: &Workspace) -> Result<()> {
    let fresh = make::targets_mk(&programs());
    files::write(&ws.out().join("targets.mk"), &fresh)?;
    ensure!(
        files::read(&ws.checkout.join("scripts/targets.mk"))? == fresh,
        "the options have changed. Cure: cp out/targets.mk scripts/"
    );
    Ok(())
}

/// A target, a variable, the option that it sets, and the value that the option must get.
const VARIABLES: &[(&str, &str, &str, &str)] = &[
    ("bench", "ONLY=size,busy", "only", "size busy"),
    ("bench", "BUSY=crowd", "busy", "crowd"),
    ("demo", "KDIR=~/x", "kdir", "~/x"),
    ("demo", "LLVM=1", "kbuild", "LLVM=1"),
    ("mutants", "ONLY=weaken", "only", "weaken"),
    ("run", "ARGS_a-b=x=1", "args_for", "a-b=x=1"),
    ("run", "CMD=a \"$b\"\n'$(c)' #", "cmd", "a \"$b\"\n'$(c)' #"),
    ("run", "CPUS=", "cpus", "2"),
    ("scale", "ARGS=--drain --map=x", "args", "--drain --map=x"),
    ("tasklist", "ONLY=storm", "only", "storm"),
    ("test-all", "ONLY=a/b c", "only", "a/b c"),
    ("torture", "MINUTES=3", "minutes", "3"),
    ("torture", "TMPDIR=/tmp", "minutes", "7"),
];

/// A script stands in for cargo, and gives back what the program would have got.
fn variables(ws: &Workspace) -> Result<()> {
    let dir = ws.cache.scratch()?;
    let cargo = dir.path().join("cargo");
    files::write_script(&cargo, "#!/bin/sh\nprintf '%s\\0' \"$@\" >\"$0.words\"\n")?;
    for &(target, variable, option, wanted) in VARIABLES {
        let mut make = command(ws);
        make.env("MINUTES", "7").env("CC", "unused");
        make.arg(format!("CARGO={}", cargo.display()));
        ws.step("make").run(make.args([target, variable]))?;

        let words = files::read(&cargo.with_extension("words"))?;
        let words = Vec::from_iter(words.split_terminator('\0'));
        let program = programs()
            .into_iter()
            .find(|it| words.contains(&it.get_name()));
        let words = words
            .into_iter()
            .skip_while(|it| *it != "--")
            .map(make::option);
        let matches = program.context("no package")?.try_get_matches_from(words)?;
        let matches = matches.subcommand_matches(target).context("wrong target")?;
        let values = matches.get_raw(option).into_iter().flatten();
        let got = Vec::from_iter(values.map(|it| it.to_string_lossy())).join(" ");
        ensure!(got == wanted, "make {target} {variable} gave {got:?}");
    }
    Ok(())
}
