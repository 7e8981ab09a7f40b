// SPDX-License-Identifier: GPL-2.0

//! The command that boots a guest, for each architecture and instrument.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use super::{clock, Guest, Instrument};
use crate::kernel::arch::Arch;

/// Any oops ends the guest at once, and the log has room for long runs. The kernel's own KUnit
/// suites stay out of the boot, since one of them warns on `PREEMPT_RT`; `init.sh` lifts the filter.
const CMDLINE: &str = "oops=panic panic=-1 log_buf_len=4M printk.devkmsg=on kunit.filter_glob=none";

/// An NMI, which gets through when interrupts are off, makes the kernel panic. A panic prints the
/// backtraces of all CPUs (0x40) and of the tasks in uninterruptible sleep (0x80).
const BACKTRACES_ON_NMI: &str = "unknown_nmi_panic panic_print=0xc0";

/// What to type on the console of a `guest` that hangs, to see where. It has QEMU send an NMI.
pub(super) fn backtrace_keys(guest: &Guest<'_>) -> Option<&'static str> {
    (guest.kernel.flavour.arch == Arch::X86_64).then_some("\x01cnmi\n")
}

/// Boots `guest`. The console is standard output, and the script writes to the file `output`.
pub(super) fn command(
    guest: &Guest<'_>,
    kvm: bool,
    initramfs: &Path,
    output: &Path,
) -> Result<Command> {
    let (program, machine, ports) = match guest.kernel.flavour.arch {
        // Without an HPET, the PIT is the timer that ends a CPU's turn: see tests/short_turns.c.
        // All CPUs read one counter, so the kernel need not doubt their TSCs.
        Arch::X86_64 => (
            "qemu-system-x86_64",
            match guest.instrument {
                Instrument::Counted => "pc,hpet=off",
                Instrument::Parallel => "pc",
            },
            "console=ttyS0 output=ttyS1 tsc=reliable no_timer_check",
        ),
        Arch::Arm64 => (
            "qemu-system-aarch64",
            "virt,gic-version=3",
            "console=ttyAMA0 output=ttyAMA1",
        ),
        Arch::Um => return Ok(user_mode(guest, initramfs, output)),
    };
    // The virt machine's own choice is a 32-bit CPU.
    let is_arm64 = guest.kernel.flavour.arch == Arch::Arm64;
    let model = guest.cpu_model.or(is_arm64.then_some("neoverse-n1"));
    let (accelerator, verbosity) = match guest.instrument {
        // The console is written with interrupts off, so only trouble may go there.
        Instrument::Counted => (
            "-accel tcg,thread=single -icount shift=0,sleep=off",
            "loglevel=5",
        ),
        Instrument::Parallel if kvm => ("-accel kvm", "loglevel=7"),
        Instrument::Parallel => ("-accel tcg,thread=multi", "loglevel=7"),
    };
    let mut cmdline = format!("{CMDLINE} {ports} {verbosity}");
    if !is_arm64 {
        cmdline.extend([" ", BACKTRACES_ON_NMI]);
        if guest.instrument == Instrument::Parallel {
            cmdline.extend([" ", &clock::cmdline(guest.kernel)?]);
        }
    }

    let mut qemu = guest.kernel.toolchain.command(program);
    qemu.args(["-nodefaults", "-no-user-config", "-no-reboot"])
        .args(["-display", "none", "-nic", "none", "-machine", machine])
        .args(model.into_iter().flat_map(|model| ["-cpu", model]))
        .args(accelerator.split(' '))
        .args(["-smp", &guest.cpus.to_string()])
        .args(["-m", &guest.memory_mb.to_string()])
        .args(["-serial", "mon:stdio", "-serial"])
        .arg(format!("file:{}", output.display()))
        .arg("-kernel")
        .arg(guest.kernel.image())
        .arg("-initrd")
        .arg(initramfs)
        .arg("-append")
        .arg(cmdline + &guest.cmdline);
    Ok(qemu)
}

/// Runs a User-Mode Linux guest. Its CPUs are threads of the host, so it needs no emulator.
fn user_mode(guest: &Guest<'_>, initramfs: &Path, output: &Path) -> Command {
    let mut linux = guest.kernel.toolchain.command("sh");
    linux
        .args(["-c", r#"TMPDIR=/tmp exec "$@" 3>"$0""#])
        .arg(output)
        .arg(guest.kernel.image())
        .arg(format!("initrd={}", initramfs.display()))
        .arg(format!("ncpus={}", guest.cpus))
        .arg(format!("mem={}M", guest.memory_mb))
        .args(["seccomp=on", "uml_dir=/tmp", "loglevel=5", "output=tty1"])
        .args(["con=null", "con0=null,fd:1", "con1=null,fd:3"])
        .args(CMDLINE.split(' '))
        .args(guest.cmdline.split_whitespace());
    linux
}
