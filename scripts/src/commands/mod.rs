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
