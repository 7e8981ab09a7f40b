// SPDX-License-Identifier: GPL-2.0

//! File operations whose errors name the file.

use std::fs::{self, File, Permissions};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use walkdir::WalkDir;

/// Reads a text file. Bytes that are not UTF-8, as a console may hold, are replaced.
pub fn read(path: &Path) -> Result<String> {
    Ok(String::from_utf8_lossy(&read_bytes(path)?).into_owned())
}

/// Reads a file.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}

/// Replaces `path` in one step, so that readers see the old contents or the new.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let dir = create_parent(path)?;
    let replace = || -> Result<()> {
        let mut file = tempfile::Builder::new()
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(dir)?;
        file.write_all(contents.as_ref())?;
        file.persist(path)?;
        Ok(())
    };
    replace().with_context(|| format!("cannot write {}", path.display()))
}

/// Writes a script that can be run.
pub fn write_script(path: &Path, text: &str) -> Result<()> {
    write(path, text)?;
    Ok(fs::set_permissions(path, Permissions::from_mode(0o755))?)
}

/// Opens `path` for reading and appending, and creates it and its directory if need be.
pub fn create(path: &Path) -> Result<File> {
    create_parent(path)?;
    let mut options = File::options();
    let file = options.read(true).append(true).create(true).open(path);
    file.with_context(|| format!("cannot create {}", path.display()))
}

/// Copies a file with its permissions, and creates its directory if need be.
pub fn copy(from: &Path, to: &Path) -> Result<()> {
    create_parent(to)?;
    fs::copy(from, to)
        .map(drop)
        .with_context(|| format!("cannot copy {} to {}", from.display(), to.display()))
}

/// Copies the files under the directory `from` to the same places under `to`.
pub fn copy_tree(from: &Path, to: &Path) -> Result<()> {
    let mut files = list(from, |_| false)?.into_iter();
    files.try_for_each(|file| copy(&from.join(&file), &to.join(&file)))
}

/// Creates a directory and its parents.
pub fn create_dir(path: &Path) -> Result<()> {
    fs::create_dir_all(path).with_context(|| format!("cannot create {}", path.display()))
}

fn create_parent(path: &Path) -> Result<&Path> {
    let dir = path.parent().context("a file needs a name")?;
    create_dir(dir).map(|()| dir)
}

/// Removes a file or a tree, if it is there.
pub fn remove(path: &Path) -> Result<()> {
    let removed = if path.is_dir() {
        fs::remove_dir_all(path)
    } else {
        fs::remove_file(path)
    };
    match removed {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        other => other.with_context(|| format!("cannot remove {}", path.display())),
    }
}

/// Lists the files under `dir`, relative to it and sorted, leaving out what `skip` selects.
///
/// Symbolic links are followed, and dangling ones ignored.
pub fn list(dir: &Path, skip: impl Fn(&Path) -> bool) -> Result<Vec<PathBuf>> {
    let relative = |path: &Path| path.strip_prefix(dir).unwrap_or(path).to_owned();
    let walk = WalkDir::new(dir).min_depth(1).follow_links(true);
    let mut found = Vec::new();
    for entry in walk
        .sort_by_file_name()
        .into_iter()
        .filter_entry(|entry| !skip(&relative(entry.path())))
    {
        match entry {
            Ok(entry) if entry.file_type().is_file() => found.push(relative(entry.path())),
            Ok(_) => {}
            Err(error) if error.depth() > 0 && !error.path().is_some_and(Path::exists) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(found)
}

/// Whether the name of `path` ends in a dot and one of `extensions`.
pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension()
        .is_some_and(|found| extensions.iter().any(|wanted| found == *wanted))
}
