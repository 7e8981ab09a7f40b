// SPDX-License-Identifier: GPL-2.0

//! How the tool comes to be root inside the toolchain.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;

use anyhow::{ensure, Context, Result};
use seccompiler::{BpfProgram, SeccompAction, SeccompFilter, TargetArch};

use crate::host::step::tethered;
use crate::host::workspace::Workspace;

/// The x86-64 system calls `chown`, `fchown`, `lchown` and `fchownat`.
const CHOWNS: [i64; 4] = [92, 93, 94, 260];

/// Where the right to mount comes from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Privilege {
    /// The tool has it already.
    Root,
    /// From a user namespace, in which the user is root and nobody else exists. That takes no
    /// range in `/etc/subuid`, and leaves every file the user's own.
    User,
}

impl Privilege {
    /// Asks `scripts/host-check.sh`, which explains whatever the host lacks.
    pub(super) fn find(ws: &Workspace) -> Result<Self> {
        let mut sh = Command::new("sh");
        sh.args(["scripts/host-check.sh", "toolchain"]);
        sh.current_dir(&ws.checkout);
        let said = sh.env("PSRWLOCK_CACHE", ws.cache.dir()).output();
        let said = said.context("cannot run scripts/host-check.sh")?;
        ensure!(
            said.status.success(),
            "this machine cannot run the toolchain:{}",
            String::from_utf8_lossy(&said.stderr).trim_end()
        );
        Ok(match &*said.stdout {
            b"root\n" => Self::Root,
            _ => Self::User,
        })
    }

    /// An `unshare` whose command is root, has mounts of its own, and takes its children along when
    /// the tool dies.
    pub(super) fn unshare(self) -> Command {
        let mut command = tethered("unshare");
        command.args((self == Self::User).then_some("--map-root-user"));
        command.args(["--mount", "--pid", "--fork", "--kill-child"]);
        command
    }

    /// Lets `command` install packages. Some give files to other users, and the kernel refuses that
    /// where no others exist. So `chown()` is made to succeed and do nothing.
    pub(super) fn allow_chown(self, command: &mut Command) {
        if self == Self::Root {
            return;
        }
        let calls = CHOWNS.map(|call| (call, Vec::new())).into();
        let (others, these) = (SeccompAction::Allow, SeccompAction::Errno(0));
        let filter = SeccompFilter::new(calls, others, these, TargetArch::x86_64);
        let filter = filter.and_then(BpfProgram::try_from);
        let filter = filter.expect("the filter is a constant");
        let apply = move || seccompiler::apply_filter(&filter).or(Err(io::Error::last_os_error()));
        // SAFETY: Between fork and exec, `apply` makes two system calls, and neither allocates nor
        // takes a lock.
        unsafe { command.pre_exec(apply) };
    }
}
