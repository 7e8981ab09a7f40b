// SPDX-License-Identifier: GPL-2.0

//! Builds the C half of the model: the bindings, and the header's fast paths.

use std::env;
use std::path::PathBuf;
use std::process::Command;

const INCLUDES: [&str; 2] = ["c/include", "../../c_shim/include"];

/// The kernel headers that psrwlock's own include. `c/include/model.h` stands in for them all.
const KERNEL_HEADERS: [&str; 14] = [
    "asm/byteorder.h",
    "asm/current.h",
    "linux/atomic.h",
    "linux/bottom_half.h",
    "linux/build_bug.h",
    "linux/cleanup.h",
    "linux/irqflags.h",
    "linux/kernel.h",
    "linux/lockdep.h",
    "linux/lockdep_types.h",
    "linux/percpu.h",
    "linux/preempt.h",
    "linux/rcupdate.h",
    "linux/types.h",
];

fn main() {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    for header in KERNEL_HEADERS.map(|name| out.join(name)) {
        std::fs::create_dir_all(header.parent().expect("it is in a directory"))
            .and_then(|()| std::fs::write(&header, "#include <model.h>\n"))
            .unwrap_or_else(|err| panic!("cannot write {}: {err}", header.display()));
    }

    let bindgen = env::var("BINDGEN").unwrap_or_else(|_| "bindgen".into());
    let status = Command::new(&bindgen)
        .args(["--use-core", "--ctypes-prefix", "crate::ffi"])
        .args(["--no-prepend-enum-name", "--no-layout-tests"])
        .args(["--no-doc-comments", "--with-derive-default"])
        .args(["--allowlist-type", "(percpu_)?psrwlock.*"])
        .args(["--allowlist-var", "PSRW?_.*"])
        .args([
            "--allowlist-function",
            "(model_c|__percpu_psrwlock|__psrw_helper|__pswrite_lock)_.*",
        ])
        .args(["c/calls.h", "--output"])
        .arg(out.join("bindings.rs"))
        .arg("--")
        .args(INCLUDES.map(|dir| format!("-I{dir}")))
        .arg(format!("-I{}", out.display()))
        .status()
        .unwrap_or_else(|err| panic!("cannot run {bindgen}: {err}; install it, or set BINDGEN"));
    assert!(status.success(), "{bindgen} failed");

    cc::Build::new()
        .files(["c/calls.c", "c/scalable.c"])
        .includes(INCLUDES)
        .include(&out)
        .flag("-Wno-unused-parameter")
        .warnings_into_errors(true)
        .compile("calls");

    println!("cargo::rustc-cfg=CONFIG_DEBUG_ATOMIC_SLEEP");
    println!("cargo::rerun-if-env-changed=BINDGEN");
    println!("cargo::rerun-if-changed=c");
    println!("cargo::rerun-if-changed={}", INCLUDES[1]);
}
