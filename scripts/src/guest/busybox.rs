// SPDX-License-Identifier: GPL-2.0

//! The guest's shell and tools: a static busybox for its architecture.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::host::files;
use crate::kernel::Kernel;

const PATH: &str = "usr/bin/busybox";

/// Unpacks the package for the architecture `$0`. With package lists of its own, it leaves the
/// toolchain a root of one architecture.
const FETCH: &str = r#"
set -e
mkdir -p apt/partial
apt() {
    apt-get -o APT::Architecture="$0" -o APT::Architectures="$0" -o Acquire::Languages=none \
        -o Dir::State::Lists="$PWD/apt" -o Dir::Cache="$PWD/apt" -o Dir::State::status=/dev/null "$@"
}
apt update --error-on=any
apt download busybox-static
dpkg-deb --extract ./*.deb .
rm -r apt ./*.deb
"#;

/// The host's path to a busybox that runs on `kernel`.
pub(super) fn get(kernel: &Kernel) -> Result<PathBuf> {
    let toolchain = &kernel.toolchain;
    let Some(arch) = kernel.flavour.arch.target().foreign else {
        return Ok(toolchain.file(PATH));
    };
    let fetch = |dir: &Path| {
        files::remove(dir)?;
        files::create_dir(dir)?;
        let mut sh = toolchain.apt("sh");
        sh.args(["-c", FETCH, arch]).current_dir(dir);
        let step = kernel.ws().step(&format!("download busybox for {arch}"));
        toolchain.with_apt(|| step.run(&mut sh).map(drop))
    };
    let entry = kernel
        .ws()
        .cache
        .entry(&format!("busybox/{arch}"), "", fetch)?;
    Ok(entry.dir.join(PATH))
}
