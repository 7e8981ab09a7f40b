// SPDX-License-Identifier: GPL-2.0

//! Boots a kernel, runs a shell script in it, and judges the result.
//!
//! A guest has no network and a time limit. It fails if it hangs, if the kernel complains, if a
//! command of its script fails, or if a verdict is missing.

mod busybox;
mod clock;
pub mod complaint;
pub mod cross_call;
mod initramfs;
mod kvm;
pub mod loads;
pub mod locktorture;
mod machine;
mod outcome;
pub mod torture;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;

use self::outcome::Expected;
pub use self::outcome::Outcome;
use crate::host::files;
use crate::host::step::{quote, Step};
use crate::kernel::arch::Arch;
use crate::kernel::Kernel;
use crate::modules::{Modules, PSRWLOCK, SHORT_TURNS};

/// About a second into its boot the kernel changes its clocksource, and stops every CPU to do so.
/// This waits for that, so that it falls into no measurement and no scene.
pub(crate) const SETTLE_CLOCK: &str = "while grep -q tsc-early \
    /sys/devices/system/clocksource/clocksource0/current_clocksource; do sleep 0.1; done";

/// How a guest's CPUs are run.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Instrument {
    /// They take turns, and each instruction is one nanosecond: for latency and for counting.
    Counted,
    /// They run at once, under KVM where that works: for races. Times mean nothing.
    Parallel,
}

/// A guest, ready to boot.
pub struct Guest<'a> {
    kernel: &'a Kernel,
    name: String,
    instrument: Instrument,
    cpus: u32,
    cpu_model: Option<&'a str>,
    memory_mb: u32,
    limit: Duration,
    cmdline: String,
    files: Vec<(PathBuf, String)>,
    programs: Vec<PathBuf>,
    script: String,
    expected: Expected,
}

impl<'a> Guest<'a> {
    /// A guest with 2 parallel CPUs, 512 MB and 2 minutes. Its log is called after `name`.
    pub fn new(kernel: &'a Kernel, name: &str) -> Self {
        Self {
            kernel,
            name: name.to_owned(),
            instrument: Instrument::Parallel,
            cpus: 2,
            cpu_model: None,
            memory_mb: 512,
            limit: Duration::from_secs(120),
            cmdline: String::new(),
            files: Vec::new(),
            programs: Vec::new(),
            script: String::new(),
            expected: Expected::default(),
        }
    }

    /// Sets how the CPUs are run.
    pub fn instrument(mut self, instrument: Instrument) -> Self {
        self.instrument = instrument;
        self
    }

    /// Sets the number of CPUs.
    pub fn cpus(mut self, cpus: u32) -> Self {
        self.cpus = cpus;
        self
    }

    /// Sets the CPU that QEMU emulates.
    pub fn cpu_model(mut self, model: &'a str) -> Self {
        self.cpu_model = Some(model);
        self
    }

    /// Sets the size of memory.
    pub fn memory_mb(mut self, memory_mb: u32) -> Self {
        self.memory_mb = memory_mb;
        self
    }

    /// Sets the time limit, in the host's seconds and with the boot included.
    pub fn limit_secs(mut self, seconds: u64) -> Self {
        self.limit = Duration::from_secs(seconds);
        self
    }

    /// Raises that limit, unless it is higher already.
    pub fn limit_at_least_secs(mut self, seconds: u64) -> Self {
        self.limit = self.limit.max(Duration::from_secs(seconds));
        self
    }

    /// Adds to the kernel's command line.
    pub fn cmdline(mut self, args: &str) -> Self {
        self.cmdline.extend([" ", args]);
        self
    }

    /// Puts the host's file or directory `from` at the path `to` in the guest.
    pub fn file(mut self, from: &Path, to: &str) -> Self {
        self.files.push((from.to_owned(), to.to_owned()));
        self
    }

    /// Puts a program of the toolchain or the cache at the same path, with its libraries.
    pub fn program(mut self, path: impl Into<PathBuf>) -> Self {
        self.programs.push(path.into());
        self
    }

    /// Puts `module` in `/`, which is where the script starts, without loading it.
    pub fn module(self, module: &Path) -> Self {
        self.file(module, &file_name(module))
    }

    /// Puts `module` in `/`, and adds a line to the script that loads it with `args`.
    pub fn insmod(self, module: &Path, args: &str) -> Self {
        let (name, args) = (quote(&file_name(module)), quote(args));
        self.module(module).run(&format!("insmod /{name} {args}"))
    }

    /// Adds `lines` to the script, which busybox runs with `sh -e`.
    pub fn run(mut self, lines: &str) -> Self {
        self.script.extend([lines, "\n"]);
        self
    }

    /// Starts a part of the script's output, for [`Outcome::section`].
    pub fn section(self, name: &str) -> Self {
        self.run(&format!("echo @section {}", quote(name)))
    }

    /// Requires `text` in the kernel's log or the script's output.
    pub fn verdict(mut self, text: &str) -> Self {
        self.expected.verdicts.push(text.to_owned());
        self
    }

    /// Requires a report from the kernel that holds `text`, and excuses all that do.
    pub fn expect_report(mut self, text: &str) -> Self {
        self.expected.reports.push(text.to_owned());
        self
    }

    /// Boots the guest. Any fault is an error.
    pub fn boot(&self) -> Result<Outcome> {
        let outcome = self.attempt()?;
        self.check(&outcome).map(|()| outcome)
    }

    /// Turns the faults of an [`attempt`](Self::attempt) into an error that names the log.
    pub fn check(&self, outcome: &Outcome) -> Result<()> {
        if outcome.faults.is_empty() {
            return Ok(());
        }
        let evidence = match outcome.complaints.first() {
            Some(first) => first.text.split_inclusive('\n').take(25).collect(),
            None => format!("{}{}", outcome.dmesg, outcome.output),
        };
        let mut why = outcome.faults.join("; ");
        if !outcome.backtraces.is_empty() {
            why += " (the log has every CPU's backtrace)";
        }
        self.step().fail(&why, &evidence)
    }

    /// Boots the guest, and leaves its [`faults`](Outcome::faults) to the caller.
    pub fn attempt(&self) -> Result<Outcome> {
        let is_x86 = self.kernel.flavour.arch == Arch::X86_64;
        let is_parallel = self.instrument == Instrument::Parallel;
        self.attempt_with(is_x86 && is_parallel && kvm::works(self.kernel)?)
    }

    fn attempt_with(&self, kvm: bool) -> Result<Outcome> {
        let scratch = self.kernel.ws().cache.scratch()?;
        let initramfs = initramfs::pack(self, scratch.path())?;
        let port = scratch.path().join("output");
        files::write(&port, "")?;

        let step = self.step().last_input(machine::backtrace_keys(self));
        let finished = step.attempt(&mut machine::command(self, kvm, &initramfs, &port)?)?;
        let (console, port) = (&finished.output, files::read(&port)?);
        write!(files::create(step.log())?, "\n@guest output\n{port}")?;

        let hung = finished.status.is_none();
        if !hung && port.is_empty() {
            // The emulator itself may have refused to start.
            finished.check()?;
        }
        Ok(Outcome::judge(console, &port, hung, &self.expected))
    }

    fn step(&self) -> Step {
        let name = format!("guest {}", self.name);
        self.kernel.ws().step(&name).limit(self.limit)
    }
}

impl Modules {
    /// A guest of the kernel that has loaded [`PSRWLOCK`], unless the lock is built in.
    pub fn guest(&self, name: &str) -> Guest<'_> {
        let name = format!("{name} on {}", self.kernel.flavour.name);
        let guest = Guest::new(&self.kernel, &name);
        match self.built_in {
            true => guest,
            false => guest.insmod(&self.path(PSRWLOCK), ""),
        }
    }

    /// The same under counted emulation, with [`SHORT_TURNS`], which must have been built.
    pub fn counted_guest(&self, name: &str) -> Guest<'_> {
        let guest = self.guest(name).instrument(Instrument::Counted);
        guest.run(SETTLE_CLOCK).insmod(&self.path(SHORT_TURNS), "")
    }
}

fn file_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().into_owned()
}
