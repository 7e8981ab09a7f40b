// SPDX-License-Identifier: GPL-2.0

//! Builds the kernel's own locks against `c/include/scale.h`, and the algorithm's bindings.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const SOURCE: &str = "PSRWLOCK_KERNEL_SOURCE";
const BITS: &str = "../../c_shim/include/linux/psrwlock_bits.h";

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
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let source = env::var_os(SOURCE).unwrap_or_else(|| panic!("set {SOURCE} to a kernel tree"));
    compile_kernel_locks(Path::new(&source), &out);
    make_bindings(&out);

    for name in [SOURCE, "BINDGEN"] {
        println!("cargo::rerun-if-env-changed={name}");
    }
    for path in ["c", BITS] {
        println!("cargo::rerun-if-changed={path}");
    }
}

fn compile_kernel_locks(source: &Path, out: &Path) {
    let forward = |name: &str, to: &Path| {
        let header = out.join(name);
        fs::create_dir_all(header.parent().expect("it is in a directory"))
            .and_then(|()| fs::write(&header, format!("#include <{}>\n", to.display())))
            .unwrap_or_else(|err| panic!("cannot write {}: {err}", header.display()));
    };
    for name in STAND_INS {
        forward(name, Path::new("scale.h"));
    }
    for name in GENERIC_HEADERS.map(|name| format!("asm-generic/{name}")) {
        forward(&name, &source.join("include").join(&name));
    }

    let files = KERNEL_FILES.map(|file| source.join(file));
    for file in &files {
        println!("cargo::rerun-if-changed={}", file.display());
    }
    cc::Build::new()
        .files(files)
        .file("c/calls.c")
        .includes([Path::new("c/include"), out])
        .flag("-fno-strict-aliasing")
        // A failed check unwinds every CPU's stack.
        .flag("-fexceptions")
        .flag("-Werror=implicit-function-declaration")
        .extra_warnings(false)
        .compile("kernel_locks");
}

fn make_bindings(out: &Path) {
    let bindgen = env::var("BINDGEN").unwrap_or_else(|_| "bindgen".into());
    let status = Command::new(&bindgen)
        .args(["--use-core", "--ctypes-prefix", "crate::ffi"])
        .args(["--no-prepend-enum-name", "--no-layout-tests"])
        .args(["--no-doc-comments", "--with-derive-default"])
        .args([BITS, "--output"])
        .arg(out.join("bindings.rs"))
        .status()
        .unwrap_or_else(|err| panic!("cannot run {bindgen}: {err}; install it, or set BINDGEN"));
    assert!(status.success(), "{bindgen} failed");
}
