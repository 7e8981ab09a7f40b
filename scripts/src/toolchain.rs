// SPDX-License-Identifier: GPL-2.0

//! A Debian root in the cache that holds the compilers and emulators.
//!
//! Debian builds its own kernels with these versions of rustc, bindgen and gcc, so they are known
//! to fit together and to fit its kernel sources, whatever the host has installed.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{ensure, Context, Result};

use crate::files;
use crate::step::tethered;
use crate::workspace::Workspace;

/// The Debian release of the root.
const SUITE: &str = "trixie";

/// What it takes to build and boot a kernel, and to reach a mirror over HTTPS. Anything else is
/// installed on demand.
const PACKAGES: &str = "build-essential rustc rust-src bindgen rustfmt rust-clippy flex bison bc \
    libelf-dev libssl-dev cpio kmod xz-utils zstd lz4 python3 perl rsync busybox-static \
    qemu-system-x86 ca-certificates";

/// apt retries a dropped download, and may write into the cache, which only root can read.
const APT_OPTIONS: [&str; 2] = ["Acquire::Retries \"3\"", "APT::Sandbox::User \"root\""];

/// Where the programs are, in the root and on the host.
pub const PATH: &str = "/usr/sbin:/usr/bin:/sbin:/bin";

/// The root, ready to run commands.
#[derive(Clone)]
pub struct Toolchain {
    /// The workspace whose checkout and cache are visible inside, at their usual paths.
    pub ws: Workspace,
    root: PathBuf,
}

impl Toolchain {
    /// Returns the root, which takes a minute or two to make the first time.
    pub fn get(ws: &Workspace) -> Result<Self> {
        ensure!(
            env::consts::ARCH == "x86_64",
            "the toolchain needs an x86-64 machine. To build against a kernel of your own, \
             `make KDIR=<tree>` does not."
        );
        ensure!(
            may_unshare(),
            "the toolchain is a chroot with mounts of its own, which takes root (in a container, \
             with CAP_SYS_ADMIN). Run the same target as:\n  \
             sudo env \"PATH=$PATH\" \"HOME=$HOME\" make ...\n\
             To build against a kernel of your own, `make KDIR=<tree>` needs neither."
        );
        let name = format!("toolchain/{SUITE}");
        let entry = ws.cache.entry(&name, "", |dir| bootstrap(ws, dir))?;
        Ok(Self {
            ws: ws.clone(),
            root: entry.dir.join("root"),
        })
    }

    /// The host's path to the file that is at `path` inside the root.
    pub fn file(&self, path: impl AsRef<Path>) -> PathBuf {
        let path = path.as_ref();
        self.root.join(path.strip_prefix("/").unwrap_or(path))
    }

    /// A command that runs inside the root, with a clean environment and no network.
    ///
    /// It starts in the checkout, unless it is given another directory there or in the cache. It
    /// dies with the tool, and takes all its children along.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        self.enter(&["--net"], program.as_ref())
    }

    /// A command for one of apt's programs, which alone may use the network.
    pub fn apt(&self, program: &str) -> Command {
        let mut command = self.enter(&[], program.as_ref());
        command.env("DEBIAN_FRONTEND", "noninteractive");
        command.envs(env::vars_os().filter(|(name, _)| {
            let name = name.to_string_lossy();
            name.to_lowercase().ends_with("_proxy")
        }));
        command
    }

    fn enter(&self, namespaces: &[&str], program: &OsStr) -> Command {
        let mut command = tethered("unshare");
        command
            .args(["--mount", "--pid", "--fork", "--kill-child"])
            .args(namespaces)
            .args(["sh", "-c", include_str!("enter.sh"), "enter"])
            .args([&self.root, self.ws.cache.dir(), &self.ws.checkout])
            .arg(program)
            .current_dir(&self.ws.checkout)
            .env_clear()
            .envs([("PATH", PATH), ("HOME", "/root"), ("LC_ALL", "C.UTF-8")]);
        command
    }

    /// Installs those of `packages` that the root does not have yet.
    pub fn install(&self, packages: &[&str]) -> Result<()> {
        let mut missing = Vec::new();
        for package in packages {
            if self.version(package)?.is_none() {
                missing.push(*package);
            }
        }
        if missing.is_empty() {
            return Ok(());
        }
        self.with_apt(|| {
            let step = self.ws.step(&format!("install {}", missing[0]));
            // Finish whatever an interrupted installation began.
            step.attempt(self.apt("dpkg").args(["--configure", "-a"]))?;
            let mut apt = self.apt("apt-get");
            apt.args(["install", "-y", "--fix-broken", "--no-install-recommends"]);
            step.run(apt.args(&missing)).map(drop)
        })
    }

    /// Calls `work` with fresh package lists, while no other run uses apt.
    pub fn with_apt<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let _apt = self.ws.cache.lock("apt")?;
        for name in ["/etc/resolv.conf", "/etc/hosts"] {
            if Path::new(name).exists() {
                files::copy(Path::new(name), &self.file(name))?;
            }
        }
        let step = self.ws.step("update the package lists");
        step.run(self.apt("apt-get").args(["update", "--error-on=any"]))?;
        work()
    }

    /// The version of `package`, if it is fully installed.
    pub fn version(&self, package: &str) -> Result<Option<String>> {
        let status = files::read(&self.file("/var/lib/dpkg/status"))?;
        Ok(installed_version(&status, package).map(str::to_owned))
    }
}

fn installed_version<'a>(status: &'a str, package: &str) -> Option<&'a str> {
    let head = format!("Package: {package}\n");
    status
        .split("\n\n")
        .filter(|record| record.starts_with(&head))
        .find(|record| record.contains("\nStatus: install ok installed\n"))?
        .lines()
        .find_map(|line| line.strip_prefix("Version: "))
}

fn may_unshare() -> bool {
    let probe = Command::new("unshare").args(["--mount", "true"]).output();
    probe.is_ok_and(|it| it.status.success())
}

/// Installs `package` on the host, unless the program of that name is there already.
fn install_on_host(ws: &Workspace, package: &str) -> Result<()> {
    let path = env::var_os("PATH").unwrap_or_default();
    let found = |name: &str| env::split_paths(&path).any(|dir| dir.join(name).is_file());
    if found(package) {
        return Ok(());
    }
    ensure!(
        found("apt-get"),
        "{package} is missing: install the package of that name"
    );
    let _apt = ws.cache.lock("host-apt")?;
    let step = ws.step(&format!("install {package} on the host"));
    // An unrelated source may be unreachable. The installation shows whether that matters.
    step.attempt(Command::new("apt-get").arg("update"))?;
    let mut apt = Command::new("apt-get");
    apt.env("DEBIAN_FRONTEND", "noninteractive");
    apt.args(["install", "-y", "--no-install-recommends", package]);
    step.run(&mut apt).map(drop)
}

fn bootstrap(ws: &Workspace, dir: &Path) -> Result<()> {
    let mirror = mirror()?;
    install_on_host(ws, "mmdebstrap")?;
    let root = dir.join("root");
    files::remove(&root)?;

    // In namespaces of its own, an interrupted mmdebstrap leaves nothing mounted or running.
    let mut command = tethered("unshare");
    command
        .args(["--mount-proc", "--pid", "--fork", "--kill-child"])
        .args(["mmdebstrap", "--variant=apt", "--skip=cleanup/apt/lists"])
        .args(APT_OPTIONS.map(|option| format!("--aptopt={option}")))
        .arg("--dpkgopt=force-unsafe-io")
        .arg(format!("--include={PACKAGES}"))
        .arg(SUITE)
        .arg(&root)
        .args(["", "-backports"].map(|pocket| format!("deb {mirror} {SUITE}{pocket} main")));
    ws.step("make the toolchain").run(&mut command).map(drop)
}

/// The Debian mirror: `$PSRWLOCK_MIRROR`, or else the one that the host's apt uses.
fn mirror() -> Result<String> {
    if let Some(mirror) = env::var("PSRWLOCK_MIRROR").ok().filter(|it| !it.is_empty()) {
        return Ok(mirror);
    }
    let mut apt = Command::new("apt-get");
    apt.args(["indextargets", "--no-release-info"]);
    apt.args(["--format", "$(REPO_URI) $(RELEASE)"]);
    let targets = apt.output().map(|it| it.stdout).unwrap_or_default();
    debian_mirror(&String::from_utf8_lossy(&targets))
        .and_then(resolve_mirror_list)
        .context("the host's apt names no Debian mirror: set PSRWLOCK_MIRROR to the URL of one")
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

    #[test]
    fn a_half_installed_package_is_missing() {
        let status = "Package: bc\nStatus: install ok unpacked\nVersion: 1\n\n\
                      Package: bcc\nStatus: install ok installed\nVersion: 2\n";
        assert_eq!(installed_version(status, "bc"), None);
        assert_eq!(installed_version(status, "bcc"), Some("2"));
    }
}
