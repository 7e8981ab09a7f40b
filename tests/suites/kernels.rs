// SPDX-License-Identifier: GPL-2.0

//! The lock on the kernels that differ most from the debug one. Each has a suite.

use anyhow::{ensure, Result};
use psrwlock_tool::guest::loads::End;
use psrwlock_tool::guest::torture::{self, MAPS, SCALABLE, TORTURE};
use psrwlock_tool::guest::{Guest, Outcome};
use psrwlock_tool::host::files;
use psrwlock_tool::kernel::flavour::{
    Flavour, ARM64, DEBUG, DISTRO, LONG_TERM, LONG_TERM_RT, NEXT_LONG_TERM, PREVIOUS, RT, UP,
};
use psrwlock_tool::kernel::kconfig::Config;
use psrwlock_tool::kernel::source::Series;
use psrwlock_tool::kernel::Kernel;
use psrwlock_tool::modules::external::External;
use psrwlock_tool::modules::{Modules, TEST_PSRWLOCK};

use crate::lint::strict_build;
use crate::testing::examples::{Example, C, RUST};
use crate::testing::{Suite, Tests, Tier};
use crate::{kunit, tasklist};

pub const SUITES: &[Suite] = &[
    Suite::new("arm64", Tier::All, arm64),
    Suite::new("distro", Tier::All, distro),
    Suite::new("long_term", Tier::All, long_term),
    Suite::new("up", Tier::All, up),
    Suite::new("rt", Tier::All, rt),
    Suite::new("rt_module", Tier::All, rt_module),
    Suite::new("next_long_term", Tier::All, |it| {
        series(it, &NEXT_LONG_TERM)
    }),
    Suite::new("previous", Tier::All, |it| series(it, &PREVIOUS)),
];

/// Some of these guests are slow to emulate.
const LIMIT_SECS: u64 = 600;

/// The main series on arm64, with each of its two kinds of atomic instruction.
fn arm64(tests: &mut Tests<'_>) -> Result<()> {
    let port = Port::get(tests, &ARM64, &["CONFIG_ARM64=y", "CONFIG_PROVE_LOCKING=y"])?;
    port.interfaces(tests, 2)?;
    for (atomics, model) in [("lse", "neoverse-n1"), ("ll_sc", "cortex-a57")] {
        let name = format!("torture_with_{atomics}");
        let negation = if atomics == "lse" { "" } else { "-v" };
        let check = format!("grep ^Features /proc/cpuinfo | grep -qw {negation} atomics");
        port.torture(tests, &name, |guest| {
            guest.cpus(4).cpu_model(model).run(&check)
        });
    }
    kunit::misuse_on(tests, &port.kernel)
}

/// The main series as a distribution might build it for debugging, with `tasklist_lock` converted.
fn distro(tests: &mut Tests<'_>) -> Result<()> {
    let options = ["CONFIG_CC_IS_CLANG=y", "CONFIG_LD_IS_LLD=y"];
    let port = Port::get(tests, &DISTRO, &options)?;
    port.interfaces(tests, 2)?;
    port.torture(tests, "torture", |guest| guest.cpus(4));
    kunit::misuse_on(tests, &port.kernel)?;
    tasklist::run_alone(tests, &port.kernel)?;
    tasklist::selftests_alone(tests, &port.kernel)
}

/// The long-term series, with the lock built in and `tasklist_lock` converted.
fn long_term(tests: &mut Tests<'_>) -> Result<()> {
    let options = ["CONFIG_TASKLIST_PSRWLOCK=y", "CONFIG_PROVE_LOCKING=y"];
    let port = Port::get(tests, &LONG_TERM, &options)?;
    port.interfaces(tests, 2)?;
    port.torture(tests, "torture", |guest| guest.cpus(4));
    kunit::misuse_on(tests, &port.kernel)?;
    tasklist::run_alone(tests, &port.kernel)
}

/// The long-term series without SMP or preemption, and with the lock as a module.
fn up(tests: &mut Tests<'_>) -> Result<()> {
    let port = Port::get(tests, &UP, &["CONFIG_SMP=n", "CONFIG_PREEMPT_COUNT=n"])?;
    port.interfaces(tests, 1)?;
    port.torture(tests, "torture", |guest| guest.cpus(1));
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
    kunit::misuse_on(tests, &port.kernel)?;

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
    kunit::misuse_on(tests, &port.kernel)
}

/// A series between the long-term one and the main one, which has some of what the former lacks.
fn series(tests: &mut Tests<'_>, flavour: &Flavour) -> Result<()> {
    let port = Port::get(tests, flavour, &["CONFIG_KUNIT=y"])?;
    let release = files::read(&port.kernel.build.join("include/config/kernel.release"))?;
    let number = flavour.series.number();
    ensure!(
        release.starts_with(&format!("{number}.")),
        "Debian no longer has the source of Linux {number}"
    );
    port.interfaces(tests, 2)
}

/// Requires that `object` builds for the debug kernel, and that `rt` refuses both of its calls.
fn refused(rt: &Kernel, object: &str) -> Result<()> {
    let ws = rt.ws();
    let compile = |kernel| {
        let folder = External::of_checkout(ws, "tests/interface/refused_on_rt")?;
        folder.attempt(&Modules::build(kernel, &[])?, &[object])
    };
    let debug = Kernel::get(ws, &DEBUG)?;
    compile(&debug)?.check()?;

    let output = compile(rt)?.output;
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

    /// What every kernel runs: the C interface under load, other modules, and its KUnit suites.
    fn interfaces(&self, tests: &mut Tests<'_>, cpus: u32) -> Result<()> {
        tests.case("no_warnings", || strict_build(&self.kernel));
        tests.case("test_psrwlock", || self.test_psrwlock(cpus));
        tests.case("example_in_c", || self.example(&C, cpus));
        // The long-term series has no timers in Rust.
        match self.kernel.flavour.series {
            Series::LongTerm => tests.case("a_module_in_rust", || self.greeter(cpus)),
            _ => tests.case("example_in_rust", || self.example(&RUST, cpus)),
        }
        kunit::cases_on(tests, &self.kernel)
    }

    fn test_psrwlock(&self, cpus: u32) -> Result<()> {
        let long_holds = "phases=contention duration_ms=200 hold_us=20000";
        let broken = "phases=contention duration_ms=200 hold_us=1000 lock=broken-exclusion";
        let mut loads = vec![
            ("duration_ms=1000 solo_ms=50", End::Passes),
            (long_holds, End::Passes),
        ];
        // With one CPU, nothing can come between the steps of a write that masks interrupts.
        loads.extend((cpus > 1).then_some((broken, End::Fails(" torn reads"))));

        let modules = Modules::build(&self.kernel, &[TEST_PSRWLOCK])?;
        let guest = modules.guest("test_psrwlock").cpus(cpus);
        let guest = guest.testing(&modules.path(TEST_PSRWLOCK));
        guest.limit_secs(LIMIT_SECS).boot_loads(&loads).map(drop)
    }

    /// Builds the module in `folder` as a user's would be, loads it, and runs the script `then`.
    fn load(&self, folder: &External, name: &str, cpus: u32, then: &str) -> Result<Outcome> {
        let modules = Modules::build(&self.kernel, &[])?;
        let built = folder.build(&modules)?;
        let guest = modules.guest(name).cpus(cpus).limit_secs(LIMIT_SECS);
        guest.insmod(&built[0], "").run(then).boot()
    }

    /// Runs an example of the manual, from the same source as on any other kernel.
    fn example(&self, example: &Example, cpus: u32) -> Result<()> {
        let folder = External::of_checkout(self.kernel.ws(), &example.folder())?;
        let then = format!("sleep 1; rmmod {}", example.module);
        example.worked(&self.load(&folder, example.module, cpus, &then)?.dmesg)
    }

    /// Runs a Rust module that needs nothing of the kernel but an allocator.
    fn greeter(&self, cpus: u32) -> Result<()> {
        let ws = self.kernel.ws();
        let source = files::read(&ws.checkout.join("tests/rust_greeter.rs"))?;
        let kbuild = "obj-m := greeter.o\ninclude $(PSRWLOCK)/psrwlock.mk\n";
        let sources = [("Kbuild", kbuild), ("greeter.rs", &source)];
        let folder = External::write(&ws.cache, "the greeter", &sources)?;
        let dmesg = self.load(&folder, "greeter", cpus, "")?.dmesg;
        ensure!(dmesg.contains("hello, Rust"), "no greeting in:\n{dmesg}");
        Ok(())
    }

    /// Tortures every kind of lock, in guests to which `equip` adds what it needs.
    fn torture(&self, tests: &mut Tests<'_>, name: &str, equip: impl Fn(Guest<'_>) -> Guest<'_>) {
        tests.case(name, || {
            let modules = Modules::build(&self.kernel, &[TORTURE])?;
            [MAPS, SCALABLE].into_iter().try_for_each(|locks| {
                let guest = torture::guest(&modules, &format!("{name} {}", locks.name));
                let guest = equip(guest.limit_secs(LIMIT_SECS));
                torture::storm(guest, locks, 15, "", None)?.verdict
            })
        });
    }
}
