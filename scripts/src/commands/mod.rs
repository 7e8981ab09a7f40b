// SPDX-License-Identifier: GPL-2.0

//! The Makefile's targets, with a file or folder for each. `kernel.rs` is a short example.
//!
//! [`Command`] and the `Options` that it names are the one definition of the targets, their
//! variables and their help. [`make`] derives from them what the Makefile needs to know.

pub mod bench;
pub mod demo;
pub mod docs;
pub mod kernel;
pub mod make;
pub mod mutants;
pub mod report;
pub mod run;
pub mod scale;
pub mod shell;
pub mod tasklist;
pub mod torture;

use std::fmt;

use anyhow::Result;
use clap::Parser;

/// Builds kernels and modules, boots guests, and measures psrwlock
#[derive(Parser)]
pub enum Command {
    /// Show what the lock does to interrupt latency, beside rwlock_t
    Demo(demo::Options),
    /// Build your module against psrwlock, load it, and print its dmesg
    Run(run::Options),
    /// Print tables and draw charts from saved kernel logs
    Report(report::Options),
    /// Time the lock beside the kernel's own; run nothing else meanwhile
    Bench(bench::Options),
    /// Simulate 2 to 256 CPUs, beside rwlock_t
    Scale(scale::Options),
    /// Compare a stock kernel with one whose tasklist_lock is a psrwlock
    Tasklist(tasklist::Options),
    /// Torture the lock on 1 to 8 CPUs
    Torture(torture::Options),
    /// Break the lock in one place at a time, and see the model checks fail
    Mutants(mutants::Options),
    /// Build the manual and the Rust reference into out/docs/
    Docs,
    /// Build a kernel, and print its directory
    Kernel(kernel::Options),
    /// Run a command inside the toolchain
    Shell(shell::Options),
}

impl Command {
    /// Runs the command.
    pub fn run(self) -> Result<()> {
        match self {
            Self::Demo(options) => demo::run(&options),
            Self::Run(options) => run::run(&options),
            Self::Report(options) => report::run(&options),
            Self::Bench(options) => bench::run(&options),
            Self::Scale(options) => scale::run(&options),
            Self::Tasklist(options) => tasklist::run(&options),
            Self::Torture(options) => torture::run(&options),
            Self::Mutants(options) => mutants::run(&options),
            Self::Docs => docs::run(),
            Self::Kernel(options) => kernel::run(&options),
            Self::Shell(options) => shell::run(&options),
        }
    }
}

/// The error of a command that has already said why it failed.
#[derive(Debug)]
pub struct Explained;

impl fmt::Display for Explained {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("see above")
    }
}
