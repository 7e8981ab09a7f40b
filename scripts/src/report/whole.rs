// SPDX-License-Identifier: GPL-2.0

//! Whether a run has all its lines, and which it lacks.
//!
//! Since format 2, a run's `check` line counts and sums the others. The parameters say which lines
//! are due, and in format 1 that is all there is to go by.

use std::collections::BTreeSet;

use anyhow::{bail, ensure, Result};

use super::grammar::{self, Line, NEW_PARAMETERS, PARAMETERS};
use super::message::Message;
use super::run::{Phase, Run, IRQ, PREEMPTION};

/// Each role, and the parameter that counts its threads, or its interrupts on each CPU.
const ROLES: [(&str, &str); 8] = [
    ("writer_thread", "writers"),
    ("trylock_writer_thread", "trylock_writers"),
    ("preader_thread", "preaders"),
    ("npreader_thread", "npreaders"),
    ("trylock_reader_thread", "trylock_readers"),
    ("interrupt_reader", "irq_readers"),
    ("trylock_interrupt_reader", "trylock_irq_readers"),
    ("softirq_reader", "softirq_readers"),
];

/// No machine has more CPUs, and no role more threads.
const MOST: u64 = 8192;
/// How many missing lines a message names.
const NAMED: usize = 8;

/// Requires that `run`, which was read from `part`, is whole. An error continues "the run".
pub fn check(run: &mut Run, part: &[Message]) -> Result<()> {
    let is_counted = |it: &&Message| it.kind.is_some_and(|it| it < Line::Check);
    let hashes = Vec::from_iter(
        part.iter()
            .filter(is_counted)
            .map(|it| grammar::hash(&it.text)),
    );
    let sum = hashes.iter().copied().fold(0, u32::wrapping_add);
    let lines = hashes.len() as u64;
    if run.check == Some((lines, sum.into())) {
        return Ok(());
    }

    let mut missing = due(run);
    missing.retain(|name| !run.lines.contains(name));
    if !missing.is_empty() {
        let more = missing.split_off(missing.len().min(NAMED)).len();
        missing.extend((more > 0).then(|| format!("and {more} more")));
        let mut why = format!("has lines missing: {}", missing.join("; "));
        if let Some(Message { place, text, .. }) = part.iter().find(|it| it.kind.is_none()) {
            why += &format!(". The text at {place} is cut short or garbled: {text:?}");
        }
        bail!(why);
    }
    match run.check {
        Some((due, _)) if lines < due => bail!("has lines missing: it has {lines} of its {due}"),
        Some(_) => {
            bail!("is damaged: its checksum is wrong, so a line is changed or another run's")
        }
        None => {}
    }

    if let Some(gap) = part[1..].iter().find(|it| it.after_gap) {
        bail!("is cut short: messages were lost before {}", gap.place);
    }
    for phase in &run.phases {
        let name = &phase.name;
        ensure!(
            adds_up(phase),
            "is damaged: the lines of its {name} phase do not add up to their total"
        );
    }
    let timed = run.contention().and_then(|it| it.off_time(IRQ));
    if let Some(timed) = timed
        .map(|it| it.sources.len() as u64)
        .filter(|&it| it < run.cpus)
    {
        run.notes.push(format!(
            "only {timed} of {} CPUs have off times under contention. Format 1 cannot tell an \
             idle CPU from one whose lines are all lost",
            run.cpus
        ));
    }
    Ok(())
}

/// The names of the lines that `run` must have.
fn due(run: &Run) -> Vec<String> {
    let mut names = Vec::from(["begin", "params phases", "clock", "calibration"].map(String::from));
    let mut parameters = Vec::from_iter(PARAMETERS.split('|'));
    if run.format > 1 {
        parameters.extend(NEW_PARAMETERS.split('|'));
        names.push("check".into());
    }
    names.extend(parameters.iter().map(|name| format!("params {name}")));
    for phase in &run.chosen {
        let of_phase = due_in(run, phase).into_iter();
        names.extend(of_phase.map(|name| format!("{phase}: {name}")));
    }
    names
}

fn due_in(run: &Run, phase: &str) -> Vec<String> {
    let preempts = run.lock == "psrwlock";
    if phase == "preader" && !preempts {
        return vec!["skipped".into()];
    }
    let count = |(role, parameter): (&str, &str)| match (phase, parameter) {
        ("contention", _) | ("readers", "preaders" | "npreaders") => run.param(parameter).min(MOST),
        _ => u64::from(role.strip_suffix("_thread") == Some(phase)),
    };
    let (online, is_certain) = online(run);

    let mut names = Vec::new();
    if !preempts && count(ROLES[2]) > 0 {
        names.push("note".into());
    }
    for (role, parameter) in ROLES {
        let numbers = match count((role, parameter)) {
            1.. if !role.ends_with("_thread") => online.clone(),
            count => (0..count).collect(),
        };
        let lines = ["lock delay", "unlock delay", "median", "gave up"];
        let lines = &lines[..3 + usize::from(role.starts_with("trylock"))];
        for number in numbers {
            names.extend(lines.iter().map(|line| format!("{role}/{number} {line}")));
        }
    }

    // An idle CPU has no off times. One that has any, or a thread bound to it, has every level.
    let found = run.phases.iter().filter(|it| it.name == phase);
    let found = found.flat_map(|it| &it.off_times);
    let mut busy = BTreeSet::from_iter(found.flat_map(|it| it.1.sources.keys()));
    let half = |roles: &[_]| {
        let threads: u64 = roles.iter().copied().map(count).sum();
        (threads * run.param("pin")).min((run.cpus / 2).max(1)) as usize
    };
    let (readers, writers) = (online.iter(), online.iter().rev());
    let bound = readers.take(half(&ROLES[2..5]));
    let bound = BTreeSet::from_iter(bound.chain(writers.take(half(&ROLES[..2]))));
    if is_certain || busy.len() < bound.len() {
        busy.extend(bound);
    }
    let noted = |start| run.notes.iter().any(|it| it.starts_with(start));
    let levels: &[_] = match run.param("offtimes") {
        1 if noted("softirq") => &[IRQ],
        1 if !noted("off") => &[IRQ, "SoftIRQ", PREEMPTION],
        _ => &[],
    };
    if busy.is_empty() && !levels.is_empty() {
        names.push("the off times, or the note that there are none".into());
    }
    for level in levels {
        let line = |cpu| format!("{level} latency for cpu {cpu}");
        names.extend(busy.iter().map(line));
    }
    if run.param("probe_us") > 0 {
        names.extend(online.iter().map(|cpu| format!("timer on cpu {cpu}")));
    }
    names.push("total".into());
    names
}

/// The CPUs of `run`, and whether it names them all. The others are taken to be the lowest.
fn online(run: &Run) -> (Vec<u64>, bool) {
    let (mut cpus, wanted) = (run.named_cpus.clone(), run.cpus.min(MOST) as usize);
    let is_certain = cpus.len() >= wanted;
    let unnamed = (0..).filter(|cpu| !run.named_cpus.contains(cpu));
    cpus.extend(unnamed.take(wanted.saturating_sub(cpus.len())));
    (cpus.into_iter().collect(), is_certain)
}

fn adds_up(phase: &Phase) -> bool {
    let roles = || phase.roles.iter().map(|(_, role)| role);
    let threads = phase.roles.iter().filter(|it| it.0.ends_with("_thread"));
    let threads = threads.map(|(_, role)| role.lock.sources.len() as u64);
    phase.elapsed_us > 0
        && threads.sum::<u64>() == phase.threads
        && roles().map(|role| role.lock.count).sum::<u64>() == phase.reads + phase.writes
        && roles().all(|role| role.lock.count == role.unlock.count)
}
