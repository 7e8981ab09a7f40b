// SPDX-License-Identifier: GPL-2.0

//! Builds the kernel's own locks against `c/include/scale.h`, and the algorithm's bindings.

#[path = "../model/build_steps.rs"]
mod build_steps;

use std::env;
use std::path::Path;

use build_steps::{forward_header, make_bindings, out_dir};

const SOURCE: &str = "PSRWLOCK_KERNEL_SOURCE";
const BITS: &str = "../../c_shim/include/linux/psrwlock/bits.h";

/// The kernel's files that are compiled, with the headers beside them.
const KERNEL_FILES: [&str; 2] = ["kernel/locking/qrwlock.c", "kernel/locking/qspinlock.c"];

/// The headers of `include/asm-generic/` that are used as they are.
const GENERIC_HEADERS: [&str; 5] = [
    "mcs_spinlock.h",
    "qrwlock.h",
    "qrwlock_types.h",
    "qspinlock.h",
    "qspinlock_types.h",
];

/// The other headers that those include. `c/include/scale.h` stands in for them all.
const STAND_INS: [&str; 20] = [
    "asm-generic/percpu.h",
    "asm/barrier.h",
    "asm/byteorder.h",
    "asm/mcs_spinlock.h",
    "asm/processor.h",
    "asm/qspinlock.h",
    "asm/spinlock_types.h",
    "linux/atomic.h",
    "linux/bug.h",
    "linux/cpumask.h",
    "linux/hardirq.h",
    "linux/mutex.h",
    "linux/percpu-defs.h",
    "linux/percpu.h",
    "linux/prefetch.h",
    "linux/smp.h",
    "linux/spinlock.h",
    "linux/tracepoint-defs.h",
    "linux/types.h",
    "trace/events/lock.h",
];

fn main() {
    let source = env::var_os(SOURCE).unwrap_or_else(|| panic!("set {SOURCE} to a kernel tree"));
    compile_kernel_locks(Path::new(&source));
    make_bindings(BITS, |bindgen| bindgen);

    println!("cargo::rerun-if-env-changed={SOURCE}");
    for path in ["c", BITS] {
        println!("cargo::rerun-if-changed={path}");
    }
}

fn compile_kernel_locks(source: &Path) {
    for name in STAND_INS {
        forward_header(name, Path::new("scale.h"));
    }
    for name in GENERIC_HEADERS.map(|name| format!("asm-generic/{name}")) {
        forward_header(&name, &source.join("include").join(&name));
    }

    let files = KERNEL_FILES.map(|file| source.join(file));
    for file in &files {
        println!("cargo::rerun-if-changed={}", file.display());
    }
    cc::Build::new()
        .files(files)
        .file("c/calls.c")
        .includes([Path::new("c/include"), &out_dir()])
        .flag("-fno-strict-aliasing")
        // A failed check unwinds every CPU's stack.
        .flag("-fexceptions")
        .flag("-Werror=implicit-function-declaration")
        .extra_warnings(false)
        .compile("kernel_locks");
}
