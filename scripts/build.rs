// SPDX-License-Identifier: GPL-2.0

//! Finds the commands and the suites, so that a new one takes a file and no entry in a list.

use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let code = list("commands")? + &list("suites")?;
    let out = env::var_os("OUT_DIR").expect("cargo sets it");
    fs::write(Path::new(&out).join("folders.rs"), code)
}

/// A macro `with_<folder>!(other)`, which calls `other!` with the names of the folder's modules.
fn list(folder: &str) -> io::Result<String> {
    println!("cargo::rerun-if-changed=src/{folder}");
    let mut names = Vec::new();
    for entry in fs::read_dir(Path::new("src").join(folder))? {
        let file = entry?.file_name().to_string_lossy().into_owned();
        let name = file.trim_end_matches(".rs");
        // An editor leaves files with other names.
        if name != "mod" && name.chars().all(|c| c.is_alphanumeric() || c == '_') {
            names.push(name.to_owned());
        }
    }
    names.sort();
    names.dedup();
    let names = names.join(" ");
    Ok(format!(
        "macro_rules! with_{folder} {{ ($other:ident) => {{ $other! {{ {names} }} }} }}\n"
    ))
}
