// SPDX-License-Identifier: GPL-2.0

//! The cache outside the checkout, shared by every checkout and every concurrent run.
//!
//! An entry is a directory that counts as complete only once its stamp has been renamed into
//! place, so whatever an interrupt leaves behind is never mistaken for a result.

use std::env;
use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{self, Path, PathBuf};
use std::time::Duration;

use anyhow::{ensure, Context, Result};
use sha2::{Digest, Sha256};
use tempfile::TempDir;

use crate::host::files;

/// Scratch directories older than this belong to runs that were killed.
const ABANDONED: Duration = Duration::from_secs(7 * 24 * 3600);

/// The cache's directory.
#[derive(Clone)]
pub struct Cache {
    dir: PathBuf,
}

/// A complete entry. Nobody rebuilds it while this lives.
pub struct Entry {
    /// The entry's directory.
    pub dir: PathBuf,
    _in_use: File,
}

impl Cache {
    /// Opens `$PSRWLOCK_CACHE`, or else `psrwlock` in the user's cache directory.
    pub fn from_env() -> Result<Self> {
        let var = |name| env::var_os(name).filter(|value| !value.is_empty());
        let dir = var("PSRWLOCK_CACHE")
            .map(PathBuf::from)
            .or_else(|| Some(Path::new(&var("XDG_CACHE_HOME")?).join("psrwlock")))
            .or_else(|| Some(Path::new(&var("HOME")?).join(".cache/psrwlock")))
            .context("HOME is not set: name a cache directory in PSRWLOCK_CACHE")?;
        Self::at(&dir)
    }

    /// Opens the cache in `dir`, and creates it if need be.
    pub fn at(dir: &Path) -> Result<Self> {
        let dir = path::absolute(dir)?;
        let plain = |c: char| c.is_alphanumeric() || "/._+-@".contains(c);
        ensure!(
            dir.to_str().is_some_and(|dir| dir.chars().all(plain)),
            "kbuild cannot work in {dir:?}: set PSRWLOCK_CACHE to a path without spaces or \
             special characters"
        );
        files::create_dir(&dir.join("scratch"))?;
        let cache = Self {
            dir: dir.canonicalize()?,
        };
        cache.sweep()?;
        Ok(cache)
    }

    /// The cache's top directory.
    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// Returns entry `name`, first calling `build` unless it was completed with this `stamp`.
    ///
    /// `build` finds the directory as the last attempt left it, and may resume or clear it.
    pub fn entry(
        &self,
        name: &str,
        stamp: &str,
        build: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<Entry> {
        let _building = self.lock(name)?;
        let in_use = self.lock_file(&format!("{name}.use"))?;
        let dir = self.dir.join(name);
        let stamp_file = dir.join(".complete");

        if fs::read_to_string(&stamp_file).ok().as_deref() != Some(stamp) {
            wait_for(&in_use, name)?;
            files::remove(&stamp_file)?;
            files::create_dir(&dir)?;
            build(&dir)?;
            files::write(&stamp_file, stamp)?;
        }
        in_use.lock_shared()?;
        Ok(Entry {
            dir,
            _in_use: in_use,
        })
    }

    /// Takes the lock called `name` until the returned file is dropped or the process dies.
    pub fn lock(&self, name: &str) -> Result<File> {
        let file = self.lock_file(name)?;
        wait_for(&file, name)?;
        Ok(file)
    }

    /// A private directory, visible inside the toolchain, that is removed when dropped.
    pub fn scratch(&self) -> Result<TempDir> {
        tempfile::Builder::new()
            .prefix("run-")
            .tempdir_in(self.dir.join("scratch"))
            .context("cannot create a scratch directory")
    }

    fn lock_file(&self, name: &str) -> Result<File> {
        files::create(&self.dir.join("locks").join(name))
    }

    fn sweep(&self) -> Result<()> {
        for scratch in fs::read_dir(self.dir.join("scratch"))? {
            let path = scratch?.path();
            match path.metadata().and_then(|meta| meta.modified()) {
                Ok(time) if time.elapsed().is_ok_and(|age| age > ABANDONED) => {
                    files::remove(&path)?;
                }
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error.into()),
                _ => {}
            }
        }
        Ok(())
    }
}

fn wait_for(file: &File, name: &str) -> Result<()> {
    match file.try_lock() {
        Ok(()) => Ok(()),
        Err(TryLockError::WouldBlock) => {
            eprintln!("  waiting for another run that holds {name}");
            file.lock()
        }
        Err(TryLockError::Error(error)) => Err(error),
    }
    .with_context(|| format!("cannot lock {name}"))
}

/// A short digest of `parts`, for the name or the stamp of an entry.
pub fn digest(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    let mut hash = Sha256::new();
    for part in parts {
        hash.update((part.as_ref().len() as u64).to_le_bytes());
        hash.update(part);
    }
    format!("{:x}", hash.finalize())[..12].to_owned()
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    use std::thread;

    use anyhow::bail;

    use super::*;

    fn cache() -> (TempDir, Cache) {
        let dir = TempDir::new().unwrap();
        let cache = Cache::at(dir.path()).unwrap();
        (dir, cache)
    }

    #[test]
    fn concurrent_runs_build_an_entry_once() {
        let (_dir, cache) = cache();
        let builds = AtomicU32::new(0);
        let build = |dir: &Path| {
            builds.fetch_add(1, Relaxed);
            thread::sleep(Duration::from_millis(50));
            files::write(&dir.join("result"), "")
        };
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    let entry = cache.entry("a/b", "1", build).unwrap();
                    assert!(entry.dir.join("result").exists());
                });
            }
        });
        assert_eq!(builds.into_inner(), 1);
    }

    #[test]
    fn a_failed_build_is_resumed() {
        let (_dir, cache) = cache();
        let half = |dir: &Path| files::write(&dir.join("half"), "").and_then(|()| bail!("cut"));
        assert!(cache.entry("a", "1", half).is_err());
        let mut resumed = false;
        let resume = |dir: &Path| {
            resumed = dir.join("half").exists();
            Ok(())
        };
        cache.entry("a", "1", resume).unwrap();
        assert!(resumed);
    }

    #[test]
    fn a_failed_update_leaves_no_stamp() {
        let (_dir, cache) = cache();
        cache.entry("a", "1", |_| Ok(())).unwrap();
        assert!(cache.entry("a", "2", |_| bail!("cut")).is_err());
        assert!(cache.entry("a", "1", |_| bail!("rebuilt")).is_err());
    }

    #[test]
    fn a_path_that_kbuild_cannot_use_is_refused() {
        let error = Cache::at(Path::new("/a b")).err().unwrap();
        assert!(error.to_string().contains("PSRWLOCK_CACHE"));
    }

    #[test]
    fn a_digest_keeps_its_parts_apart() {
        assert_ne!(digest(["ab", "c"]), digest(["a", "bc"]));
    }
}
