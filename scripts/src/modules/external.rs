// SPDX-License-Identifier: GPL-2.0

//! Builds a folder from anywhere on disk against psrwlock, without writing to it.

use std::path::{Path, PathBuf};

use anyhow::{bail, ensure, Context, Result};
use tempfile::TempDir;

use crate::host::cache::Cache;
use crate::host::files;
use crate::host::step::Finished;
use crate::host::sync::{is_generated, sync};
use crate::host::workspace::Workspace;
use crate::modules::Modules;

/// A private copy of a module's folder, with a Kbuild file.
pub struct External {
    name: String,
    copy: TempDir,
}

impl External {
    /// Copies `folder`, which holds a Kbuild file, a Makefile, or only `.c` and `.rs` files.
    ///
    /// This is quick, and finds a useless folder before any kernel is built.
    pub fn copy(cache: &Cache, folder: &Path) -> Result<Self> {
        let shown = folder.display();
        let folder = folder
            .canonicalize()
            .with_context(|| format!("cannot open the module's folder {shown}"))?;
        ensure!(folder.is_dir(), "{shown} is not a folder");
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        let name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");

        let copy = cache.scratch()?;
        if !["Kbuild", "Makefile"]
            .iter()
            .any(|it| folder.join(it).is_file())
        {
            let kbuild = kbuild_for(&name, &loose_sources(&folder)?);
            let kbuild = kbuild.with_context(|| format!("cannot build {shown}"))?;
            files::write(&copy.path().join("Kbuild"), kbuild)?;
        }
        let skip = |path: &Path| is_generated(path) || folder.join(path) == cache.dir();
        sync(&folder, &files::list(&folder, skip)?, copy.path())?;
        Ok(Self { name, copy })
    }

    /// Copies a `folder` of the checkout.
    pub fn of_checkout(ws: &Workspace, folder: &str) -> Result<Self> {
        Self::copy(&ws.cache, &ws.checkout.join(folder))
    }

    /// A folder called `name` that holds `sources`, which are names and contents.
    pub fn write(cache: &Cache, name: &str, sources: &[(&str, &str)]) -> Result<Self> {
        let (name, copy) = (name.to_owned(), cache.scratch()?);
        for (file, text) in sources {
            files::write(&copy.path().join(file), text)?;
        }
        Ok(Self { name, copy })
    }

    /// The copy, where the objects appear.
    pub fn dir(&self) -> &Path {
        self.copy.path()
    }

    /// Builds the folder's modules, and returns them in an order in which they can be loaded.
    pub fn build(&self, psrwlock: &Modules) -> Result<Vec<PathBuf>> {
        self.make(psrwlock, &["modules"])?;
        let order = files::read(&self.dir().join("modules.order")).unwrap_or_default();
        let built = order.lines().map(|object| self.dir().join(object));
        let built: Vec<_> = built.map(|object| object.with_extension("ko")).collect();
        ensure!(!built.is_empty(), "{} sets no obj-m", self.name);
        load_order(built)
    }

    /// Runs kbuild with `args`, and returns its output. Anything but success is an error.
    pub fn make(&self, psrwlock: &Modules, args: &[&str]) -> Result<String> {
        let finished = self.attempt(psrwlock, args)?;
        finished.check().map(|()| finished.output)
    }

    /// Runs kbuild with `args`, and leaves the judging to the caller: for tests of build errors.
    ///
    /// The header, the exported symbols and the `psrwlock` crate are found without help from the
    /// folder's own Kbuild file. `$(PSRWLOCK)` names psrwlock's build for one that wants to know.
    pub fn attempt(&self, psrwlock: &Modules, args: &[&str]) -> Result<Finished> {
        let (kernel, top) = (&psrwlock.kernel, psrwlock.dir().display());
        let mut make = kernel.make_modules(self.dir());
        make.arg(format!("PSRWLOCK={top}"))
            .arg(format!("KBUILD_EXTRA_SYMBOLS={top}/Module.symvers"))
            .arg(format!("KCPPFLAGS=-I{top}/c_shim/include"))
            .arg(format!("KRUSTFLAGS=-L {top}/rust --extern psrwlock"))
            .args(args);
        let step = kernel.ws().step(&format!("build {}", self.name)).build();
        step.attempt(&mut make)
    }
}

/// The names and contents of the `.c` and `.rs` files at the top of `folder`.
fn loose_sources(folder: &Path) -> Result<Vec<(String, String)>> {
    let skip = |path: &Path| is_generated(path) || !files::has_extension(path, &["c", "rs"]);
    let read = |path: PathBuf| {
        let text = files::read(&folder.join(&path))?;
        Ok((path.to_string_lossy().into_owned(), text))
    };
    files::list(folder, skip)?.into_iter().map(read).collect()
}

/// Writes a Kbuild file for loose `sources`.
///
/// A file that declares a licence is a module. Other C files are linked into it, if there is only
/// one; other Rust files are left for its `mod` lines to find.
fn kbuild_for(folder: &str, sources: &[(String, String)]) -> Result<String> {
    ensure!(
        !sources.is_empty(),
        "it has no Kbuild file, no Makefile, and no .c or .rs file"
    );
    let (mut modules, mut helpers) = (Vec::new(), Vec::new());
    for (name, text) in sources {
        let (stem, extension) = name.rsplit_once('.').unwrap_or_default();
        ensure!(
            stem.chars()
                .all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)),
            "kbuild cannot compile a file called {name:?}: use letters, digits, _ and -"
        );
        match extension {
            "c" if text.contains("MODULE_LICENSE") => modules.push(format!("{stem}.o")),
            "c" => helpers.push(format!("{stem}.o")),
            _ if text.contains("license:") => modules.push(format!("{stem}.o")),
            _ => {}
        }
    }
    match (&modules[..], &helpers[..]) {
        ([], _) => bail!("no file has a MODULE_LICENSE() or a module! with a license"),
        (_, []) => Ok(format!("obj-m := {}\n", modules.join(" "))),
        ([main], _) => {
            // A module of several objects cannot share its name with one of them, or the lock.
            let objects = format!("{main} {}", helpers.join(" "));
            let mut others = objects.split(' ').chain(["psrwlock.o"]);
            let taken = others.any(|it| it == format!("{folder}.o"));
            let name = format!("{folder}{}", if taken { "_module" } else { "" });
            Ok(format!("obj-m := {name}.o\n{name}-y := {objects}\n"))
        }
        _ => bail!("it has several modules and other C files: add a Kbuild file to match them up"),
    }
}

/// Puts each module after those of the others that it depends on.
fn load_order(modules: Vec<PathBuf>) -> Result<Vec<PathBuf>> {
    let name = |module: &Path| module.file_stem().unwrap_or_default().to_owned();
    let mut waiting = Vec::new();
    for module in modules {
        let text = files::read(&module)?;
        let depends = text.split('\0').find_map(|it| it.strip_prefix("depends="));
        waiting.push((module, depends.unwrap_or_default().to_owned()));
    }
    let mut ordered = Vec::new();
    while !waiting.is_empty() {
        let is_waiting = |needed: &str| waiting.iter().any(|(it, _)| name(it) == needed);
        let ready = waiting
            .iter()
            .position(|(_, it)| !it.split(',').any(is_waiting));
        let ready = ready.context("the modules depend on each other")?;
        ordered.push(waiting.remove(ready).0);
    }
    Ok(ordered)
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAIN: &str = "MODULE_LICENSE(\"GPL\");";

    fn kbuild(sources: &[(&str, &str)]) -> String {
        let sources: Vec<_> = sources.iter().map(|&(a, b)| (a.into(), b.into())).collect();
        kbuild_for("mine", &sources).unwrap_or_else(|error| error.to_string())
    }

    #[test]
    fn each_licensed_file_is_a_module() {
        let sources = [("a.c", MAIN), ("b.rs", "license: \"GPL\""), ("c.rs", "")];
        assert_eq!(kbuild(&sources), "obj-m := a.o b.o\n");
    }

    #[test]
    fn other_c_files_join_the_only_module() {
        let joined = kbuild(&[("a.c", ""), ("b.c", MAIN)]);
        assert_eq!(joined, "obj-m := mine.o\nmine-y := b.o a.o\n");
        assert!(kbuild(&[("a.c", ""), ("mine.c", MAIN)]).contains("mine_module-y := mine.o a.o"));
    }

    #[test]
    fn a_module_does_not_take_the_locks_name() {
        let sources = [("a.c".into(), "".into()), ("b.c".into(), MAIN.into())];
        let kbuild = kbuild_for("psrwlock", &sources).unwrap();
        assert!(kbuild.starts_with("obj-m := psrwlock_module.o\n"));
    }

    #[test]
    fn a_folder_that_makes_no_sense_is_explained() {
        assert!(kbuild(&[]).contains("no .c or .rs file"));
        assert!(kbuild(&[("a.c", "")]).contains("MODULE_LICENSE"));
        assert!(kbuild(&[("a b.c", MAIN)]).contains("\"a b.c\""));
        assert!(kbuild(&[("a.c", MAIN), ("b.c", MAIN), ("c.c", "")]).contains("add a Kbuild"));
    }

    #[test]
    fn a_module_loads_after_what_it_needs() {
        let dir = TempDir::new().unwrap();
        let [user, library] = ["user.ko", "library.ko"].map(|name| dir.path().join(name));
        files::write(&user, "\0depends=psrwlock,library\0").unwrap();
        files::write(&library, "\0depends=psrwlock\0").unwrap();
        let ordered = load_order(vec![user.clone(), library.clone()]).unwrap();
        assert_eq!(ordered, [library, user]);
    }
}
