// SPDX-License-Identifier: GPL-2.0

//! The tool's command line. The Makefile turns `make run CPUS=4` into `run --cpus=4`.

use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;
use psrwlock_tool::bench;
use psrwlock_tool::commands;
use psrwlock_tool::flavour::Flavour;
use psrwlock_tool::kernel::Kernel;
use psrwlock_tool::runner::{self, Suite, Tier};
use psrwlock_tool::suites::SUITES;
use psrwlock_tool::toolchain::Toolchain;
use psrwlock_tool::workspace::Workspace;
use psrwlock_tool::{own_source, own_tree};

/// Builds kernels and modules, boots guests, and runs psrwlock's tests and measurements
#[derive(Parser)]
enum Command {
    /// Show what the lock does to interrupt latency, beside rwlock_t
    Demo(own_tree::Options),
    /// Build a module's folder against psrwlock, load it, and print the kernel's log
    Run(commands::run::Options),
    /// Torture the lock on guests of every size
    Torture(commands::torture::Options),
    /// Print tables and draw charts from a saved kernel log
    Report(commands::report::Options),
    /// Run one load on a stock kernel, and on one whose tasklist_lock is a psrwlock
    Tasklist {
        /// A kernel source tree of your own
        #[arg(long)]
        kdir: Option<String>,
    },
    /// Run the quick tests
    Test(Only),
    /// Run every test
    TestAll(Only),
    /// Break the lock in one place at a time, and see that the model checks notice
    Mutants(commands::mutants::Options),
    /// Build the manual and the Rust reference
    Docs,
    /// Run the linters
    Lint(Only),
    /// Time psrwlock beside the kernel's own locks
    Bench(bench::Options),
    /// Simulate psrwlock beside rwlock_t on 2 to 256 CPUs
    Scale(commands::scale::Options),
    /// Build a kernel, and print its build directory
    Kernel {
        /// Which one
        #[arg(long, default_value = "debug", value_parser = Flavour::named)]
        kernel: Flavour,
    },
    /// Run a shell command inside the toolchain
    Shell {
        /// The command
        #[arg(long, default_value = "bash")]
        args: String,
    },
}

#[derive(clap::Args)]
struct Only {
    /// A list of SUITE or SUITE/PART-OF-A-NAME
    #[arg(long, default_value = "")]
    only: String,
}

/// Runs `command`, and returns whether it succeeded if it has said why not by itself.
fn dispatch(command: Command) -> Result<bool> {
    if let Command::Report(options) = &command {
        let out = Workspace::find_checkout()?.join("out");
        return commands::report::run(&out, options).map(|()| true);
    }
    let mut ws = Workspace::open()?;
    if let Command::Tasklist { kdir: Some(kdir) } = &command {
        own_source::adopt(&mut ws, kdir)?;
    }
    let ws = &ws;
    let test = |suites: &[Suite], tier, only: Only| runner::run(ws, suites, tier, &only.only);
    match command {
        Command::Demo(tree) => commands::demo::run(ws, &tree)?,
        Command::Docs => commands::docs::run(ws)?,
        Command::Run(options) => commands::run::run(ws, &options)?,
        Command::Report(_) => unreachable!("it has run without a workspace"),
        Command::Tasklist { .. } => commands::tasklist::run(ws)?,
        Command::Torture(options) => commands::torture::run(ws, &options)?,
        Command::Mutants(options) => commands::mutants::run(ws, &options)?,
        Command::Bench(options) => bench::run(ws, &options)?,
        Command::Scale(options) => commands::scale::run(ws, &options)?,
        Command::Test(only) => return test(SUITES, Tier::Quick, only),
        Command::TestAll(only) => return test(SUITES, Tier::All, only),
        Command::Lint(only) => return test(commands::lint::LINTERS, Tier::Quick, only),
        Command::Kernel { kernel } => println!("{}", Kernel::get(ws, &kernel)?.build.display()),
        Command::Shell { args } => {
            let status = Toolchain::get(ws)?
                .command("bash")
                .args(["-c", &args])
                .status();
            return Ok(status.context("cannot enter the toolchain")?.success());
        }
    }
    Ok(true)
}

fn main() -> ExitCode {
    match dispatch(Command::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
