// SPDX-License-Identifier: GPL-2.0

//! Where things are: the checkout, its `out/` directory, and the cache.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::cache::Cache;
use crate::step::Step;

/// The places that every command works with.
#[derive(Clone)]
pub struct Workspace {
    /// The top of the psrwlock source tree. Only `out/` is written to.
    pub checkout: PathBuf,
    /// The cache.
    pub cache: Cache,
}

impl Workspace {
    /// The checkout that the tool was built from, and the user's cache.
    pub fn open() -> Result<Self> {
        // `cargo run` sets the variable anew, which keeps a moved checkout working.
        let scripts = env::var_os("CARGO_MANIFEST_DIR");
        let scripts = scripts.unwrap_or(env!("CARGO_MANIFEST_DIR").into());
        let checkout = Path::new(&scripts).join("..").canonicalize();
        Ok(Self {
            checkout: checkout.context("cannot find the checkout")?,
            cache: Cache::from_env()?,
        })
    }

    /// The directory for results and logs.
    pub fn out(&self) -> PathBuf {
        self.checkout.join("out")
    }

    /// A step that logs to `out/logs/`.
    pub fn step(&self, name: &str) -> Step {
        Step::new(&self.out().join("logs"), name)
    }
}
