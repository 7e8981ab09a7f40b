// SPDX-License-Identifier: GPL-2.0

//! A Debian root in the cache that holds the compilers and emulators.
//!
//! Debian builds its own kernels with these versions of rustc, bindgen and gcc, so they are known
//! to fit together and to fit its kernel sources, whatever the host has installed.

mod bootstrap;
mod privilege;

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use self::privilege::Privilege;
use crate::host::files;
use crate::host::workspace::Workspace;
use crate::parse::fields::Fields;

/// The Debian release of the root.
const SUITE: &str = "trixie";

/// Where the programs are, in the root and on the host.
const PATH: &str = "/usr/sbin:/usr/bin:/sbin:/bin";

/// Where [`Toolchain::command_seeing`] shows a directory. `enter.sh` has the same path.
pub const VISITOR: &str = "/tmp/visitor";

/// The root, ready to run commands.
#[derive(Clone)]
pub struct Toolchain {
    /// The workspace whose checkout and cache are visible inside, at their usual paths.
    pub ws: Workspace,
    root: PathBuf,
    privilege: Privilege,
}

impl Toolchain {
    /// Returns the root, which takes a few minutes to make the first time.
    pub fn get(ws: &Workspace) -> Result<Self> {
        let name = format!("toolchain/{SUITE}");
        let toolchain = Self {
            ws: ws.clone(),
            root: ws.cache.dir().join(&name).join("root"),
            privilege: Privilege::find(ws)?,
        };
        ws.cache.entry(&name, "", |_| bootstrap::fill(&toolchain))?;
        Ok(toolchain)
    }

    /// Makes another root at `root`, in the cache, that has apt and none of the compilers.
    pub fn bare(ws: &Workspace, root: &Path) -> Result<Self> {
        let system = Self {
            root: root.to_owned(),
            ..Self::get(ws)?
        };
        bootstrap::start(&system).map(|()| system)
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
        self.enter(&["--net"], None, program.as_ref())
    }

    /// The same, with the host's directory `dir` visible as well, at [`VISITOR`].
    pub fn command_seeing(&self, dir: &Path, program: &str) -> Command {
        self.enter(&["--net"], Some(dir), program.as_ref())
    }

    /// A command for one of apt's programs, which alone may use the network.
    pub fn apt(&self, program: &str) -> Command {
        let mut command = self.enter(&[], None, program.as_ref());
        self.privilege.allow_chown(&mut command);
        command.env("DEBIAN_FRONTEND", "noninteractive");
        command.envs(env::vars_os().filter(|(name, _)| {
            let name = name.to_string_lossy();
            name.to_lowercase().ends_with("_proxy")
        }));
        command
    }

    fn enter(&self, namespaces: &[&str], visitor: Option<&Path>, program: &OsStr) -> Command {
        let mut command = self.privilege.unshare();
        command
            .args(namespaces)
            .args(["sh", "-c", include_str!("enter.sh"), "enter"])
            .args([&self.root, self.ws.cache.dir(), &self.ws.checkout])
            .arg(visitor.unwrap_or(Path::new("")))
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

    /// The cache's entry `<what>/<which>`. If it is missing, the shell code `script` fills it. That
    /// starts in the empty directory, finds `which` in `$0`, and may use apt.
    pub fn download(&self, what: &str, which: &str, script: &str) -> Result<PathBuf> {
        let fetch = |dir: &Path| {
            files::remove(dir)?;
            files::create_dir(dir)?;
            let mut sh = self.apt("sh");
            sh.args(["-ec", script, which]).current_dir(dir);
            let step = self.ws.step(&format!("download {what} {which}"));
            self.with_apt(|| step.run(&mut sh).map(drop))
        };
        let entry = self.ws.cache.entry(&format!("{what}/{which}"), "", fetch)?;
        Ok(entry.dir)
    }

    /// Calls `work` with fresh package lists, while no other run uses apt.
    pub fn with_apt<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let _apt = self.ws.cache.lock("apt")?;
        for name in ["/etc/resolv.conf", "/etc/hosts"] {
            if Path::new(name).exists() {
                // The root's own may be a link, or have the host's mode and so be read-only.
                files::write(&self.file(name), files::read_bytes(Path::new(name))?)?;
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

/// The user's `PATH`, with the directories of the administrator's programs added.
pub(crate) fn host_path() -> OsString {
    let mut path = env::var_os("PATH").unwrap_or_default();
    path.push(format!(":{PATH}"));
    path
}

fn installed_version<'a>(status: &'a str, package: &str) -> Option<&'a str> {
    let head = format!("Package: {package}\n");
    let records = status.split("\n\n").filter(|it| it.starts_with(&head));
    records
        .map(|record| Fields::lines(record, ':'))
        .find(|it| matches!(it.text("Status"), Ok("install ok installed")))?
        .text("Version")
        .ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_half_installed_package_is_missing() {
        let status = "Package: bc\nStatus: install ok unpacked\nVersion: 1\n\n\
                      Package: bcc\nStatus: install ok installed\nVersion: 2\n";
        assert_eq!(installed_version(status, "bc"), None);
        assert_eq!(installed_version(status, "bcc"), Some("2"));
    }
}
