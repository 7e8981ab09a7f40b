// SPDX-License-Identifier: GPL-2.0

//! Finds out whether KVM works. `/dev/kvm` can open on a machine whose guests die in early boot.

use std::env;
use std::fs::File;
use std::path::Path;

use anyhow::{bail, Result};

use super::Guest;
use crate::host::files;
use crate::kernel::Kernel;

/// KVM boots a guest in a second or two.
const TRIAL_SECS: u64 = 20;

/// Whether `kernel` boots under KVM. The answer is kept until the host boots again.
pub(super) fn works(kernel: &Kernel) -> Result<bool> {
    let worth_a_trial = match &*env::var("PSRWLOCK_KVM").unwrap_or_default() {
        "" => {
            let cpu = files::read(Path::new("/proc/cpuinfo"))?;
            cpu.split_whitespace().any(|it| it == "vmx" || it == "svm")
        }
        "0" => false,
        "1" => true,
        other => bail!("PSRWLOCK_KVM is {other:?}, but should be 0 or 1"),
    };
    let device = || File::options().read(true).write(true).open("/dev/kvm");
    if !worth_a_trial || device().is_err() {
        return Ok(false);
    }

    let boot = files::read(Path::new("/proc/sys/kernel/random/boot_id"))?;
    let name = format!("kvm/{}", kernel.key);
    let entry = kernel.ws().cache.entry(&name, &boot, |dir| {
        let trial = Guest::new(kernel, "KVM trial").limit_secs(TRIAL_SECS);
        let outcome = trial.attempt_with(true);
        if outcome.is_ok_and(|it| it.faults.is_empty()) {
            eprintln!("  KVM works, and will run the parallel guests");
            return files::write(&dir.join("works"), "");
        }
        let log = trial.step().log().display().to_string();
        eprintln!("  a trial boot under KVM failed, so guests are emulated: see {log}");
        files::remove(&dir.join("works"))
    })?;
    Ok(entry.dir.join("works").exists())
}
