// SPDX-License-Identifier: GPL-2.0

//! Copies sources to a build directory, so that kbuild never writes beside the originals.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::host::files;

/// Lists what the last call of [`sync`] copied.
const MANIFEST: &str = ".sources";

/// Whether `path` is hidden or is something that kbuild or cargo made.
pub fn is_generated(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with('.')
        || name.ends_with(".mod.c")
        || ["Module.symvers", "modules.order"].contains(&&*name)
        || files::has_extension(path, &["o", "ko", "mod", "rmeta"])
        || ["target", "kernel-crates"].contains(&&*name)
        || ["bindings_generated.rs", "features_generated"].contains(&&*name)
}

/// Makes `to` hold the given `sources` of `from`, and none from earlier calls.
///
/// Unchanged files keep their times and build products stay, so that make rebuilds the least.
pub fn sync(from: &Path, sources: &[PathBuf], to: &Path) -> Result<()> {
    let manifest = to.join(MANIFEST);
    let names: BTreeSet<_> = sources.iter().map(|it| it.to_string_lossy()).collect();
    for old in fs::read_to_string(&manifest).unwrap_or_default().lines() {
        if !names.contains(old) {
            files::remove(&to.join(old))?;
        }
    }
    files::write(&manifest, Vec::from_iter(names).join("\n"))?;

    for source in sources {
        let (original, copy) = (from.join(source), to.join(source));
        if fs::read(&copy).ok() != Some(files::read_bytes(&original)?) {
            files::remove(&copy)?;
            files::copy(&original, &copy)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::time::UNIX_EPOCH;

    use tempfile::TempDir;

    use super::*;

    #[test]
    fn only_changes_reach_the_copy() {
        let dir = TempDir::new().unwrap();
        let (from, to) = (dir.path().join("from"), dir.path().join("to"));
        let run = || sync(&from, &files::list(&from, is_generated).unwrap(), &to).unwrap();
        for name in ["same.c", "sub/edited.c", "gone.c", "stale.o"] {
            files::write(&from.join(name), "1").unwrap();
        }
        run();
        let same = files::create(&to.join("same.c")).unwrap();
        same.set_modified(UNIX_EPOCH).unwrap();
        files::write(&to.join("same.o"), "").unwrap();
        files::write(&from.join("sub/edited.c"), "2").unwrap();
        files::remove(&from.join("gone.c")).unwrap();
        run();

        let left = files::list(&to, |path| path == Path::new(MANIFEST)).unwrap();
        assert_eq!(
            left,
            ["same.c", "same.o", "sub/edited.c"].map(PathBuf::from)
        );
        assert_eq!(files::read(&to.join("sub/edited.c")).unwrap(), "2");
        let modified = to.join("same.c").metadata().unwrap().modified().unwrap();
        assert_eq!(modified, UNIX_EPOCH);
    }
}
