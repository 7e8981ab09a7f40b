// SPDX-License-Identifier: GPL-2.0

//! A kernel source of the user's, which `make tasklist KDIR=` names. It is only ever read.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;

use anyhow::{ensure, Context, Result};
use walkdir::WalkDir;

use crate::host::cache::digest;
use crate::host::caller::locate;
use crate::host::files;
use crate::host::workspace::Workspace;
use crate::kernel::source::Source;
use crate::parse::fields::Fields;
use crate::toolchain::{Toolchain, VISITOR};

/// Copies the tree `$0` here. Kbuild refuses a source that was built in place, so the copy is
/// cleaned. The largest things that this would remove are not copied to begin with.
const COPY: &str = r#"
set -e
rsync -a --no-owner --no-group --chmod=u+w --delete --exclude=/.git --exclude='/vmlinux*' \
    --exclude='.tmp_*' --exclude='*.[ao]' --exclude='*.ko' --exclude='.*.cmd' "$0/" linux
make -s -C linux ARCH=x86_64 mrproper
"#;

/// Has `ws` build its kernels of the main series from the tree `kdir`, if that is fit for it.
pub fn adopt(ws: &mut Workspace, kdir: &str) -> Result<()> {
    let unfit = || format!("KDIR={kdir} is not the top of a kernel's source tree");
    let tree = locate(kdir).canonicalize().with_context(unfit)?;
    ensure!(tree.join("kernel/fork.c").is_file(), unfit());

    let [version, patchlevel] = series(&tree)?;
    let mut preflight = Command::new("sh");
    preflight.arg(ws.checkout.join("scripts/preflight.sh"));
    preflight.arg("--series").env("objtree", &tree);
    preflight.envs([("VERSION", version), ("PATCHLEVEL", patchlevel)]);
    ws.step("check the kernel's series").run(&mut preflight)?;
    ws.own_source = Some(tree);
    Ok(())
}

/// Brings the cache's copy of `tree` up to date. It keeps the files' times, so that a kernel is
/// rebuilt no further than the user's changes reach.
pub(crate) fn copy(toolchain: &Toolchain, tree: &Path) -> Result<Source> {
    let ws = &toolchain.ws;
    let name = format!(
        "sources/own-{}",
        digest([tree.to_string_lossy().as_bytes()])
    );
    let stamp = stamp(tree)?;
    let entry = ws.cache.entry(&name, &stamp, |dir| {
        let mut sh = toolchain.command_seeing(tree, "sh");
        sh.args(["-c", COPY, VISITOR]).current_dir(dir);
        ws.step("copy your kernel source").run(&mut sh).map(drop)
    })?;
    Ok(Source {
        dir: entry.dir.join("linux"),
        version: format!("{} in {}", series(tree)?.join("."), tree.display()),
        stamp,
    })
}

fn series(tree: &Path) -> Result<[String; 2]> {
    let makefile = files::read(&tree.join("Makefile"))?;
    let variables = Fields::lines(&makefile, '=');
    let value = |name| {
        let value = variables.text(name).ok().map(str::to_owned);
        value.with_context(|| format!("{}/Makefile sets no {name}", tree.display()))
    };
    Ok([value("VERSION")?, value("PATCHLEVEL")?])
}

/// A digest of the name, the size and the time of each file in `tree`.
fn stamp(tree: &Path) -> Result<String> {
    let walk = WalkDir::new(tree).sort_by_file_name().into_iter();
    let mut files = Vec::new();
    for entry in walk.filter_entry(|it| it.file_name() != ".git") {
        let entry = entry?;
        let meta = entry.metadata()?;
        if !meta.is_dir() {
            let facts = (meta.len(), meta.mtime(), meta.mtime_nsec());
            files.push(format!("{} {facts:?}", entry.path().display()));
        }
    }
    Ok(digest(files))
}
