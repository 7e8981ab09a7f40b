// SPDX-License-Identifier: GPL-2.0

//! `make run`: builds a user's module, loads it in a guest, and prints the kernel's log.

use anyhow::{ensure, Result};
use clap::{value_parser, Args};

use crate::caller::locate;
use crate::external::External;
use crate::flavour::Flavour;
use crate::guest::{quote, Guest};
use crate::kernel::Kernel;
use crate::modules::Modules;
use crate::workspace::Workspace;

/// The options of `make run`.
#[derive(Args)]
pub struct Options {
    /// The module's folder
    #[arg(long, default_value = "")]
    module: String,
    /// The module's parameters
    #[arg(long, default_value = "")]
    args: String,
    /// The number of CPUs
    #[arg(long, default_value_t = 2, value_parser = value_parser!(u32).range(1..=8))]
    cpus: u32,
    /// The kernel to boot
    #[arg(long, default_value = "debug", value_parser = Flavour::named)]
    kernel: Flavour,
    /// How many seconds to wait before unloading the module
    #[arg(long, default_value_t = 0)]
    wait: u32,
    /// How many seconds the guest may take apart from that
    #[arg(long, default_value_t = 120, value_parser = value_parser!(u32).range(1..))]
    timeout: u32,
}

/// Runs the command.
pub fn run(ws: &Workspace, options: &Options) -> Result<()> {
    ensure!(
        !options.module.is_empty(),
        "name the module's folder: make run MODULE=<dir> [CPUS=n] [ARGS=...]"
    );
    let external = External::copy(&ws.cache, &locate(&options.module))?;
    let kernel = Kernel::get(ws, &options.kernel)?;
    let psrwlock = Modules::build(&kernel, &[])?;
    let modules = external.build(&kernel, &psrwlock)?;

    let guest = Guest::new(&kernel, "run")
        .cpus(options.cpus)
        .limit_secs(u64::from(options.timeout) + u64::from(options.wait));
    let mut guest = psrwlock.load_lock(guest);
    for module in &modules {
        guest = guest.insmod(module, &options.args);
    }
    guest = guest.run(&format!("sleep {}", options.wait));
    for module in modules.iter().rev() {
        let name = module.file_stem().unwrap_or_default().to_string_lossy();
        let name = quote(&name.replace('-', "_"));
        // A module without an exit function cannot be unloaded, and that is no fault.
        guest = guest.run(&format!(
            "grep ^{name}' .*permanent' /proc/modules >/dev/null || rmmod {name}"
        ));
    }

    let outcome = guest.attempt()?;
    print!("{}{}", outcome.dmesg, outcome.output);
    guest.check(&outcome)
}
