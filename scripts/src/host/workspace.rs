// SPDX-License-Identifier: GPL-2.0

//! Where things are: the checkout, its `out/` directory, and the cache.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{ensure, Context, Result};

use crate::host::cache::Cache;
use crate::host::step::Step;
use crate::host::sync::is_generated;

/// The places that every command works with.
#[derive(Clone)]
pub struct Workspace {
    /// The top of the psrwlock source tree. Only `out/` is written to.
    pub checkout: PathBuf,
    /// The cache.
    pub cache: Cache,
    /// A kernel source of the user's, which takes the place of the main series.
    pub own_source: Option<PathBuf>,
}

impl Workspace {
    /// The checkout that the tool was built from, and the user's cache.
    pub fn open() -> Result<Self> {
        Self::new(Self::find_checkout()?, Cache::from_env()?)
    }

    /// The checkout alone, for a command that needs no cache.
    pub fn find_checkout() -> Result<PathBuf> {
        // `cargo run` sets the variable anew, which keeps a moved checkout working.
        let package = env::var_os("CARGO_MANIFEST_DIR");
        let package = package.unwrap_or(env!("CARGO_MANIFEST_DIR").into());
        let mut folders = Path::new(&package).ancestors();
        let top = folders.find(|it| it.join("Makefile").is_file());
        let checkout = top.and_then(|it| it.canonicalize().ok());
        checkout.context("cannot find the checkout")
    }

    fn new(checkout: PathBuf, cache: Cache) -> Result<Self> {
        if let Ok(inside) = cache.dir().strip_prefix(&checkout) {
            ensure!(
                inside.starts_with("out") || inside.ancestors().any(is_generated),
                "the cache {} would be taken for psrwlock's sources: set PSRWLOCK_CACHE to an \
                 absolute path outside the checkout",
                cache.dir().display()
            );
        }
        Ok(Self {
            checkout,
            cache,
            own_source: None,
        })
    }

    /// An empty checkout in `dir`, with a cache of its own: for unit tests.
    pub fn in_dir(dir: &Path) -> Result<Self> {
        Self::new(dir.into(), Cache::at(&dir.join(".cache"))?)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cache_among_the_sources_is_refused() {
        let dir = tempfile::TempDir::new().unwrap();
        let top = dir.path().canonicalize().unwrap();
        let allowed = |cache: &str| {
            let cache = Cache::at(&top.join(cache)).unwrap();
            Workspace::new(top.join("checkout"), cache).is_ok()
        };
        assert!(allowed("cache") && allowed("checkout/out/a") && allowed("checkout/.cache/a"));
        assert!(!allowed("checkout/cache") && !allowed("checkout"));
    }
}
