// SPDX-License-Identifier: GPL-2.0

//! The lock on the kernels that differ most from the debug one. Each has a suite.

use std::convert::identity;

use anyhow::{ensure, Result};

use super::install::example_worked;
use super::{kunit, scalable, tasklist};
use crate::commands::lint::strict_build;
use crate::commands::torture::both_storms;
use crate::guest::loads::{Load, TestModule};
use crate::guest::Guest;
use crate::host::files;
use crate::kernel::flavour::{Flavour, ARM64, DEBUG, DISTRO, LONG_TERM, LONG_TERM_RT, RT, UP};
use crate::kernel::kconfig::Config;
use crate::kernel::source::Series;
use crate::kernel::Kernel;
use crate::modules::external::External;
use crate::modules::{Modules, TEST_PSRWLOCK};
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[
    Suite::new("arm64", Tier::All, arm64),
    Suite::new("distro", Tier::All, distro),
    Suite::new("long_term", Tier::All, long_term),
    Suite::new("up", Tier::All, up),
    Suite::new("rt", Tier::All, rt),
    Suite::new("rt_module", Tier::All, rt_module),
];

const PORTABLE: &str = "tests/psrwlock_portable.ko";
const RT_KUNIT: &str = "tests/psrwlock_rt_kunit.ko";

/// The main series on arm64, with each of its two kinds of atomic instruction.
fn arm64(tests: &mut Tests<'_>) -> Result<()> {
    let port = Port::get(tests, &ARM64, &["CONFIG_ARM64=y", "CONFIG_PROVE_LOCKING=y"])?;
    port.interfaces(tests, 2)?;
    for (atomics, model) in [("lse", "neoverse-n1"), ("ll_sc", "cortex-a57")] {
        let name = format!("torture_with_{atomics}");
        let negation = if atomics == "lse" { "" } else { "-v" };
        let check = format!("grep ^Features /proc/cpuinfo | grep -qw {negation} atomics");
        tests.case(&name, || {
            port.torture(&name, 4, |guest| guest.cpu_model(model).run(&check))
        });
    }
    port.scripted(tests)
}

/// The main series as a distribution might build it for debugging, with `tasklist_lock` converted.
fn distro(tests: &mut Tests<'_>) -> Result<()> {
    let options = ["CONFIG_CC_IS_CLANG=y", "CONFIG_LD_IS_LLD=y"];
    let port = Port::get(tests, &DISTRO, &options)?;
    port.interfaces(tests, 2)?;
    tests.case("torture", || port.torture("torture", 4, identity));
    port.scripted(tests)?;
    tasklist::run_alone(tests, &port.kernel)?;
    tasklist::selftests_alone(tests, &port.kernel)
}

/// The long-term series, with the lock built in and `tasklist_lock` converted.
fn long_term(tests: &mut Tests<'_>) -> Result<()> {
    let options = ["CONFIG_TASKLIST_PSRWLOCK=y", "CONFIG_PROVE_LOCKING=y"];
    let port = Port::get(tests, &LONG_TERM, &options)?;
    port.interfaces(tests, 2)?;
    tests.case("torture", || port.torture("torture", 4, identity));
    port.scripted(tests)?;
    tasklist::run_alone(tests, &port.kernel)
}

/// The long-term series without SMP or preemption, and with the lock as a module.
fn up(tests: &mut Tests<'_>) -> Result<()> {
    let port = Port::get(tests, &UP, &["CONFIG_SMP=n", "CONFIG_PREEMPT_COUNT=n"])?;
    port.interfaces(tests, 1)?;
    tests.case("torture", || port.torture("torture", 1, identity));
    Ok(())
}

/// The main series with `PREEMPT_RT`, the lock built in and `tasklist_lock` converted.
fn rt(tests: &mut Tests<'_>) -> Result<()> {
    let options = [
        "CONFIG_PREEMPT_RT=y",
        "CONFIG_TASKLIST_PSRWLOCK=y",
        "CONFIG_PROVE_LOCKING=y",
    ];
    let port = Port::get(tests, &RT, &options)?;
    port.interfaces(tests, 2)?;
    port.rt_backend(tests)?;

    for object in ["in_c", "in_rust"] {
        let name = format!("an_interruptible_writer_is_refused_{object}");
        tests.case(&name, || refused(&port.kernel, &format!("{object}.o")));
    }
    tasklist::run_alone(tests, &port.kernel)
}

/// The long-term series with `PREEMPT_RT`, and with the lock as a module.
fn rt_module(tests: &mut Tests<'_>) -> Result<()> {
    let options = ["CONFIG_PREEMPT_RT=y", "CONFIG_PROVE_LOCKING=y"];
    let port = Port::get(tests, &LONG_TERM_RT, &options)?;
    port.interfaces(tests, 2)?;
    port.rt_backend(tests)
}

/// Requires that `object` builds for the debug kernel, and that `rt` refuses both of its calls.
fn refused(rt: &Kernel, object: &str) -> Result<()> {
    let ws = rt.ws();
    let compile = |kernel| {
        let folder = External::copy(&ws.cache, &ws.checkout.join("tests/rt/refused"))?;
        folder.attempt(kernel, &Modules::build(kernel, &[])?, &[object])
    };
    let debug = Kernel::get(ws, &DEBUG)?;
    let (step, finished) = compile(&debug)?;
    step.check(&finished)?;

    let output = compile(rt)?.1.output;
    let says_why = |line: &&str| {
        line.contains("psrwlock: on PREEMPT_RT") && line.contains("use the killable one")
    };
    let errors = output.lines().filter(says_why).count();
    ensure!(errors == 2, "{errors} errors say why:\n{output}");
    Ok(())
}

/// One of the kernels.
struct Port {
    kernel: Kernel,
}

impl Port {
    /// Builds `flavour`, which must have come out with the `options` that its suite is about.
    fn get(tests: &Tests<'_>, flavour: &Flavour, options: &[&str]) -> Result<Self> {
        let kernel = Kernel::get(tests.ws, flavour)?;
        let unmet = Config::from(&*options.join("\n")).unmet_by(&kernel.config()?);
        ensure!(unmet.is_empty(), "{}", unmet.join(", "));
        Ok(Self { kernel })
    }

    fn guest(&self, name: &str, cpus: u32) -> Guest<'_> {
        let name = format!("{name} on {}", self.kernel.flavour.name);
        Guest::new(&self.kernel, &name).cpus(cpus).limit_secs(600)
    }

    /// What every kernel runs: the C interface under load, other modules, and the Rust interface.
    fn interfaces(&self, tests: &mut Tests<'_>, cpus: u32) -> Result<()> {
        tests.case("no_warnings", || strict_build(&self.kernel));
        tests.case("test_psrwlock", || {
            let modules = Modules::build(&self.kernel, &[TEST_PSRWLOCK])?;
            let all_args = [
                "duration_ms=1000 solo_ms=50",
                "phases=contention duration_ms=200 hold_us=20000",
                "phases=contention duration_ms=200 hold_us=1000 lock=broken-exclusion",
            ];
            // With one CPU, nothing can come between the steps of a write that masks interrupts.
            let all_args = &all_args[..if cpus == 1 { 2 } else { 3 }];
            let guest = self.guest("test_psrwlock", cpus);
            let module = TestModule::new(&modules, TEST_PSRWLOCK);
            let outcome = module.loads(guest, all_args).boot()?;
            all_args.iter().try_for_each(|args| {
                let load = Load::find(&outcome, args)?;
                match args.contains("broken") {
                    true => load.failed(" torn reads"),
                    false => load.passed(),
                }
            })
        });
        tests.case("example_in_c", || self.example("c", "shares", cpus));
        // The long-term series has no timers in Rust.
        match self.kernel.flavour.series {
            Series::Main => tests.case("example_in_rust", || {
                self.example("rust", "rust_shares", cpus)
            }),
            Series::LongTerm => tests.case("a_module_in_rust", || self.greeter(cpus)),
        }
        self.kunit(tests, "typed", PORTABLE, self.guest("typed", cpus))
    }

    /// A guest that loads the module in `folder`, built as a user's would be.
    fn loading(&self, folder: &External, name: &str, cpus: u32) -> Result<(Guest<'_>, Modules)> {
        let modules = Modules::build(&self.kernel, &[])?;
        let built = folder.build(&self.kernel, &modules)?;
        let guest = modules.load_lock(self.guest(name, cpus));
        Ok((guest.insmod(&built[0], ""), modules))
    }

    /// Runs an example of the manual, from the same source as on any other kernel.
    fn example(&self, language: &str, module: &str, cpus: u32) -> Result<()> {
        let ws = self.kernel.ws();
        let folder = ws.checkout.join("Documentation/examples").join(language);
        let folder = External::copy(&ws.cache, &folder)?;
        let (guest, _lock) = self.loading(&folder, module, cpus)?;
        let outcome = guest.run(&format!("sleep 1; rmmod {module}")).boot()?;
        example_worked(module, &outcome.dmesg)
    }

    /// Runs a Rust module that needs nothing of the kernel but an allocator.
    fn greeter(&self, cpus: u32) -> Result<()> {
        let ws = self.kernel.ws();
        let source = files::read(&ws.checkout.join("tests/rust_greeter.rs"))?;
        let kbuild = "obj-m := greeter.o\ninclude $(PSRWLOCK)/psrwlock.mk\n";
        let sources = [("Kbuild", kbuild), ("greeter.rs", &source)];
        let folder = External::write(&ws.cache, "the greeter", &sources)?;
        let (guest, _lock) = self.loading(&folder, "greeter", cpus)?;
        guest.verdict("hello, Rust").boot().map(drop)
    }

    /// The suites that need lockdep, several CPUs, and a writer that sifts.
    fn scripted(&self, tests: &mut Tests<'_>) -> Result<()> {
        kunit::scenes_on(tests, &self.kernel)?;
        kunit::misuse_on(tests, &self.kernel)?;
        self.kunit(
            tests,
            "scalable",
            scalable::KUNIT,
            self.guest("scalable", 2),
        )
    }

    /// What the lock promises on `PREEMPT_RT`, and what lockdep reports there.
    fn rt_backend(&self, tests: &mut Tests<'_>) -> Result<()> {
        let only = |suite: &str| {
            let guest = self.guest(suite, 3);
            guest.cmdline(&format!("kunit.filter_glob=psrwlock_{suite}"))
        };
        self.kunit(tests, "backend", RT_KUNIT, only("rt"))?;
        let misuse = only("rt_misuse").expect_report("possible recursive locking");
        self.kunit(tests, "misuse", RT_KUNIT, misuse)
    }

    fn kunit(&self, tests: &mut Tests<'_>, name: &str, path: &str, guest: Guest<'_>) -> Result<()> {
        if !tests.wants(name) {
            return Ok(());
        }
        let modules = Modules::build(&self.kernel, &[path])?;
        let guest = modules.load_lock(guest).insmod(&modules.path(path), "");
        tests.ktap(name, &guest)
    }

    /// Tortures every kind of lock, in guests to which `equip` adds what it needs.
    fn torture<'p>(
        &'p self,
        name: &str,
        cpus: u32,
        equip: impl Fn(Guest<'p>) -> Guest<'p>,
    ) -> Result<()> {
        both_storms(&self.kernel, |lock| {
            equip(self.guest(&format!("{name} {lock}"), cpus))
        })
    }
}
