// SPDX-License-Identifier: GPL-2.0

//! Finds the suites, so that a new one takes a file and no entry in a list.

use std::path::Path;
use std::{env, fs, io};

/// The Rust files here that hold no suite.
const OTHERS: [&str; 3] = ["build", "lint", "main"];

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=.");
    let mut names = Vec::new();
    for entry in fs::read_dir(".")? {
        let file = entry?.file_name().to_string_lossy().into_owned();
        // An editor leaves files with other names.
        let is_name = |it: &&str| it.chars().all(|c| c.is_alphanumeric() || c == '_');
        let name = file.strip_suffix(".rs").filter(is_name);
        names.extend(name.filter(|it| !OTHERS.contains(it)).map(str::to_owned));
    }
    names.sort();
    let names = names.join(" ");
    let code = format!("macro_rules! with_files {{ ($it:ident) => {{ $it! {{ {names} }} }} }}\n");
    let out = env::var_os("OUT_DIR").expect("cargo sets it");
    fs::write(Path::new(&out).join("files.rs"), code)
}
