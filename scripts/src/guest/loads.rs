// SPDX-License-Identifier: GPL-2.0

//! Loads a test module several times in one guest, and reads what each load did.

use std::path::Path;

use anyhow::{ensure, Context, Result};

use super::{file_name, Guest, Outcome};
use crate::host::step::quote;
use crate::parse::fields::Fields;

/// The error number of a load in which the lock failed.
const EIO: u32 = 5;
/// The error number of a load with a bad parameter.
const EINVAL: u32 = 22;

/// The test modules' threads are all called `psrw_…`. One that was stopped may take a moment to go.
const SHELL_FUNCTIONS: &str = r#"
threads_left() {
    for _ in $(seq 50); do
        grep -qs '^psrw_' /proc/[0-9]*/comm || return 1
        sleep 0.1
    done
}
load() {
    echo "@load $1" >/dev/kmsg
    status=0 left=0
    ${WRAPPER:-} insmod "/$module.ko" "$1" || status=$?
    [ $status != 0 ] || rmmod "$module"
    ! threads_left || left=1
    echo "@loaded status=$status threads_left=$left" >/dev/kmsg
}"#;

/// How a load should end.
#[derive(Clone, Copy)]
pub enum End<'a> {
    /// With a good verdict.
    Passes,
    /// With a bad verdict, because of this cause.
    Fails(&'a str),
    /// With this message, before it began.
    Refused(&'a str),
}

impl Guest<'_> {
    /// Chooses the `module` for later loads. It does its work while it loads, as
    /// `tests/test_psrwlock.ko` does.
    pub fn testing(self, module: &Path) -> Self {
        let name = quote(file_name(module).trim_end_matches(".ko"));
        let guest = self.module(module).run(SHELL_FUNCTIONS);
        guest.run(&format!("module={name}"))
    }

    /// Adds a load with `args`. It runs under the command in `$WRAPPER`, if any.
    pub fn load(self, args: &str) -> Self {
        self.run(&format!("load {}", quote(args)))
    }

    /// Boots the guest for `loads`, each of which has its parameters and must come to its end.
    pub fn boot_loads(mut self, loads: &[(impl AsRef<str>, End<'_>)]) -> Result<Outcome> {
        for (args, _) in loads {
            self = self.load(args.as_ref());
        }
        let outcome = self.boot()?;
        for (args, end) in loads {
            Load::find(&outcome, args.as_ref())?.check(*end)?;
        }
        Ok(outcome)
    }
}

/// What the kernel logged during one load.
pub struct Load {
    /// The lines, without timestamps.
    pub log: String,
}

impl Load {
    /// The load with `args` in `outcome`. If it never ended, all that followed its start.
    pub fn find(outcome: &Outcome, args: &str) -> Result<Self> {
        let mut messages = outcome.messages();
        let start = messages.find(|line| line.strip_prefix("@load ") == Some(args));
        start.with_context(|| format!("the guest never came to the load with {args:?}"))?;
        let lines = messages.take_while(|line| !line.starts_with("@load "));
        let log = Vec::from_iter(lines).join("\n");
        Ok(Self { log })
    }

    /// The first line that holds `text`.
    pub fn line(&self, text: &str) -> Result<&str> {
        let line = self.log.lines().find(|line| line.contains(text));
        line.with_context(|| format!("no line has {text:?} in:\n{}", self.log))
    }

    /// The number in `key=number`, on the first line that holds `text`.
    pub fn number(&self, text: &str, key: &str) -> Result<u64> {
        Fields::words(self.line(text)?).number(key)
    }

    /// Requires that `insmod` exited with `status`, that `text` was logged, and no thread is left.
    pub fn ended(&self, status: u32, text: &str) -> Result<()> {
        self.line(text)?;
        self.line(&format!("@loaded status={status} threads_left=0"))?;
        Ok(())
    }

    /// Requires that the load came to this `end`.
    pub fn check(&self, end: End<'_>) -> Result<()> {
        match end {
            End::Passes => self.ended(0, ": verdict: PASS"),
            End::Fails(cause) => {
                self.line(cause)?;
                self.ended(EIO, ": verdict: FAIL")
            }
            End::Refused(message) => {
                ensure!(self.line(": begin ").is_err(), "the run began");
                self.ended(EINVAL, message)
            }
        }
    }
}
