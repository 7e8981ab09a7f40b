// SPDX-License-Identifier: GPL-2.0

//! A kernel that the user has built, which `KDIR=` names, and whether a guest can run on it.

use std::path::{Path, PathBuf};

use anyhow::{ensure, Context, Result};
use clap::Args;

use crate::host::caller::locate;
use crate::host::files;
use crate::kernel::kconfig::Config;

/// What it takes to boot an initramfs on QEMU's PC, to load the lock, and to hear the result.
const GUEST_NEEDS: &str = "X86_64 RUST MODULES MODULE_UNLOAD BLK_DEV_INITRD BINFMT_ELF \
    BINFMT_SCRIPT DEVTMPFS PROC_FS SYSFS PRINTK SERIAL_8250_CONSOLE ACPI PCI !MODULE_SIG_FORCE";

/// The options of a command that can use such a kernel.
#[derive(Args)]
#[group(id = "own_tree")]
pub struct Options {
    /// The build tree of a kernel of your own
    #[arg(long)]
    kdir: Option<String>,
    /// For kbuild in that tree, as when you built it
    #[arg(long)]
    kbuild: Vec<String>,
}

/// A build tree that has been checked.
pub struct OwnTree {
    /// Its top.
    pub dir: PathBuf,
    /// Its bootable image.
    pub image: PathBuf,
    /// The variables that kbuild needs there.
    pub make_vars: Vec<String>,
}

impl Options {
    /// The user's tree, if they named one. It must suit a guest with this many `cpus`, and have the
    /// options in `needs`. Those with a `!` must be off.
    pub fn open(&self, cpus: u32, needs: &str) -> Result<Option<OwnTree>> {
        let Some(kdir) = &self.kdir else {
            let vars = self.kbuild.join(" ");
            ensure!(vars.is_empty(), "{vars} has no effect without KDIR=<tree>");
            return Ok(None);
        };
        let unbuilt = || format!("KDIR={kdir} is not the build tree of a kernel that is built");
        let dir = locate(kdir).canonicalize().with_context(unbuilt)?;
        let read = |name: &str| files::read(&dir.join(name)).with_context(unbuilt);
        let config = Config::from(&*read(".config")?);

        let lacks = lacks(&config, cpus, needs);
        ensure!(
            lacks.is_empty(),
            "the kernel in {kdir} cannot run this. Build it again with:\n  {}",
            lacks.join("\n  ")
        );
        let names_compiler = |var: &String| var.starts_with("LLVM=") || var.starts_with("CC=");
        ensure!(
            config.value("CC_IS_CLANG") == "n" || self.kbuild.iter().any(names_compiler),
            "the kernel in {kdir} was built with clang: add LLVM=1 or CC=clang, as you did then"
        );
        Ok(Some(OwnTree {
            image: image(&dir, read("include/config/kernel.release")?.trim())?,
            make_vars: self.kbuild.clone(),
            dir,
        }))
    }
}

/// The settings that `config` should have, and does not.
fn lacks(config: &Config, cpus: u32, needs: &str) -> Vec<String> {
    let smp = (cpus > 1).then_some("SMP");
    let options = [GUEST_NEEDS, needs].map(str::split_whitespace);
    let mut lacks = Vec::new();
    for option in options.into_iter().flatten().chain(smp) {
        let (name, wanted) = option
            .strip_prefix('!')
            .map_or((option, "y"), |it| (it, "n"));
        if config.value(name) != wanted {
            lacks.push(format!("CONFIG_{name}={wanted}"));
        }
    }
    for (name, least) in [("NR_CPUS", cpus), ("SERIAL_8250_RUNTIME_UARTS", 2)] {
        if config.value(name).parse().unwrap_or(1) < least {
            lacks.push(format!("CONFIG_{name}={least}, or more"));
        }
    }
    lacks
}

/// A distribution keeps the image apart from the tree that modules are built against.
fn image(dir: &Path, release: &str) -> Result<PathBuf> {
    let mut places = vec![dir.join("arch/x86/boot/bzImage")];
    let installed = Path::new("/lib/modules").join(release);
    if installed
        .join("build")
        .canonicalize()
        .is_ok_and(|it| it == dir)
    {
        places.push(installed.join("vmlinuz"));
        places.push(format!("/boot/vmlinuz-{release}").into());
    }
    let image = places.into_iter().find(|place| place.is_file());
    image.with_context(|| format!("{} has no image: run 'make bzImage' there", dir.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_setting_that_is_wrong_is_named() {
        let all_on = GUEST_NEEDS.split(' ').map(|it| format!("CONFIG_{it}=y\n"));
        let mut config = Config::from(&*all_on.collect::<String>());
        config.merge("CONFIG_SERIAL_8250_RUNTIME_UARTS=4\nCONFIG_NR_CPUS=1");
        assert_eq!(lacks(&config, 1, ""), [""; 0]);

        config.merge("CONFIG_ACPI=m\nCONFIG_B=y");
        let wanted = ["ACPI=y", "A=y", "B=n", "SMP=y", "NR_CPUS=4, or more"];
        let wanted = wanted.map(|it| format!("CONFIG_{it}"));
        assert_eq!(lacks(&config, 4, "A !B"), wanted);
    }
}
