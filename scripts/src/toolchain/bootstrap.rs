// SPDX-License-Identifier: GPL-2.0

//! Makes the toolchain's root with debootstrap, which apt fetches if the host lacks it.

use std::env;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use super::{host_path, Toolchain, SUITE};
use crate::host::files;

const DEFAULT_MIRROR: &str = "http://deb.debian.org/debian";

const DEBOOTSTRAP: &str = include_str!("debootstrap.sh");

/// What it takes to build and boot a kernel. Anything else is installed on demand.
const PACKAGES: &str = "build-essential rustc rust-src bindgen rustfmt rust-clippy flex bison bc \
    libelf-dev libssl-dev cpio kmod xz-utils zstd lz4 python3 perl rsync busybox-static \
    qemu-system-x86";

/// apt retries a dropped download, and stays root, who may be the only user.
const APT_CONF: &str = "Acquire::Retries \"3\";\nAcquire::Languages \"none\";\n\
    APT::Sandbox::User \"root\";\n";

/// A set-id program in the cache would lend its owner's rights to anyone on the host.
const TIDY: &str = "apt-get clean; find /usr -type f -perm /6000 -exec chmod ug-s {} +";

/// Fills the root of `toolchain`, whatever an earlier attempt has left there.
pub(super) fn fill(toolchain: &Toolchain) -> Result<()> {
    start(toolchain)?;
    toolchain.install(&Vec::from_iter(PACKAGES.split(' ')))?;
    let step = toolchain.ws.step("tidy the toolchain");
    step.run(toolchain.command("sh").args(["-ec", TIDY]))
        .map(drop)
}

/// Makes that root the least of Debian that has apt.
pub(super) fn start(toolchain: &Toolchain) -> Result<()> {
    let (ws, mirror) = (&toolchain.ws, mirror());
    let scratch = ws.cache.scratch()?;
    files::remove(&toolchain.root)?;

    // In namespaces of its own, an interrupted debootstrap leaves nothing mounted or running.
    let mut command = toolchain.privilege.unshare();
    command
        .args(["--mount-proc", "sh", "-c", DEBOOTSTRAP, "debootstrap.sh"])
        .arg(scratch.path())
        .arg(SUITE)
        .arg(&toolchain.root)
        .arg(&mirror)
        .env("PATH", host_path())
        // This has it bind the host's devices where it may not make its own.
        .env("container", "lxc")
        // The folder that the user has chosen does not exist inside the root.
        .env_remove("TMPDIR");
    toolchain.privilege.allow_chown(&mut command);
    let made = ws.step("start the toolchain").run(&mut command);
    made.with_context(|| format!("cannot use {mirror}; PSRWLOCK_MIRROR names another mirror"))?;

    let sources = ["", "-backports"].map(|it| format!("deb {mirror} {SUITE}{it} main\n"));
    for (name, text) in [
        ("/etc/apt/sources.list", &*sources.concat()),
        ("/etc/apt/apt.conf.d/99psrwlock", APT_CONF),
        ("/etc/dpkg/dpkg.cfg.d/99psrwlock", "force-unsafe-io\n"),
    ] {
        files::write(&toolchain.file(name), text)?;
    }
    Ok(())
}

/// The Debian mirror: `$PSRWLOCK_MIRROR`, or else the one that the host's apt uses, or else
/// Debian's own.
fn mirror() -> String {
    if let Some(mirror) = env::var("PSRWLOCK_MIRROR").ok().filter(|it| !it.is_empty()) {
        return mirror;
    }
    let mut apt = Command::new("apt-get");
    apt.args(["indextargets", "--no-release-info"]);
    apt.args(["--format", "$(REPO_URI) $(RELEASE)"]);
    let targets = apt.output().map(|it| it.stdout).unwrap_or_default();
    debian_mirror(&String::from_utf8_lossy(&targets))
        .and_then(resolve_mirror_list)
        .unwrap_or(DEFAULT_MIRROR.into())
}

/// `uri`, or the first mirror in the file that it names, which apt would not find inside the root.
/// Debian's cloud images have such a file.
fn resolve_mirror_list(uri: &str) -> Option<String> {
    let Some(list) = uri.strip_prefix("mirror+file:") else {
        return Some(uri.to_owned());
    };
    let list = files::read(Path::new(list)).ok()?;
    let mut mirrors = list
        .lines()
        .filter_map(|line| line.split_whitespace().next());
    mirrors.find(|it| !it.starts_with('#')).map(str::to_owned)
}

/// Picks Debian's archive from lines of "URI release". Other vendors reuse its release names, but
/// have no `-updates` pocket beside them and seldom live in a directory called `debian`.
fn debian_mirror(targets: &str) -> Option<&str> {
    let targets = targets.lines().filter_map(|line| line.split_once(' '));
    targets
        .map(|(uri, release)| (uri.trim_end_matches('/'), release))
        .filter(|(uri, _)| uri.ends_with("/debian") || uri.ends_with("/debian.list"))
        .min_by_key(|(_, release)| !release.ends_with("-updates"))
        .map(|(uri, _)| uri)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mirror_is_debians_own_archive() {
        let targets = "http://a.example/debian-security/ bookworm-security\n\
                       http://vendor.example/linux/debian/ bookworm\n\
                       http://b.example/debian/ bookworm\n\
                       http://b.example/debian/ bookworm-updates\n";
        assert_eq!(debian_mirror(targets), Some("http://b.example/debian"));
        assert_eq!(debian_mirror("http://c.example/ubuntu/ noble\n"), None);
    }

    #[test]
    fn a_list_of_mirrors_gives_its_first() {
        let dir = tempfile::TempDir::new().unwrap();
        let list = dir.path().join("debian.list");
        let mirrors = "# Nearest first\n\nhttps://a.example/debian\tpriority:1\nhttp://b.example\n";
        files::write(&list, mirrors).unwrap();
        let targets = format!("mirror+file:{}/ trixie\n", list.display());
        let found = debian_mirror(&targets).and_then(resolve_mirror_list);
        assert_eq!(found.as_deref(), Some("https://a.example/debian"));
    }
}
