// SPDX-License-Identifier: GPL-2.0

//! One load of the module, and what it measured.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use anyhow::{ensure, Context, Result};
use regex_lite::Captures;

use super::grammar::{self, Line, PHASES};
use super::message::{Message, Place};

/// The parameters that count threads, writers first.
pub const THREAD_COUNTS: [&str; 5] = [
    "writers",
    "trylock_writers",
    "preaders",
    "npreaders",
    "trylock_readers",
];

/// The level of [`Phase::off_times`] at which interrupts are off.
pub const IRQ: &str = "IRQ";
/// The level at which a task cannot be preempted.
pub const PREEMPTION: &str = "Preemption";

/// A run that is whole and passed.
#[derive(Default)]
pub struct Run {
    /// Where it begins.
    pub place: Place,
    /// The module's name for the lock.
    pub lock: String,
    /// How many CPUs were online.
    pub cpus: u64,
    /// The kernel's release.
    pub kernel: String,
    /// The numeric parameters.
    pub params: BTreeMap<String, u64>,
    /// What the module says that it left out.
    pub notes: Vec<String>,
    /// The phases that ran.
    pub phases: Vec<Phase>,
    pub(super) format: u64,
    /// The phases that were asked for.
    pub(super) chosen: Vec<String>,
    /// A name for each line that has been read.
    pub(super) lines: HashSet<String>,
    pub(super) named_cpus: BTreeSet<u64>,
    /// How many lines the module says that it logged, and their sum.
    pub(super) check: Option<(u64, u64)>,
    khz: f64,
}

/// What one phase measured.
#[derive(Default)]
pub struct Phase {
    pub name: String,
    pub roles: Vec<(String, Role)>,
    /// The sections with interrupts, softirqs or preemption off. The sources are CPUs.
    pub off_times: Vec<(String, Times)>,
    /// How late the `timer` and the `thread` of the probes ran. The sources are CPUs.
    pub probes: Vec<(String, Times)>,
    pub threads: u64,
    pub reads: u64,
    pub writes: u64,
    pub elapsed_us: u64,
}

/// All the threads, or all the interrupts, that do the same.
#[derive(Default)]
pub struct Role {
    pub lock: Times,
    pub unlock: Times,
    /// Only trylocks give up.
    pub gave_up: Option<u64>,
}

/// Times in microseconds, merged from several threads or CPUs.
#[derive(Default)]
pub struct Times {
    /// Each of those, by its number.
    pub sources: BTreeMap<u64, Source>,
    pub count: u64,
    pub min: f64,
    pub mean: f64,
    /// The highest of the sources' medians. Only lock delays have one.
    pub median: f64,
    /// The highest of the sources' 99th percentiles.
    pub p99: f64,
    pub max: f64,
    /// What the true maximum cannot exceed, where the module cannot see all of a section.
    pub bound: Option<f64>,
}

/// What one thread or CPU added to [`Times`].
pub struct Source {
    pub count: u64,
    pub max: f64,
}

impl Run {
    /// Reads the lines among `messages`. Whether those are all is for `whole` to say.
    pub(super) fn read(messages: &[Message]) -> Result<Self> {
        let mut run = Self {
            place: messages[0].place.clone(),
            // If the clock's line is lost, the others must still be read to say so.
            khz: 1.0,
            ..Self::default()
        };
        let mut lines = Vec::from_iter(messages.iter().filter(|it| it.kind.is_some()));
        lines.sort_by_key(|it| it.kind != Some(Line::Clock));
        for Message { place, text, .. } in lines {
            let (kind, fields) = grammar::parse(text).expect("it has a kind");
            let added = run.add(kind, &fields);
            added.with_context(|| format!("{place} reads {text:?}"))?;
        }
        Ok(run)
    }

    /// The parameter called `name`. One that the module did not have yet is 0.
    pub fn param(&self, name: &str) -> u64 {
        self.params.get(name).copied().unwrap_or(0)
    }

    /// The lock's name in tables and charts.
    pub fn label(&self) -> String {
        let lock = match &*self.lock {
            "rwlock" => "rwlock_t",
            other => other,
        };
        match self.params["floor"] {
            0 => lock.to_owned(),
            _ => format!("{lock} floor"),
        }
    }

    /// The phase with every role.
    pub fn contention(&self) -> Option<&Phase> {
        self.phases.iter().find(|phase| phase.name == "contention")
    }

    /// How long the writers waited in that phase.
    pub fn writer_waits(&self) -> Result<&Times> {
        let writers = self.contention().and_then(|it| it.role("writer_thread"));
        Ok(&writers.context("the run has no writers under load")?.lock)
    }

    /// The longest that `level` was off on `cpu` in that phase, if that was measured.
    pub fn longest_off(&self, level: &str, cpu: u64) -> Option<f64> {
        Some(self.contention()?.off_time(level)?.sources.get(&cpu)?.max)
    }

    fn add(&mut self, line: Line, fields: &Captures<'_>) -> Result<()> {
        // No count comes near 2^48, and so no sum overflows.
        let number = |at: usize| {
            let number = fields[at].parse().ok().filter(|it: &u64| it >> 48 == 0);
            number.context("a number is out of range")
        };
        let us_per_tick = 1000.0 / self.khz;
        let us = |at| number(at).map(|ticks| ticks as f64 * us_per_tick);
        let times = |at| anyhow::Ok([us(at)?, us(at + 1)?, us(at + 2)?, us(at + 3)?]);
        let of_actor = |what| format!("{}: {}/{} {what}", &fields[1], &fields[2], &fields[3]);
        let of_cpu = |what| format!("{}: {} {what} {}", &fields[1], &fields[2], &fields[3]);
        let name = match line {
            Line::Begin => {
                (self.lock, self.kernel) = (fields[2].into(), fields[4].into());
                (self.format, self.cpus) = (number(1)?, number(3)?);
                "begin".into()
            }
            Line::Phases => {
                let asked =
                    |phase: &&str| fields[1].split(',').any(|it| it == "all" || it == *phase);
                self.chosen = PHASES.split('|').filter(asked).map(Into::into).collect();
                "params phases".into()
            }
            Line::Params => return self.add_params(&fields[1]),
            Line::Clock => {
                self.khz = number(1)? as f64;
                ensure!(self.khz > 0.0, "a number is out of range");
                "clock".into()
            }
            Line::Calibration => "calibration".into(),
            Line::Delay => {
                if !fields[2].ends_with("_thread") {
                    self.named_cpus.insert(number(3)?);
                }
                let role = entry(&mut self.phase(&fields[1]).roles, &fields[2]);
                let (delays, what) = match &fields[5] {
                    "lock" => (&mut role.lock, "lock delay"),
                    _ => (&mut role.unlock, "unlock delay"),
                };
                delays.merge(number(3)?, number(4)?, times(6)?)?;
                of_actor(what)
            }
            Line::Median => {
                let role = entry(&mut self.phase(&fields[1]).roles, &fields[2]);
                role.lock.median = role.lock.median.max(us(4)?);
                of_actor("median")
            }
            Line::GaveUp => {
                let role = entry(&mut self.phase(&fields[1]).roles, &fields[2]);
                *role.gave_up.get_or_insert(0) += number(4)?;
                of_actor("gave up")
            }
            Line::OffTime | Line::Probe => {
                self.named_cpus.insert(number(3)?);
                let phase = self.phase(&fields[1]);
                let (list, what) = match line {
                    Line::Probe => (&mut phase.probes, "on cpu"),
                    _ => (&mut phase.off_times, "latency for cpu"),
                };
                let level = entry(list, &fields[2]);
                level.merge(number(3)?, number(4)?, times(5)?)?;
                if fields.get(9).is_some() {
                    ensure!(us(9)? >= us(7)?, "its times contradict each other");
                    level.bound = Some(us(9)?.max(level.bound.unwrap_or(0.0)));
                }
                of_cpu(what)
            }
            Line::Total => {
                let phase = self.phase(&fields[1]);
                (phase.threads, phase.elapsed_us) = (number(2)?, number(5)?);
                (phase.reads, phase.writes) = (number(3)?, number(4)?);
                format!("{}: total", &fields[1])
            }
            Line::Skipped => format!("{}: skipped", &fields[1]),
            Line::Note(note) => {
                let field = |at| fields.get(at).map_or("", |it| it.as_str());
                let note = note.replace('@', field(2));
                if !self.notes.contains(&note) {
                    self.notes.push(note);
                }
                format!("{}: note", field(1))
            }
            Line::Check => {
                self.check = Some((number(1)?, number(2)?));
                "check".into()
            }
            Line::Verdict => "verdict".into(),
        };
        self.note_line(name)
    }

    fn note_line(&mut self, name: String) -> Result<()> {
        let is_new = self.lines.insert(name);
        ensure!(is_new, "two runs are mixed, so lines of both are missing");
        Ok(())
    }

    /// A fold may have taken the space between two of the `words`.
    fn add_params(&mut self, mut words: &str) -> Result<()> {
        while let Some((name, rest)) = words.trim_start().split_once('=') {
            words = rest.trim_start_matches(|it: char| it.is_ascii_digit());
            let value = rest[..rest.len() - words.len()].parse::<u32>();
            let value = value.context("a number is out of range")?;
            self.params.insert(name.into(), value.into());
            self.note_line(format!("params {name}"))?;
        }
        Ok(())
    }

    fn phase(&mut self, name: &str) -> &mut Phase {
        let at = self.phases.iter().position(|it| it.name == name);
        let at = at.unwrap_or_else(|| {
            self.phases.push(Phase::default());
            self.phases.len() - 1
        });
        self.phases[at].name = name.into();
        &mut self.phases[at]
    }
}

impl Phase {
    /// The sections in which `level` was off, if they were measured.
    pub fn off_time(&self, level: &str) -> Option<&Times> {
        let found = self.off_times.iter().find(|(name, _)| name == level);
        found.map(|(_, times)| times)
    }

    /// The role called `name`, if it took part.
    pub fn role(&self, name: &str) -> Option<&Role> {
        let found = self.roles.iter().find(|it| it.0 == name);
        found.map(|(_, role)| role)
    }

    /// Reads and writes together.
    pub fn acquisitions_per_second(&self) -> f64 {
        (self.reads + self.writes) as f64 * 1e6 / self.elapsed_us as f64
    }
}

impl Times {
    fn merge(&mut self, source: u64, count: u64, [min, mean, max, p99]: [f64; 4]) -> Result<()> {
        self.sources.insert(source, Source { count, max });
        let ordered = (min..=max).contains(&mean) && (min..=max).contains(&p99);
        ensure!(ordered, "its times contradict each other");
        if count > 0 {
            self.min = if self.count == 0 {
                min
            } else {
                self.min.min(min)
            };
            self.count += count;
            self.mean += (mean - self.mean) * count as f64 / self.count as f64;
            (self.p99, self.max) = (self.p99.max(p99), self.max.max(max));
        }
        Ok(())
    }
}

/// The value called `name` in a list that keeps the order of the log.
fn entry<'a, T: Default>(list: &'a mut Vec<(String, T)>, name: &str) -> &'a mut T {
    let at = list.iter().position(|it| it.0 == name).unwrap_or_else(|| {
        list.push((name.into(), T::default()));
        list.len() - 1
    });
    &mut list[at].1
}
