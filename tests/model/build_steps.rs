// SPDX-License-Identifier: GPL-2.0

//! What the build scripts of the model and of the simulator both do to compile kernel C on the host.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// Where cargo wants generated files.
pub fn out_dir() -> PathBuf {
    env::var_os("OUT_DIR").expect("cargo sets OUT_DIR").into()
}

/// Generates a header called `name` that only includes `target`.
pub fn forward_header(name: &str, target: &Path) {
    let header = out_dir().join(name);
    fs::create_dir_all(header.parent().expect("it is in a directory"))
        .and_then(|()| fs::write(&header, format!("#include <{}>\n", target.display())))
        .unwrap_or_else(|err| panic!("cannot write {}: {err}", header.display()));
}

/// Generates `bindings.rs` from `header`, in the kernel's style. `more` adds to bindgen's arguments.
pub fn make_bindings(header: &str, more: impl FnOnce(&mut Command) -> &mut Command) {
    println!("cargo::rerun-if-env-changed=BINDGEN");
    let program = env::var("BINDGEN").unwrap_or_else(|_| "bindgen".into());
    let mut bindgen = Command::new(&program);
    bindgen
        .args(["--use-core", "--ctypes-prefix", "crate::ffi"])
        .args(["--no-prepend-enum-name", "--no-layout-tests"])
        .args(["--no-doc-comments", "--with-derive-default"])
        .args([header, "--output"])
        .arg(out_dir().join("bindings.rs"));
    let status = more(&mut bindgen)
        .status()
        .unwrap_or_else(|err| panic!("cannot run {program}: {err}; install it, or set BINDGEN"));
    assert!(status.success(), "{program} failed");
}
