// SPDX-License-Identifier: GPL-2.0

//! The Makefile's targets: each file or folder here is one. `kernel.rs` is a short example.
//!
//! It has a struct `Options` and a function `run`, and opens with its usage in a block of text. The
//! Makefile reads that for `make help`, and for the variables that the target takes. It turns
//! `make run CPUS=4` into `run --cpus=4`.

use std::fmt;

use anyhow::Result;
use clap::Parser;

macro_rules! commands {
    ($($name:ident)*) => {
        $(pub mod $name;)*

        /// Builds kernels and modules, boots guests, and runs psrwlock's tests and measurements
        #[derive(Parser)]
        #[allow(missing_docs, non_camel_case_types)]
        pub enum Command {
            $($name($name::Options),)*
        }

        impl Command {
            /// Runs the command.
            pub fn run(&self) -> Result<()> {
                match self {
                    $(Self::$name(options) => $name::run(options),)*
                }
            }
        }
    };
}
with_commands!(commands);

/// The error of a command that has already said why it failed.
#[derive(Debug)]
pub struct Explained;

impl fmt::Display for Explained {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("see above")
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::process;

    use clap::CommandFactory;

    use super::*;
    use crate::host::workspace::Workspace;

    /// The assignments that `usage.awk` should give the Makefile for `command`.
    fn assignments(command: &clap::Command) -> Vec<String> {
        let target = command.get_name();
        let flags = command.get_arguments().filter_map(|it| it.get_long());
        let variables = flags.map(|flag| match flag {
            "args-for" => "ARGS_%".into(),
            "kbuild" => "$(kbuild-options)".into(),
            _ => flag.to_uppercase().replace('-', "_"),
        });
        let options = variables.map(|name| format!("{target}-options+={name}"));
        options.chain([format!("tool-targets+={target}")]).collect()
    }

    #[test]
    fn each_usage_shows_the_options_of_its_command() {
        let awk = "awk -v want=variables -f usage.awk src/commands/*.rs src/commands/*/mod.rs";
        let mut sh = process::Command::new("sh");
        sh.current_dir(Workspace::find_checkout().unwrap().join("scripts"));
        let shown = String::from_utf8(sh.args(["-c", awk]).output().unwrap().stdout).unwrap();
        let shown: BTreeSet<_> = shown.lines().map(String::from).collect();
        let taken = BTreeSet::from_iter(Command::command().get_subcommands().flat_map(assignments));
        let odd: Vec<_> = shown.symmetric_difference(&taken).collect();
        assert!(odd.is_empty(), "usages and options differ in {odd:?}");
    }
}
