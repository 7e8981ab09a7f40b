// SPDX-License-Identifier: GPL-2.0

//! The guest's shell and tools: a static busybox for its architecture.

use std::path::PathBuf;

use anyhow::Result;

use crate::kernel::Kernel;

const PATH: &str = "usr/bin/busybox";

/// Unpacks the package for the architecture `$0`. With package lists of its own, it leaves the
/// toolchain a root of one architecture.
const FETCH: &str = r#"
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
    Ok(match kernel.flavour.arch.target().foreign {
        Some(arch) => toolchain.download("busybox", arch, FETCH)?.join(PATH),
        None => toolchain.file(PATH),
    })
}
