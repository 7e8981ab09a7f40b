// SPDX-License-Identifier: GPL-2.0

//! Builds a user's module, loads it in a guest, and prints the kernel's log.

use std::path::{Path, PathBuf};

use anyhow::{bail, ensure, Context, Result};
use clap::{value_parser, Args};

use crate::guest::Instrument;
use crate::host::caller::locate;
use crate::host::step::quote;
use crate::host::workspace::Workspace;
use crate::kernel::arch::Arch;
use crate::kernel::flavour::{Flavour, DEBUG};
use crate::kernel::own_tree;
use crate::kernel::{Kernel, MOST_CPUS};
use crate::modules::external::External;
use crate::modules::{Modules, SHORT_TURNS};

/// What a kernel of the user's must have for [`SHORT_TURNS`].
const COUNTED_NEEDS: &str = "CLKEVT_I8253";

/// The options of `make run`.
#[derive(Args)]
pub struct Options {
    /// The module's folder
    #[arg(long, default_value = "")]
    module: String,
    /// The parameters of every module
    #[arg(long, default_value = "")]
    args: String,
    /// More parameters for one module
    #[arg(long, value_parser = name_and_value)]
    args_for: Vec<(String, String)>,
    /// A shell command to run in the guest while the modules are loaded
    #[arg(long, default_value = "")]
    cmd: String,
    /// The number of CPUs
    #[arg(long, default_value_t = 2, value_parser = value_parser!(u32).range(1..=i64::from(MOST_CPUS)))]
    cpus: u32,
    /// The kernel to boot, unless KDIR names it; debug by default
    #[arg(long, value_parser = Flavour::named)]
    kernel: Option<Flavour>,
    #[command(flatten)]
    tree: own_tree::Options,
    /// How to run the CPUs: parallel or counted
    #[arg(long, default_value = "parallel")]
    instrument: Instrument,
    /// How many seconds to wait before unloading the module
    #[arg(long, default_value_t = 0)]
    wait: u32,
    /// How many seconds the guest may take beyond WAIT
    #[arg(long, default_value_t = 120, value_parser = value_parser!(u32).range(1..))]
    timeout: u32,
}

fn name_and_value(text: &str) -> Result<(String, String)> {
    let (name, value) = text.split_once('=').context("it has no =")?;
    Ok((name.replace('-', "_"), value.to_owned()))
}

/// The name by which the kernel knows `module`.
fn name_of(module: &Path) -> String {
    let stem = module.file_stem().unwrap_or_default();
    stem.to_string_lossy().replace('-', "_")
}

impl Options {
    /// The parameters for each of `modules`.
    fn parameters(&self, modules: &[PathBuf]) -> Result<Vec<String>> {
        let names: Vec<_> = modules.iter().map(|module| name_of(module)).collect();
        for (name, _) in &self.args_for {
            ensure!(
                names.contains(name),
                "ARGS_{name} names no module: the folder builds {}",
                names.join(", ")
            );
        }
        let of_module = |name: &String| {
            let own = self.args_for.iter().filter(|it| it.0 == *name);
            own.fold(self.args.clone(), |all, (_, more)| all + " " + more)
        };
        Ok(names.iter().map(of_module).collect())
    }
}

/// Runs the command.
pub fn run(options: &Options) -> Result<()> {
    let ws = &Workspace::open()?;
    ensure!(
        !options.module.is_empty(),
        "name the module's folder: make run MODULE=<dir> [CPUS=n] [ARGS=...]"
    );
    let external = External::copy(&ws.cache, &locate(&options.module))?;
    let counted = options.instrument == Instrument::Counted;
    let flavour = options.kernel.unwrap_or(DEBUG);
    ensure!(
        !counted || flavour.arch == Arch::X86_64,
        "INSTRUMENT=counted needs an x86-64 kernel, which KERNEL={} is not",
        flavour.name
    );
    let needs = if counted { COUNTED_NEEDS } else { "" };
    let kernel = match (options.tree.open(options.cpus, needs)?, options.kernel) {
        (Some(_), Some(_)) => bail!("KDIR and KERNEL both name a kernel: leave one out"),
        (Some(tree), None) => Kernel::own(ws, tree)?,
        (None, _) => Kernel::for_cpus(ws, &flavour, options.cpus)?,
    };
    let psrwlock = Modules::build(&kernel, counted.then_some(SHORT_TURNS).as_slice())?;
    let modules = external.build(&psrwlock)?;

    let guest = match options.instrument {
        Instrument::Counted => psrwlock.counted_guest("run"),
        Instrument::Parallel => psrwlock.guest("run"),
    };
    let mut guest = guest
        .cpus(options.cpus)
        .memory_mb(512.max(16 * options.cpus))
        .limit_secs(u64::from(options.timeout) + u64::from(options.wait));
    for (module, parameters) in modules.iter().zip(options.parameters(&modules)?) {
        guest = guest.insmod(module, &parameters);
    }
    guest = guest.run(&format!("sh -c {}", quote(&options.cmd)));
    guest = guest.run(&format!("sleep {}", options.wait));
    for module in modules.iter().rev() {
        let name = quote(&name_of(module));
        // It is no fault if the command has unloaded the module, or if it has no exit function.
        guest = guest.run(&format!(
            "if grep ^{name}' ' /proc/modules | grep -qv permanent; then rmmod {name}; fi"
        ));
    }

    let outcome = guest.attempt()?;
    print!("{}{}", outcome.dmesg, outcome.output);
    if !outcome.backtraces.is_empty() {
        print!("\nThe guest hung. Its CPUs and blocked tasks were here:\n\n");
        print!("{}", outcome.backtraces);
    }
    guest.check(&outcome)
}
