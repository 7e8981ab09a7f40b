// SPDX-License-Identifier: GPL-2.0

//! Whatever commonly breaks a Rust module's build gets one message, before any compiler runs.

use std::path::Path;

use anyhow::{ensure, Result};
use psrwlock_tool::host::files;
use psrwlock_tool::host::sync::sync;
use psrwlock_tool::kernel::flavour::DEBUG;
use psrwlock_tool::kernel::Kernel;
use psrwlock_tool::modules::{self, Modules};

use crate::testing::make::Expect;
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("preflight", Tier::All, run)];

/// Makes `kernel/` a stand-in for the tree `$0` that may be damaged, and `bare/` a Rust module that
/// has no such checks.
const SETUP: &str = r#"
mkdir -p kernel/rust kernel/include/config bare
ln -s "$0"/{.config,arch,scripts,source,tools,Module.symvers} kernel
ln -s "$0"/rust/* kernel/rust
cp -rs "$0"/include/generated kernel/include
cp "$0"/include/config/{auto.conf,kernel.release} kernel/include/config
sed "s|$0|$PWD/kernel|" "$0"/Makefile >kernel/Makefile
config=kernel/include/config/auto.conf

printf '%s\n' '//! Nothing.' 'pub use kernel::prelude::*;' >bare/bare.rs
echo 'obj-m := bare.o' >bare/Kbuild

# Has the metadata $1 claim another compiler. sed replaces a link with a file.
age() { LC_ALL=C sed -i '0,/rustc 1\./s//rustc 0./' "$1"; }

as_debians() {
    rm kernel/rust/* kernel/include/generated/package.h
    echo '#define LINUX_PACKAGE_ID " Debian 0.1-gone"' >kernel/include/generated/package.h
}
"#;

const BUILD_PSRWLOCK: &str = "make -k -j2 -C psrwlock KDIR=$PWD/kernel $args";
/// This much of psrwlock takes both rustc and bindgen.
const BUILD_CRATE: &str = "make -C ${kdir-kernel} M=$PWD/psrwlock $args rust/psrwlock.o";
const BUILD_EXAMPLE: &str = "make -k -j2 -C kernel M=$PWD/example PSRWLOCK=$PWD/psrwlock $args";
const BUILD_BARE: &str = "make -C kernel M=$PWD/bare bare.o";

struct Fault {
    name: &'static str,
    /// Shell commands that bring it about.
    damage: &'static str,
    cause: &'static str,
    cure: &'static str,
    /// What the compiler says to a module without the checks, if the test shows that too.
    otherwise: Option<&'static str>,
    /// Shell commands that follow the cure, unless that takes another kernel or Debian's packages.
    mend: Option<&'static str>,
}

/// Faults in building psrwlock itself.
const OWN: &[Fault] = &[
    Fault {
        name: "an_old_series",
        damage: "args='VERSION=6 PATCHLEVEL=11'",
        cause: "is Linux 6.11",
        cure: "Linux 6.12 or later",
        otherwise: None,
        mend: None,
    },
    Fault {
        name: "no_metadata",
        damage: "rm kernel/rust/*.rmeta",
        cause: "lacks the kernel's compiled Rust crates: rust/libcore.rmeta",
        cure: "set KDIR",
        otherwise: Some("E0463"),
        mend: Some("kdir=$0"),
    },
    Fault {
        name: "debians_kernel_from_another_rustc",
        damage: "as_debians; sed -i '/^CONFIG_RUSTC_VERSION_TEXT/s/rustc 1/rustc 0/' $config",
        cause: "was built by rustc 0.",
        cure: "RUSTC=/usr/bin/rustc",
        otherwise: None,
        mend: None,
    },
    Fault {
        name: "debians_kernel_without_its_source",
        damage: "as_debians",
        cause: "0.1-gone, which apt cannot find",
        cure: "apt-get update",
        otherwise: None,
        mend: None,
    },
    Fault {
        name: "no_macro_library",
        damage: "rm kernel/rust/libmacros.so",
        cause: "lacks the kernel's compiled Rust crates: rust/libmacros.so.",
        cure: "set KDIR",
        otherwise: Some("E0463"),
        mend: None,
    },
    Fault {
        name: "another_rustc_despite_the_config",
        damage: "age kernel/rust/libcore.rmeta",
        cause: "libcore.rmeta was written by rustc 0.",
        cure: "RUSTC=<path>",
        otherwise: Some("E0514"),
        mend: None,
    },
    Fault {
        name: "an_old_rustc_throughout",
        damage: r#"age kernel/rust/libcore.rmeta; age kernel/rust/libkernel.rmeta
            printf '%s\n' '#!/bin/sh' 'rustc "$@" | sed "s/rustc 1/rustc 0/"' >old; chmod +x old
            args=RUSTC=$PWD/old"#,
        cause: "which is too old",
        cure: "rustc 1.84 or later",
        otherwise: None,
        mend: None,
    },
    Fault {
        name: "no_rustc",
        damage: "args=RUSTC=absent",
        cause: "cannot run the Rust compiler 'absent'",
        cure: "install rustc 1.",
        otherwise: None,
        mend: Some("args=RUSTC=$(command -v rustc)"),
    },
    Fault {
        name: "no_bindgen",
        damage: "args=BINDGEN=absent",
        cause: "cannot run 'absent'",
        cure: "install bindgen",
        otherwise: None,
        mend: Some("args=BINDGEN=$(command -v bindgen)"),
    },
    Fault {
        name: "rust_available_but_off",
        damage: "sed -i /^CONFIG_RUST=/d $config; rm kernel/rust/*",
        cause: "has CONFIG_RUST_IS_AVAILABLE",
        cure: "CONFIG_RUST=y",
        otherwise: None,
        mend: None,
    },
    Fault {
        name: "rust_unavailable",
        damage: "sed -i /^CONFIG_RUST/d $config; rm kernel/rust/*",
        cause: "was built without CONFIG_RUST",
        cure: "make rustavailable",
        otherwise: None,
        mend: None,
    },
    Fault {
        name: "symbol_names_too_long",
        damage: "echo CONFIG_MODVERSIONS=y >>$config",
        cause: "cannot hold Rust's long symbol names",
        cure: "CONFIG_EXTENDED_MODVERSIONS=y",
        otherwise: None,
        mend: Some("echo CONFIG_EXTENDED_MODVERSIONS=y >>kernel/include/config/auto.conf"),
    },
];

/// Faults in building a module that uses psrwlock.
const DEPENDENT: &[Fault] = &[
    Fault {
        name: "psrwlock_not_built",
        damage: "rm psrwlock/Module.symvers",
        cause: "psrwlock is not built",
        cure: "run make",
        otherwise: None,
        mend: None,
    },
    Fault {
        name: "symbols_overwritten_in_kbuild",
        damage: "echo 'KBUILD_EXTRA_SYMBOLS :=' >>example/Kbuild",
        cause: "KBUILD_EXTRA_SYMBOLS was overwritten",
        cure: "+=",
        otherwise: None,
        mend: Some("sed -i '/^KBUILD_EXTRA_SYMBOLS/s/:=/+=/' example/Kbuild"),
    },
    Fault {
        name: "symbols_overwritten_by_an_argument",
        damage: "args=KBUILD_EXTRA_SYMBOLS=/dev/null",
        cause: "KBUILD_EXTRA_SYMBOLS was overwritten",
        cure: "psrwlock/Module.symvers",
        otherwise: None,
        mend: Some("args=KBUILD_EXTRA_SYMBOLS=$PWD/psrwlock/Module.symvers"),
    },
    Fault {
        name: "psrwlock_from_another_rustc",
        damage: "age psrwlock/rust/libpsrwlock.rmeta",
        cause: "libpsrwlock.rmeta was written by rustc 0.",
        cure: "build the file again",
        otherwise: None,
        mend: None,
    },
];

/// The longest name that every form of `CONFIG_MODVERSIONS` holds.
const NAME_LIMIT: usize = 55;

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    let kernel = Kernel::get(ws, &DEBUG)?;
    let built = Modules::build(&kernel, &[])?;

    for fault in OWN {
        tests.case(fault.name, || {
            fault.check(&kernel, [BUILD_PSRWLOCK, BUILD_CRATE], |dir| {
                let sources = modules::sources(&ws.checkout)?;
                sync(&ws.checkout, &sources, &dir.join("psrwlock"))
            })
        });
    }
    for fault in DEPENDENT {
        tests.case(fault.name, || {
            fault.check(&kernel, [BUILD_EXAMPLE; 2], |dir| {
                let mut sh = kernel.toolchain.command("sh");
                let copy = "$0/scripts/devel-files.sh install $0 psrwlock && cp -r \"$1\" example";
                sh.args(["-c", copy]).arg(built.dir()).current_dir(dir);
                sh.arg(ws.checkout.join("Documentation/examples/rust"));
                ws.step("copy the example").run(&mut sh).map(drop)
            })
        });
    }
    tests.case("only_a_series_that_was_never_run_draws_a_notice", || {
        let said = |patchlevel: &str| {
            let mut make = kernel.make_modules(built.dir());
            make.args(["VERSION=6", patchlevel, "c_shim/module.o"]);
            ws.step("build for another series").run(&mut make)
        };
        let notices = [said("PATCHLEVEL=12")?, said("PATCHLEVEL=15")?];
        let notices = notices.map(|it| it.matches("not among the series").count());
        ensure!(notices == [0, 1], "{notices:?} notices");
        Ok(())
    });
    tests.case("dkms_shows_that_notice", || {
        let mut sh = kernel.toolchain.command("sh");
        sh.args(["scripts/dkms.sh", "check", "6.15.1"]);
        let step = ws.step("check another series for DKMS");
        step.attempt(sh.arg(&kernel.build))?
            .succeeded_with("not among the series")
    });
    tests.case("exports_are_short_and_not_mangled", || {
        let symbols = files::read(&built.path("Module.symvers"))?;
        let names: Vec<_> = symbols
            .lines()
            .filter_map(|it| it.split('\t').nth(1))
            .collect();
        ensure!(names.contains(&"psrwlock_rust_write_lock"), "{names:?}");
        let bad = names
            .iter()
            .find(|it| it.len() > NAME_LIMIT || it.starts_with("_R"));
        ensure!(bad.is_none(), "psrwlock exports {bad:?}");
        Ok(())
    });
    Ok(())
}

impl Fault {
    /// Runs `build` in a directory that `fill` has given its sources, and `rebuild` once mended.
    fn check(
        &self,
        kernel: &Kernel,
        [build, rebuild]: [&str; 2],
        fill: impl Fn(&Path) -> Result<()>,
    ) -> Result<()> {
        let dir = kernel.ws().cache.scratch()?;
        fill(dir.path())?;
        let step = kernel.ws().step(&format!("preflight {}", self.name));
        let attempt = |script: &str| {
            let mut bash = kernel.toolchain.command("bash");
            bash.args(["-ec", script]).arg(&kernel.build);
            step.attempt(bash.current_dir(dir.path()))
        };

        let finished = attempt(&[SETUP, self.damage, build].join("\n"))?;
        let said = finished.output.lines();
        let said = said.filter(|it| !it.is_empty() && !it.starts_with("make"));
        let is_clear = matches!(said.collect::<Vec<_>>()[..], [cause, cure]
            if cause.contains(self.cause) && cure.contains(self.cure));
        if finished.succeeded() || !is_clear {
            return finished.fail("it should stop at one cause and one cure");
        }

        if let Some(error) = self.otherwise {
            attempt(BUILD_BARE)?.failed_with(error)?;
        }
        match self.mend {
            Some(mend) => attempt(&[mend, rebuild].join("\n"))?.check(),
            None => Ok(()),
        }
    }
}
