// SPDX-License-Identifier: GPL-2.0

//! Resolves paths as the user's shell would have, although `make -C` has left its directory.

use std::env;
use std::path::PathBuf;

/// The directory in which the user typed `make`.
pub fn dir() -> PathBuf {
    env::var_os("CALLER_DIR").unwrap_or_default().into()
}

/// The directory that `path` starts from, and the rest of it.
pub fn split(path: &str) -> (PathBuf, &str) {
    match path.strip_prefix("~/") {
        Some(rest) => (env::var_os("HOME").unwrap_or_default().into(), rest),
        None => (dir(), path),
    }
}

/// The file that the user means by `path`. If they have no such file, it is one in the checkout.
pub fn locate(path: &str) -> PathBuf {
    let (base, rest) = split(path);
    let from_caller = base.join(rest);
    if from_caller.exists() {
        from_caller
    } else {
        path.into()
    }
}
