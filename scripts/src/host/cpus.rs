// SPDX-License-Identifier: GPL-2.0

//! The host's CPUs: what they are, and which guests get them.

use std::fs;
use std::process::Command;
use std::thread;

use anyhow::{ensure, Context, Result};

use crate::host::workspace::Workspace;
use crate::parse::fields::Fields;

/// The value in the first line of the form `name: value` in a file of `/proc`.
fn proc_value(path: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(path).ok()?;
    Fields::lines(&text, ':').text(name).ok().map(str::to_owned)
}

/// What the CPU calls itself.
pub fn model() -> String {
    proc_value("/proc/cpuinfo", "model name").unwrap_or_else(|| "unknown".into())
}

/// The CPUs in a list such as `0-3,8`.
fn cpu_list(list: &str) -> Option<Vec<u32>> {
    let mut cpus = Vec::new();
    for range in list.trim().split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        cpus.extend(first.parse::<u32>().ok()?..=last.parse().ok()?);
    }
    Some(cpus)
}

/// Two CPUs that we may use, of different cores if there are such.
fn two_cpus() -> Result<[u32; 2]> {
    let allowed = proc_value("/proc/self/status", "Cpus_allowed_list");
    let allowed = allowed.and_then(|it| cpu_list(&it));
    let allowed = allowed.context("cannot tell which CPUs this process may use")?;
    ensure!(allowed.len() >= 2, "this part needs two CPUs of the host");

    let first = allowed[0];
    let siblings = format!("/sys/devices/system/cpu/cpu{first}/topology/thread_siblings_list");
    let siblings = cpu_list(&fs::read_to_string(siblings).unwrap_or_default()).unwrap_or_default();
    let apart = allowed[1..].iter().find(|it| !siblings.contains(it));
    Ok([first, *apart.unwrap_or(&allowed[1])])
}

/// Runs `work` in a thread that has two CPUs only, as has every process that it starts.
pub fn on_two<T: Send>(ws: &Workspace, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let [first, second] = two_cpus()?;
    let confined = || {
        let thread = proc_value("/proc/thread-self/status", "Pid");
        let thread = thread.context("cannot tell this thread's id")?;
        let mut taskset = Command::new("taskset");
        taskset.args(["--cpu-list", "--pid", &format!("{first},{second}"), &thread]);
        ws.step("keep to two CPUs").run(&mut taskset)?;
        work()
    };
    thread::scope(|scope| scope.spawn(confined).join()).expect("a guest's thread panicked")
}

/// Does `work` on all `items` at once. It suits guests under counted emulation, whose time does not
/// depend on the host's.
pub fn side_by_side<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    thread::scope(|scope| {
        let threads = Vec::from_iter(items.iter().map(|item| scope.spawn(|| work(item))));
        let results = threads.into_iter().map(|thread| thread.join());
        results
            .map(|it| it.expect("a guest's thread panicked"))
            .collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_has_ranges_and_single_cpus() {
        assert_eq!(cpu_list("0-2,8\n"), Some(vec![0, 1, 2, 8]));
        assert_eq!(cpu_list(""), None);
    }
}
