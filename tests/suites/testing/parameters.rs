// SPDX-License-Identifier: GPL-2.0

//! Gives a test module bad parameters.

use anyhow::{ensure, Result};
use psrwlock_tool::guest::loads::End;
use psrwlock_tool::host::files;
use psrwlock_tool::modules::Modules;

/// Requires that the module at `path` refuses a value just outside each range that `modinfo` shows,
/// and each of `others` with its message.
pub fn refuses(modules: &Modules, path: &str, others: &[(&str, &str)]) -> Result<()> {
    let message = |what: &str| format!("bad parameter {what}");
    let mut cases = Vec::from_iter(others.iter().map(|it| (it.0.to_owned(), message(it.1))));
    let module = modules.path(path);
    for (name, low, high) in files::read(&module)?.split('\0').filter_map(range) {
        for value in low.checked_sub(1).into_iter().chain([high + 1]) {
            let what = format!("{name}={value}: must be from {low} to {high}");
            cases.push((format!("{name}={value}"), message(&what)));
        }
    }
    ensure!(cases.len() > others.len(), "the module declares no ranges");

    let loads = cases.iter().map(|(args, text)| (args, End::Refused(text)));
    let guest = modules.guest(&format!("parameters of {path}"));
    let guest = guest.cpus(1).limit_secs(300).testing(&module);
    guest.boot_loads(&Vec::from_iter(loads)).map(drop)
}

/// The name and the inclusive range of a numeric parameter, if that is what `info` describes.
fn range(info: &str) -> Option<(&str, u64, u64)> {
    let (name, help) = info.strip_prefix("parm=")?.split_once(':')?;
    let (low, high) = help.rsplit_once('(')?.1.split_once(" to ")?;
    let high = high.strip_suffix(')')?;
    Some((name, low.parse().ok()?, high.parse().ok()?))
}
