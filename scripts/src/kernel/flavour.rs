// SPDX-License-Identifier: GPL-2.0

//! The kernels that the project tests on.

use std::path::Path;

use anyhow::{bail, Result};

use crate::host::workspace::Workspace;
use crate::kernel::arch::Arch;
use crate::kernel::source::Series;
use crate::toolchain::Toolchain;

/// A recipe for a kernel.
#[derive(Clone, Copy)]
pub struct Flavour {
    /// The name in messages, in the cache, and for `make kernel` and `make run`.
    pub name: &'static str,
    /// The source to build.
    pub series: Series,
    /// The architecture to build for.
    pub arch: Arch,
    /// The C compiler.
    pub compiler: Compiler,
    /// Files in `scripts/config/`, applied in order after `base` and the architecture's own.
    pub fragments: &'static [&'static str],
    /// A change to make to the source first.
    pub transform: Option<Transform>,
}

/// A C compiler, with the linker and the other tools that go with it.
#[derive(Clone, Copy)]
pub struct Compiler {
    /// The variables that select it on kbuild's command line.
    pub make_vars: &'static [&'static str],
    /// What the toolchain needs in addition.
    pub packages: &'static [&'static str],
}

const GCC: Compiler = Compiler {
    make_vars: &[],
    packages: &[],
};

/// Of the same LLVM as the toolchain's rustc, which CFI, KASAN and inlined helpers require.
const CLANG: Compiler = Compiler {
    make_vars: &["LLVM=-19"],
    packages: &["clang-19", "lld-19", "llvm-19"],
};

/// A change to the kernel's source. It is applied to a private copy.
#[derive(Clone, Copy)]
pub struct Transform {
    /// A digest of all that the change depends on. When it differs from last time, the change is
    /// made afresh, and only the files that come out different are recompiled.
    pub digest: fn(&Workspace) -> Result<String>,
    /// Changes the tree at the given path.
    pub apply: fn(&Toolchain, &Path) -> Result<()>,
}

/// No tracers and no checks: for instruction counts and disassembly.
pub const PLAIN: Flavour = Flavour {
    name: "plain",
    series: Series::Main,
    arch: Arch::X86_64,
    compiler: GCC,
    fragments: &[],
    transform: None,
};

/// The irqsoff and preemptoff tracers: for latency.
pub const TRACE: Flavour = Flavour {
    name: "trace",
    fragments: &["trace"],
    ..PLAIN
};

/// Lockdep, KUnit and the other checks: for tests.
pub const DEBUG: Flavour = Flavour {
    name: "debug",
    fragments: &["debug"],
    ..PLAIN
};

/// [`PLAIN`] as a process of the host: for the cost of real atomics and cache lines.
pub const NATIVE: Flavour = Flavour {
    name: "native",
    arch: Arch::Um,
    ..PLAIN
};

/// [`PLAIN`] with `CONFIG_HYPERVISOR_GUEST`: for virtual CPUs that the host stops.
pub const GUEST: Flavour = Flavour {
    name: "guest",
    fragments: &["guest"],
    ..PLAIN
};

/// [`TRACE`] with a psrwlock for `tasklist_lock`.
pub const TASKLIST_TRACE: Flavour = Flavour {
    name: "tasklist-trace",
    fragments: &["trace", "tasklist"],
    transform: Some(crate::kernel::tasklist::CONVERSION),
    ..TRACE
};

/// [`DEBUG`] with a psrwlock for `tasklist_lock`.
pub const TASKLIST_DEBUG: Flavour = Flavour {
    name: "tasklist-debug",
    fragments: &["debug", "tasklist"],
    ..TASKLIST_TRACE
};

/// [`NATIVE`] with a psrwlock for `tasklist_lock`.
pub const TASKLIST_NATIVE: Flavour = Flavour {
    name: "tasklist-native",
    arch: Arch::Um,
    fragments: &["tasklist"],
    ..TASKLIST_TRACE
};

/// [`TASKLIST_DEBUG`] as a distribution might build it: with clang, CFI, KASAN and more features.
pub const DISTRO: Flavour = Flavour {
    name: "distro",
    compiler: CLANG,
    fragments: &["debug", "tasklist", "guest", "distro"],
    ..TASKLIST_DEBUG
};

/// [`DEBUG`] on arm64.
pub const ARM64: Flavour = Flavour {
    name: "arm64",
    arch: Arch::Arm64,
    ..DEBUG
};

/// [`TASKLIST_DEBUG`] in the long-term series.
pub const LONG_TERM: Flavour = Flavour {
    name: "long-term",
    series: Series::LongTerm,
    fragments: &["debug", "tasklist", "long-term"],
    ..TASKLIST_DEBUG
};

/// The long-term series without SMP or preemption. The main series always preempts on x86.
pub const UP: Flavour = Flavour {
    name: "up",
    series: Series::LongTerm,
    fragments: &["up", "long-term"],
    ..PLAIN
};

/// [`TASKLIST_DEBUG`] with `PREEMPT_RT`.
pub const RT: Flavour = Flavour {
    name: "rt",
    fragments: &["debug", "no-ftrace", "tasklist", "rt"],
    ..TASKLIST_DEBUG
};

/// [`RT`] in the long-term series, with nothing converted and so with the lock as a module.
pub const LONG_TERM_RT: Flavour = Flavour {
    name: "long-term-rt",
    series: Series::LongTerm,
    fragments: &["debug", "no-ftrace", "rt", "long-term", "long-term-rt"],
    ..DEBUG
};

/// [`PLAIN`] with KUnit, in the long-term series after [`LONG_TERM`]'s.
pub const NEXT_LONG_TERM: Flavour = Flavour {
    name: "next-long-term",
    series: Series::NextLongTerm,
    fragments: &["kunit", "long-term"],
    ..PLAIN
};

/// [`PLAIN`] with KUnit, in the series before the main one.
pub const PREVIOUS: Flavour = Flavour {
    name: "previous",
    series: Series::Previous,
    ..NEXT_LONG_TERM
};

/// Every flavour that can be named on the command line.
const ALL: &[Flavour] = &[
    DEBUG,
    TRACE,
    PLAIN,
    NATIVE,
    GUEST,
    TASKLIST_DEBUG,
    TASKLIST_TRACE,
    TASKLIST_NATIVE,
    DISTRO,
    ARM64,
    LONG_TERM,
    UP,
    RT,
    LONG_TERM_RT,
    NEXT_LONG_TERM,
    PREVIOUS,
];

impl Flavour {
    /// Looks a flavour up by its name.
    pub fn named(name: &str) -> Result<Self> {
        if let Some(flavour) = ALL.iter().find(|flavour| flavour.name == name) {
            return Ok(*flavour);
        }
        let names: Vec<_> = ALL.iter().map(|flavour| flavour.name).collect();
        bail!("the kernels are: {}", names.join(", "))
    }
}
