// SPDX-License-Identifier: GPL-2.0

//! One load of the module, and what it measured.
//!
//! A console or a journal can drop or garble any line. So a line must match in full, and the
//! lines of a run must add up.

use std::collections::BTreeMap;

use anyhow::{bail, ensure, Context, Result};
use regex_lite::Captures;

use super::grammar::{Grammar, Line};
use super::saved::{Message, Place};
use crate::parse::fields::Fields;

/// What `phases=all` stands for, apart from the calibration.
const PHASES: &str = "writer,trylock_writer,preader,npreader,readers,contention";

/// The parameters that count threads, writers first.
pub const THREAD_COUNTS: [&str; 5] = [
    "writers",
    "trylock_writers",
    "preaders",
    "npreaders",
    "trylock_readers",
];

/// The parameters that every release has logged, beside `phases` and [`THREAD_COUNTS`].
const PARAMETERS: &str = "duration_ms solo_ms grace_ms irq_readers trylock_irq_readers \
    softirq_readers writer_delay_us trylock_writer_delay_us reader_delay_us irq_delay_us \
    trylock_tries hold_us floor pin offtimes trace";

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
    khz: f64,
    /// The phases that were asked for, and have not yet come.
    to_come: Vec<String>,
}

/// What one phase measured.
#[derive(Default)]
pub struct Phase {
    pub name: String,
    pub roles: Vec<(String, Role)>,
    /// The sections with interrupts, softirqs or preemption off. The sources are CPUs.
    pub off_times: Vec<(String, Times)>,
    pub threads: u64,
    pub reads: u64,
    pub writes: u64,
    /// 0 until the phase's last line has been read.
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
    /// Reads `begin`, and the `rest` of the messages before the verdict.
    pub fn read(grammar: &Grammar, begin: &Message, rest: &[Message]) -> Result<Self> {
        let mut run = Self {
            place: begin.place.clone(),
            ..Self::default()
        };
        for Message { place, text, .. } in [begin].into_iter().chain(rest) {
            let parsed = grammar.parse(text).context("it is cut short or garbled");
            let added = parsed.and_then(|(kind, fields)| run.add(kind, &fields));
            added.with_context(|| format!("{place} reads {text:?}"))?;
        }
        for name in PARAMETERS.split(' ').chain(THREAD_COUNTS) {
            let known = run.params.contains_key(name);
            ensure!(known, "the line with its parameter {name} is missing");
        }
        ensure!(run.khz > 0.0, "its clock line is missing");
        if let Some(phase) = run.to_come.first() {
            bail!("lines of its {phase} phase are missing");
        }
        Ok(run)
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
        match line {
            Line::Begin => {
                (self.lock, self.kernel) = (fields[1].into(), fields[3].into());
                self.cpus = number(2)?;
            }
            Line::Params => self.add_params(&fields[1])?,
            Line::Clock => {
                ensure!(self.khz == 0.0, "two runs are mixed");
                self.khz = number(1)? as f64;
            }
            Line::Delay => {
                let role = entry(&mut self.phase(&fields[1])?.roles, &fields[2]);
                let delays = match &fields[5] {
                    "lock" => &mut role.lock,
                    _ => &mut role.unlock,
                };
                delays.merge(number(3)?, number(4)?, times(6)?)?;
            }
            Line::Median => {
                let role = entry(&mut self.phase(&fields[1])?.roles, &fields[2]);
                role.lock.median = role.lock.median.max(us(4)?);
            }
            Line::GaveUp => {
                let role = entry(&mut self.phase(&fields[1])?.roles, &fields[2]);
                *role.gave_up.get_or_insert(0) += number(4)?;
            }
            Line::OffTime => {
                let level = entry(&mut self.phase(&fields[1])?.off_times, &fields[2]);
                level.merge(number(3)?, number(4)?, times(5)?)?;
                if fields.get(9).is_some() {
                    level.bound = Some(us(9)?.max(level.bound.unwrap_or(0.0)));
                }
            }
            Line::Total => {
                let phase = self.phase(&fields[1])?;
                (phase.threads, phase.elapsed_us) = (number(2)?, number(5)?);
                (phase.reads, phase.writes) = (number(3)?, number(4)?);
                ensure!(phase.adds_up(), "lines before it are missing or garbled");
                self.to_come.remove(0);
            }
            Line::Skipped => self.to_come.retain(|phase| *phase != fields[1]),
            Line::Note if !self.notes.iter().any(|it| *it == fields[1]) => {
                self.notes.push(fields[1].into());
            }
            Line::Note | Line::Unused => {}
        }
        Ok(())
    }

    fn add_params(&mut self, words: &str) -> Result<()> {
        for (name, value) in Fields::words(words).iter() {
            if name == "phases" {
                let asked = |phase: &&str| value.split(',').any(|it| it == "all" || it == *phase);
                self.to_come = PHASES.split(',').filter(asked).map(Into::into).collect();
            } else {
                let earlier = self.params.insert(name.into(), value.parse()?);
                ensure!(earlier.is_none(), "two runs are mixed");
            }
        }
        Ok(())
    }

    /// The phase that is being read, which must be the one called `name`.
    fn phase(&mut self, name: &str) -> Result<&mut Phase> {
        let due = self.khz > 0.0 && self.to_come.first().is_some_and(|it| it == name);
        ensure!(due, "lines before it are missing");
        if self.phases.last().is_none_or(|phase| phase.name != name) {
            self.phases.push(Phase {
                name: name.into(),
                ..Phase::default()
            });
        }
        Ok(self.phases.last_mut().expect("there is one now"))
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

    fn adds_up(&self) -> bool {
        let roles = || self.roles.iter().map(|(_, role)| role);
        // Every change of task turns interrupts off, so a CPU that ran one has such a line.
        let has_irq_line = |cpu| {
            self.off_time(IRQ)
                .is_some_and(|it| it.sources.contains_key(cpu))
        };
        let mut cpus = self.off_times.iter().flat_map(|(_, it)| it.sources.keys());
        let threads = self.roles.iter().filter(|it| it.0.ends_with("_thread"));
        let threads = threads.map(|(_, role)| role.lock.sources.len() as u64);
        self.elapsed_us > 0
            && threads.sum::<u64>() == self.threads
            && roles().map(|role| role.lock.count).sum::<u64>() == self.reads + self.writes
            && roles().all(|role| role.lock.count == role.unlock.count)
            && cpus.all(has_irq_line)
    }
}

impl Times {
    fn merge(&mut self, source: u64, count: u64, [min, mean, max, p99]: [f64; 4]) -> Result<()> {
        let earlier = self.sources.insert(source, Source { count, max });
        ensure!(earlier.is_none(), "two runs are mixed");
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
