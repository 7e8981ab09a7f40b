// SPDX-License-Identifier: GPL-2.0

//! Builds the C half of the model: the bindings, and the header's fast paths.

mod build_steps;

use std::path::Path;

use build_steps::{forward_header, make_bindings, out_dir};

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
    let out = out_dir();
    for name in KERNEL_HEADERS {
        forward_header(name, Path::new("model.h"));
    }
    make_bindings("c/calls.h", |bindgen| {
        bindgen
            .args(["--allowlist-type", "(percpu_)?psrwlock.*|lockdep_map"])
            .args(["--allowlist-var", "PSRW?_.*"])
            .args([
                "--allowlist-function",
                "(model_c|__percpu_psrwlock|__psrw_helper|__pswrite_lock)_.*",
            ])
            .arg("--")
            .args(INCLUDES.map(|dir| format!("-I{dir}")))
            .arg(format!("-I{}", out.display()))
    });

    cc::Build::new()
        .files(["c/calls.c", "c/scalable.c"])
        .includes(INCLUDES)
        .include(&out)
        .flag("-Wno-unused-parameter")
        .warnings_into_errors(true)
        .compile("calls");

    println!("cargo::rustc-cfg=CONFIG_DEBUG_ATOMIC_SLEEP");
    println!("cargo::rerun-if-changed=c");
    println!("cargo::rerun-if-changed={}", INCLUDES[1]);
}
