// SPDX-License-Identifier: GPL-2.0

//! `make run` and `make KDIR=`, typed as a user would type them, outside the checkout.

use std::path::Path;
use std::time::Instant;

use anyhow::{ensure, Context, Result};
use psrwlock_tool::host::files;
use psrwlock_tool::host::step::Finished;
use psrwlock_tool::host::sync::sync;
use psrwlock_tool::host::workspace::Workspace;
use psrwlock_tool::kernel::flavour::DEBUG;
use psrwlock_tool::kernel::own_source;
use psrwlock_tool::kernel::source::{Series, Source};
use psrwlock_tool::kernel::Kernel;
use psrwlock_tool::modules::{self, PSRWLOCK, TEST_PSRWLOCK};
use psrwlock_tool::toolchain::Toolchain;
use tempfile::TempDir;

use crate::testing::make::{self, make, Expect};
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("run", Tier::Quick, run)];

/// A module that takes the lock, and prints its parameter and the number of CPUs.
const MODULE: &str = "tests/greeter.c";
const RUST_MODULE: &str = "tests/rust_greeter.rs";

/// A module that times `mdelay()` on every CPU, or hangs them all with interrupts off.
const STUCK: &str = r#"
#include <linux/delay.h>
#include <linux/module.h>

static bool hang;
module_param(hang, bool, 0);

static noinline void spin_for_ever(void *unused)
{
	while (READ_ONCE(hang))
		cpu_relax();
}

/* The host can only make a delay longer, so the shortest counts. */
static void time_delay(void *wrong)
{
	s64 us = S64_MAX;

	for (int i = 0; i < 100; i++) {
		ktime_t start = ktime_get();

		mdelay(1);
		us = min(us, ktime_us_delta(ktime_get(), start));
	}
	pr_info("mdelay(1) takes %lld us\n", us);
	*(bool *)wrong |= us < 980 || us > 1050;
}

static int __init stuck_init(void)
{
	bool wrong = false;
	int cpu;

	on_each_cpu(spin_for_ever, NULL, true);
	for_each_online_cpu(cpu)
		smp_call_function_single(cpu, time_delay, &wrong, true);
	pr_info("the delays are %s\n", wrong ? "wrong" : "right");
	return 0;
}
module_init(stuck_init);

static void __exit stuck_exit(void)
{
}
module_exit(stuck_exit);
MODULE_LICENSE("GPL");
"#;

/// A module that times a loop of two million instructions, and says whether they took 1 ns each.
const TIMED: &str = r#"
#include <linux/module.h>

static int __init timed_init(void)
{
	unsigned int turns = 1000000;
	ktime_t start;
	s64 us;

	local_irq_disable();
	start = ktime_get();
	asm volatile("1: dec %0; jnz 1b" : "+r" (turns) : : "cc");
	us = ktime_us_delta(ktime_get(), start);
	local_irq_enable();
	pr_info("the loop takes %lld us, which is %s\n", us, abs(us - 2000) < 5 ? "exact" : "off");
	return 0;
}
module_init(timed_init);
MODULE_LICENSE("GPL");
"#;

/// Loads [`STUCK`] again, by a clock that does not depend on how the kernel was calibrated.
const CHECK_DELAYS: &str = "CMD=rmmod stuck && dmesg -c >/dev/null && \
    echo hpet >/sys/devices/system/clocksource/clocksource0/current_clocksource && insmod stuck.ko";

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    let source = files::read(&ws.checkout.join(MODULE))?;
    let greet = |args: &[&str]| make_run(ws, &[("greeter.c", &source)], args);

    tests.case("a_bare_source_in_an_awkward_folder", || {
        greet(&["CPUS=3", "ARGS=whom=\"it's $me\""])?.succeeded_with("hello, it's $me, on 3 CPUs")
    });
    tests.case("a_folder_with_a_makefile", || {
        let makefile = "obj-m := mine.o\nmine-y := src/a.o\nall:\n\tfalse\n";
        let finished = make_run(ws, &[("Makefile", makefile), ("src/a.c", &source)], &[])?;
        finished.succeeded_with("hello, world, on 2 CPUs")
    });
    tests.case("a_bare_rust_source", || {
        let source = files::read(&ws.checkout.join(RUST_MODULE))?;
        make_run(ws, &[("rust_greeter.rs", &source)], &[])?.succeeded_with("hello, Rust")
    });
    tests.case("a_module_that_does_not_load", || {
        greet(&["ARGS=whom="])?.failed_with("nobody to greet")
    });
    tests.case("a_module_that_does_not_compile", || {
        let broken = format!("{source}#error left unfinished\n") + &"#error later\n".repeat(40);
        make_run(ws, &[("greeter.c", &broken)], &[])?.failed_with("error: #error left unfinished")
    });
    tests.case("a_command_and_parameters_for_each_module", || {
        let sources = [("a-b.c", &*source), ("c.c", &source)];
        let command = "CMD=rmmod c\necho \"$(grep -c '^a_b ' /proc/modules) is loaded\"";
        let args = ["ARGS=whom=all", "ARGS_a-b=whom=one", command];
        let finished = make_run(ws, &sources, &args)?;
        for text in ["hello, all,", "hello, one,", "\n1 is loaded"] {
            finished.succeeded_with(text)?;
        }
        let finished = make_run(ws, &sources[1..], &["ARGS_d=whom=x"])?;
        finished.failed_with("ARGS_d names no module: the folder builds c")
    });
    tests.case("mdelay_is_right_and_a_hang_shows_every_cpu", || {
        // However slow the host, the limit must leave time to reach the hang.
        let (sources, start) = ([("stuck.c", STUCK)], Instant::now());
        let finished = make_run(ws, &sources, &["CPUS=3", CHECK_DELAYS])?;
        finished.succeeded_with("the delays are right")?;
        let limit = format!("TIMEOUT={}", start.elapsed().as_secs() + 3);
        let finished = make_run(ws, &sources, &["CPUS=3", "ARGS=hang=1", &limit])?;
        for cpu in ["0 ", "1 ", "2 "] {
            let mut traces = finished.output.split("] CPU: ");
            let shows = traces.any(|it| it.starts_with(cpu) && it.contains("spin_for_ever"));
            ensure!(shows, "CPU {cpu}is not in:\n{}", finished.output);
        }
        finished.failed_with("it hung")
    });
    tests.case("counted_emulation", || {
        let args = [
            "INSTRUMENT=counted",
            "CPUS=1",
            "CMD=grep turns /proc/modules",
        ];
        let finished = make_run(ws, &[("timed.c", TIMED)], &args)?;
        finished.succeeded_with("which is exact")?;
        finished.succeeded_with("\nshort_turns ")
    });
    tests.case("bad_arguments", || {
        make_run(ws, &[], &[])?.failed_with("no .c or .rs file")?;
        make_run(ws, &[], &["CPUS=0"])?.failed_with("CPUS")?;
        make_run(ws, &[], &["INSTRUMENT=exact"])?.failed_with("counted, parallel")?;
        greet(&["INSTRUMENT=counted", "KERNEL=native"])?.failed_with("needs an x86-64 kernel")?;
        make_run(ws, &[], &["MODULE="])?.failed_with("MODULE=")?;
        make_run(ws, &[], &["MODULE=nowhere"])?.failed_with("nowhere")
    });
    tests.case("a_kernel_of_the_users_own", || own_kernel(ws, greet));
    tests.case("a_kernel_source_of_the_users_own", || own_source(ws));
    tests.slow_case("with_kvm_or_after_its_trial_fails", || {
        greet(&["PSRWLOCK_KVM=1"])?.succeeded_with("hello, world")
    });
    tests.slow_case("on_64_cpus", || {
        greet(&["CPUS=64", "KERNEL=plain", "TIMEOUT=600"])?.succeeded_with("on 64 CPUs")
    });
    tests.case("mistakes_on_the_command_line", || mistakes(ws));
    tests.case("make_clean_undoes_make_kdir", || build_and_clean(ws));
    Ok(())
}

fn own_kernel(ws: &Workspace, run: impl Fn(&[&str]) -> Result<Finished>) -> Result<()> {
    let kernel = Kernel::get(ws, &DEBUG)?;
    let kdir = format!("KDIR={}", kernel.build.display());
    run(&[&kdir])?.succeeded_with("hello, world")?;
    run(&[&kdir, "CPUS=9"])?.failed_with("CONFIG_NR_CPUS=9")?;
    run(&["KDIR=/"])?.failed_with("is not the build tree")?;
    run(&["LLVM=1"])?.failed_with("no effect without KDIR")?;
    make(ws, &["demo", &kdir])?.failed_with("CONFIG_IRQSOFF_TRACER=y")?;

    // A tree outside the cache is for the host's make, and the toolchain cannot see this one.
    let tree = TempDir::new()?;
    for name in [
        ".config",
        "include/config/kernel.release",
        "arch/x86/boot/bzImage",
    ] {
        files::copy(&kernel.build.join(name), &tree.path().join(name))?;
    }
    files::write(
        &tree.path().join("Makefile"),
        "$(error built with $(RUSTC))",
    )?;
    let kdir = format!("KDIR={}", tree.path().display());
    run(&[&kdir, "RUSTC=mine"])?.failed_with("built with mine")
}

/// What `make tasklist KDIR=` does before it builds, on the least that passes for a source tree.
fn own_source(ws: &Workspace) -> Result<()> {
    let (mut ws, tree) = (ws.clone(), TempDir::new()?);
    let write = |name: &str, text: &str| files::write(&tree.path().join(name), text);
    let makefile = "VERSION = 7\nPATCHLEVEL = 3\nmrproper:\n\trm -f .config\n";
    let kdir = tree.path().display().to_string();
    let refused = |why| make(&ws, &["tasklist", &format!("KDIR={kdir}")])?.failed_with(why);
    refused("not the top of a kernel's source")?;
    write("kernel/fork.c", "first")?;
    write(".config", "")?;
    write("Makefile", &makefile.replace('7', "6"))?;
    refused("is Linux 6.3")?;

    write("Makefile", makefile)?;
    own_source::adopt(&mut ws, &kdir)?;
    let toolchain = Toolchain::get(&ws)?;
    let first = Source::get(&toolchain, Series::Main)?;
    write("kernel/fork.c", "second")?;
    let second = Source::get(&toolchain, Series::Main)?;
    let copied = files::read(&second.dir.join("kernel/fork.c"))?;
    let configs = [tree.path(), &second.dir].map(|dir| dir.join(".config").exists());
    files::remove(second.dir.parent().context("the copy has no entry")?)?;
    ensure!(
        copied == "second" && first.stamp != second.stamp,
        "an edit was missed"
    );
    ensure!(configs == [true, false], "the copy alone should be cleaned");
    Ok(())
}

/// Command lines, and what make must say to each. It must accept those with no text.
const MISTAKES: &[(&str, &str)] = &[
    ("tests", "no target 'tests'. Did you mean 'make test'?"),
    ("scripts", "no target 'scripts'"),
    ("install", "'make modules_install'"),
    ("report LOG=a b", "no target 'b'. Put quotes"),
    (
        "demo CPU=4",
        "take CPU. Did you mean CPUS? CPUS is for 'make run', 'make scale'",
    ),
    ("torture MINUTE=1", "take MINUTE. Did you mean MINUTES?"),
    ("test ONYL=x", "take ONYL. Did you mean ONLY?"),
    ("run cpus=4", "Did you mean CPUS?"),
    ("torture SPEED=1", "This target takes MINUTES."),
    ("docs ONLY=x", "takes no variables"),
    ("test PSRWLOCK_CACH=x", "Did you mean PSRWLOCK_CACHE?"),
    ("KDRI=x", "Did you mean KDIR?"),
    ("INSTAL_MOD_PTH=x", "Did you mean INSTALL_MOD_PATH?"),
    ("MODULE=x", "MODULE is for 'make run'"),
    ("lint torture ONLY=x MINUTES=1 PSRWLOCK_CACHE=x", ""),
    ("clean LLVM=1 KERNELRELEASE=7.3 M=x W=1", ""),
    // This one gets as far as kbuild.
    ("KDIR=/dev/null LLVM=1 RUSTC=x BINDGEN=x", "-C '/dev/null'"),
    ("clean KRUSTFLAGS=x RUSTDOC=x ARCH=x", ""),
];

fn mistakes(ws: &Workspace) -> Result<()> {
    for (line, text) in MISTAKES {
        let args = ["--dry-run"].into_iter().chain(line.split(' '));
        let finished = make(ws, &Vec::from_iter(args))?;
        match *text {
            "" => finished.check().context(*line)?,
            text => finished.failed_with(text).context(*line)?,
        }
    }
    Ok(())
}

/// The ordinary build, in a copy of the checkout and with no cargo in sight.
fn build_and_clean(ws: &Workspace) -> Result<()> {
    let kernel = Kernel::get(ws, &DEBUG)?;
    let copy = ws.cache.scratch()?;
    sync(&ws.checkout, &modules::sources(&ws.checkout)?, copy.path())?;
    let list = || files::list(copy.path(), |_| false);
    let make = |args: &[&str]| {
        let mut make = kernel.toolchain.command("make");
        make.arg(format!("KDIR={}", kernel.build.display()))
            .args(args);
        ws.step("make KDIR").run(make.current_dir(copy.path()))
    };

    let before = list()?;
    make(&["-j2"])?;
    for module in [PSRWLOCK, TEST_PSRWLOCK] {
        ensure!(copy.path().join(module).exists(), "{module} was not built");
    }
    make(&["clean", "KDIR=/nowhere"])?;
    let after = list()?;
    let changed = after.iter().chain(&before);
    let changed: Vec<_> = changed
        .filter(|it| before.contains(it) != after.contains(it))
        .collect();
    ensure!(changed.is_empty(), "make clean left or removed {changed:?}");
    Ok(())
}

/// Types `make run` for a folder of `sources`, and checks that it stays as it was.
fn make_run(ws: &Workspace, sources: &[(&str, &str)], args: &[&str]) -> Result<Finished> {
    let home = TempDir::new()?;
    let name = "my module's folder";
    let folder = home.path().join(name);
    files::create_dir(&folder)?;
    for (name, text) in sources {
        files::write(&folder.join(name), text)?;
    }

    let mut make = make::command(ws);
    make.args(["run", &format!("MODULE={name}")]);
    make.current_dir(home.path()).env("PWD", home.path());
    let finished = ws.step("make run").attempt(make.args(args))?;

    let left = files::list(&folder, |_| false)?;
    let given = sources.iter().map(|(name, _)| Path::new(name));
    ensure!(left.iter().eq(given), "the folder now holds {left:?}");
    Ok(finished)
}
