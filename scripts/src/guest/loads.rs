// SPDX-License-Identifier: GPL-2.0

//! Loads a test module several times in one guest, and reads what each load did.

use anyhow::{ensure, Context, Result};

use crate::guest::{quote, Guest, Outcome};
use crate::host::files;
use crate::modules::Modules;
use crate::parse::fields::Fields;

/// The error number of a load in which the lock failed.
pub const EIO: u32 = 5;
/// The error number of a load with a bad parameter.
pub const EINVAL: u32 = 22;

/// The test modules' threads are all called `psrw_…`. One that was stopped may take a moment to go.
const SHELL_FUNCTIONS: &str = r#"
threads_left() {
    for _ in $(seq 50); do
        grep -qs '^psrw_' /proc/[0-9]*/comm || return 1
        sleep 0.1
    done
}
load() {
    echo "@load $2" >/dev/kmsg
    status=0 left=0
    ${WRAPPER:-} insmod "/$1.ko" "$2" || status=$?
    [ $status != 0 ] || rmmod "$1"
    ! threads_left || left=1
    echo "@loaded status=$status threads_left=$left" >/dev/kmsg
}"#;

/// A module that does its work while it loads, such as `tests/test_psrwlock.ko`.
#[derive(Clone, Copy)]
pub struct TestModule<'a> {
    modules: &'a Modules,
    path: &'a str,
}

impl<'a> TestModule<'a> {
    /// The module at `path` in `modules`.
    pub fn new(modules: &'a Modules, path: &'a str) -> Self {
        Self { modules, path }
    }

    /// Has `guest` load psrwlock, and then this module once with each of `all_args`.
    pub fn loads<'k>(&self, guest: Guest<'k>, all_args: &[impl AsRef<str>]) -> Guest<'k> {
        let guest = self.modules.load_lock(guest);
        let guest = guest.module(&self.modules.path(self.path));
        let load = |guest: Guest<'k>, args: &_| self.load(guest, AsRef::as_ref(args));
        all_args.iter().fold(guest.run(SHELL_FUNCTIONS), load)
    }

    /// Adds a load after [`loads`](Self::loads). It runs under the command in `$WRAPPER`, if any.
    pub fn load<'k>(&self, guest: Guest<'k>, args: &str) -> Guest<'k> {
        let name = self.path.rsplit('/').next().unwrap_or_default();
        let name = name.trim_end_matches(".ko");
        guest.run(&format!("load {name} {}", quote(args)))
    }

    /// The name and the inclusive range of each numeric parameter, as `modinfo` shows them.
    pub fn ranges(&self) -> Result<Vec<(String, u64, u64)>> {
        let range = |info: &str| {
            let (name, help) = info.strip_prefix("parm=")?.split_once(':')?;
            let (low, high) = help.rsplit_once('(')?.1.split_once(" to ")?;
            let high = high.strip_suffix(')')?;
            Some((name.to_owned(), low.parse().ok()?, high.parse().ok()?))
        };
        let module = files::read(&self.modules.path(self.path))?;
        Ok(module.split('\0').filter_map(range).collect())
    }
}

/// What the kernel logged during one load.
pub struct Load<'a> {
    /// The lines, without timestamps.
    pub lines: Vec<&'a str>,
}

impl<'a> Load<'a> {
    /// The load with `args` in `outcome`. If it never ended, all that followed its start.
    pub fn find(outcome: &'a Outcome, args: &str) -> Result<Self> {
        let mut messages = outcome.messages();
        let start = messages.find(|line| line.strip_prefix("@load ") == Some(args));
        start.with_context(|| format!("the guest never came to the load with {args:?}"))?;
        let lines = messages.take_while(|line| !line.starts_with("@load "));
        Ok(Self {
            lines: lines.collect(),
        })
    }

    /// The first line that holds `text`.
    pub fn line(&self, text: &str) -> Result<&'a str> {
        let line = self.lines.iter().copied().find(|line| line.contains(text));
        line.with_context(|| format!("no line has {text:?} in:\n{}", self.lines.join("\n")))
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

    /// Requires a good verdict.
    pub fn passed(&self) -> Result<()> {
        self.ended(0, ": verdict: PASS")
    }

    /// Requires a bad verdict, because of `cause`.
    pub fn failed(&self, cause: &str) -> Result<()> {
        self.line(cause)?;
        self.ended(EIO, ": verdict: FAIL")
    }

    /// Requires that the load was refused with `message`, before it began.
    pub fn refused(&self, message: &str) -> Result<()> {
        ensure!(self.line(": begin ").is_err(), "the run began");
        self.ended(EINVAL, message)
    }
}
