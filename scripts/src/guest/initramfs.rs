// SPDX-License-Identifier: GPL-2.0

//! The guest's only filesystem.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{busybox, Guest};
use crate::host::files;

/// Packs busybox, the init script and the guest's files into an archive in `dir`.
pub(super) fn pack(guest: &Guest<'_>, dir: &Path) -> Result<PathBuf> {
    let toolchain = &guest.kernel.toolchain;
    let ws = &toolchain.ws;
    let root = dir.join("root");
    let inside = |path: &str| root.join(path.trim_start_matches('/'));

    files::write_script(&inside("init"), include_str!("init.sh"))?;
    files::write(&inside("script"), &guest.script)?;
    files::copy(&busybox::get(guest.kernel)?, &inside("bin/busybox"))?;

    for (from, to) in &guest.files {
        if from.is_dir() {
            files::copy_tree(from, &inside(to))?;
        } else {
            files::copy(from, &inside(to))?;
        }
    }

    let mut pack = toolchain.command("bash");
    pack.args(["-c", PACK, "pack"]).args(&guest.programs);
    let step = ws.step("pack the initramfs");
    step.run(pack.current_dir(&root))?;
    Ok(dir.join("initramfs"))
}

/// Adds the programs in its arguments, and their libraries, from the toolchain; then archives.
const PACK: &str = r#"
set -eo pipefail
for program; do
    cp -L --parents "$program" $(ldd "$program" | grep -o '/[^ ]*' || true) .
done
find . | cpio --quiet -o -H newc -R 0:0 >../initramfs
"#;
