// SPDX-License-Identifier: GPL-2.0

//! One of the kernels that the project tests on, to give to `make KDIR=`.

use anyhow::Result;

use crate::host::workspace::Workspace;
use crate::kernel::flavour::Flavour;
use crate::kernel::Kernel;

/// The options of `make kernel`.
#[derive(clap::Args)]
pub struct Options {
    /// The kernel's name
    #[arg(long, default_value = "debug", value_parser = Flavour::named)]
    kernel: Flavour,
}

/// Runs the command.
pub fn run(options: &Options) -> Result<()> {
    let kernel = Kernel::get(&Workspace::open()?, &options.kernel)?;
    println!("{}", kernel.build.display());
    Ok(())
}
