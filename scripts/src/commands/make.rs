// SPDX-License-Identifier: GPL-2.0

//! Joins clap's options to make's variables: `make run CPUS=4` means `run --cpus=4`.

use std::env;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Arg, Command, Parser};

use super::Explained;

/// The variables that go on to kbuild whole: `LLVM=1` means `--kbuild=LLVM=1`.
const KBUILD: [&str; 5] = ["LLVM", "CC", "LD", "RUSTC", "BINDGEN"];

/// The whole of a program that serves make targets.
pub fn serve<C: Parser>(run: impl FnOnce(C) -> Result<()>) -> ExitCode {
    let words = env::args_os().map(|word| match word.to_str() {
        Some(text) => option(text).into(),
        None => word,
    });
    let Err(error) = run(C::parse_from(words)) else {
        return ExitCode::SUCCESS;
    };
    if !error.is::<Explained>() {
        eprintln!("error: {error:#}");
    }
    ExitCode::FAILURE
}

/// The option that `word` means if it sets a variable, or else the word itself.
pub fn option(word: &str) -> String {
    match word.split_once('=') {
        Some((name, _)) if KBUILD.contains(&name) => format!("--kbuild={word}"),
        Some((name, value)) if name.starts_with(char::is_uppercase) => {
            match name.strip_prefix("ARGS_") {
                Some(module) => format!("--args-for={module}={value}"),
                None => format!("--{}={value}", name.to_lowercase().replace('_', "-")),
            }
        }
        _ => word.to_owned(),
    }
}

/// The variables that set `arg`, as a list of make's patterns.
fn variables(arg: &Arg) -> String {
    match arg.get_long().expect("every option has a long name") {
        "kbuild" => KBUILD.join(" "),
        "args-for" => "ARGS_%".into(),
        long => long.to_uppercase().replace('-', "_"),
    }
}

/// What `make help` says of `target`.
fn help(target: &Command) -> String {
    let (name, about) = (target.get_name(), target.get_about().unwrap_or_default());
    let mut text = format!("make {name:<14} {about}\n");
    for arg in target.get_arguments() {
        let names = variables(arg).replace('%', "<module>").replace(' ', "|") + "=";
        let default = arg.get_default_values().first();
        let default = default.map_or("".into(), |it| it.to_string_lossy());
        let meaning = arg.get_help().unwrap_or_default();
        text += &format!("    {:<26} {meaning}\n", names + &default);
    }
    text
}

/// The text of `scripts/targets.mk` for `programs`, each of which is named after its package.
pub fn targets_mk(programs: &[Command]) -> String {
    let mut text = format!(
        "# SPDX-License-Identifier: GPL-2.0\n#\n\
         # Generated from the programs' options, so that make knows them without cargo.\n\
         # Do not edit it: 'make test ONLY=structure' says how to bring it up to date.\n\n\
         kbuild-variables := {}\n",
        KBUILD.join(" ")
    );
    let mut helps = String::new();
    for program in programs {
        let targets = Vec::from_iter(program.get_subcommands().map(Command::get_name)).join(" ");
        let package = program.get_name();
        text += &format!("\ntool-targets += {targets}\n{targets}: package := {package}\n");
        for target in program.get_subcommands() {
            let names = target
                .get_arguments()
                .map(|it| format!(" {}", variables(it)));
            text += &format!(
                "{}-variables :={}\n",
                target.get_name(),
                String::from_iter(names)
            );
            helps += &help(target);
        }
    }
    format!("{text}\ndefine tool-help\n{helps}endef\n")
}
