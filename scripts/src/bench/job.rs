// SPDX-License-Identifier: GPL-2.0

//! Runs `bench_psrwlock.ko` in a guest, and reads its log.

use std::collections::BTreeMap;

use anyhow::{Context, Result};

use super::sample::Sample;
use crate::guest::{Guest, Instrument, Outcome};
use crate::kernel::Kernel;
use crate::modules::{Modules, PSRWLOCK, TEST_PSRWLOCK};

const BENCH: &str = "tests/bench_psrwlock.ko";
const RUN_MARK: &str = "bench_psrwlock: run ";
const JOB_MARK: &str = "bench job ";

/// The CPUs of every guest.
pub const CPUS: u32 = 2;

/// One load, to be run on several locks in turn.
pub struct Job {
    /// What to look its runs up by. Jobs that share a name pool their runs.
    pub name: String,
    /// The module's parameters.
    pub args: String,
    /// The value for psrwlock's `reader_spin` parameter, if not its default.
    pub reader_spin: Option<bool>,
}

impl Job {
    /// A job that runs the comma-separated `rows` with the parameters `args`.
    pub fn new(name: &str, rows: &str, args: &str) -> Self {
        Self {
            name: name.to_owned(),
            args: format!("rows={rows} {args}"),
            reader_spin: None,
        }
    }
}

/// One timed run of one lock.
#[derive(Debug, PartialEq)]
pub struct Run {
    /// The sections that all threads completed.
    pub sections: f64,
    /// The time from the first thread's start to the last one's end.
    pub ns: f64,
    /// The CPU time of all threads.
    pub cpu_ns: f64,
    /// The read sections among them, in a mixed load.
    pub reads: f64,
    /// The runs of reads between writes, if they were counted.
    pub phases: f64,
}

/// The runs of one guest, by job and row, in the order in which they were made.
#[derive(Default)]
pub struct Runs(BTreeMap<(String, String), Vec<Run>>);

impl Runs {
    /// Reads the messages of a guest's log.
    pub fn parse<'a>(messages: impl Iterator<Item = &'a str>) -> Result<Self> {
        let (mut runs, mut job) = (Self::default(), "");
        for message in messages {
            if let Some(name) = message.strip_prefix(JOB_MARK) {
                job = name;
            } else if let Some(fields) = message.strip_prefix(RUN_MARK) {
                let (row, run) =
                    parse_run(fields).with_context(|| format!("bad line: {message}"))?;
                let key = (job.to_owned(), row.to_owned());
                runs.0.entry(key).or_default().push(run);
            }
        }
        Ok(runs)
    }

    /// What `figure` makes of each run of `row` in `job`.
    pub fn sample(&self, job: &str, row: &str, figure: impl Fn(&Run) -> f64) -> Result<Sample> {
        let runs = self.0.get(&(job.to_owned(), row.to_owned()));
        let runs = runs.with_context(|| format!("the log has no run of {row} in \"{job}\""))?;
        Ok(runs.iter().map(figure).collect())
    }

    /// The time that a section took: elapsed time over the sections of all threads.
    pub fn cost(&self, job: &str, row: &str) -> Result<Sample> {
        self.sample(job, row, |run| run.ns / run.sections)
    }
}

fn parse_run(fields: &str) -> Option<(&str, Run)> {
    let fields: BTreeMap<_, _> = fields
        .split(' ')
        .filter_map(|it| it.split_once('='))
        .collect();
    let number = |name| fields.get(name)?.parse().ok();
    let run = Run {
        sections: number("sections")?,
        ns: number("ns")?,
        cpu_ns: number("cpu_ns")?,
        reads: number("reads")?,
        phases: number("phases")?,
    };
    Some((fields.get("row")?, run))
}

/// Boots `kernel` once, runs the `jobs`, and then the shell lines `more`.
pub fn boot(kernel: &Kernel, instrument: Instrument, jobs: &[Job], more: &str) -> Result<Outcome> {
    const SPIN: &str = "/sys/module/psrwlock/parameters/reader_spin";

    let modules = Modules::build(kernel, &[BENCH, TEST_PSRWLOCK])?;
    let mut guest = Guest::new(kernel, &format!("bench on {}", kernel.flavour.name))
        .instrument(instrument)
        .cpus(CPUS)
        .limit_secs(300)
        .cmdline("loglevel=7")
        .insmod(&modules.path(PSRWLOCK), "")
        .module(&modules.path(BENCH))
        .module(&modules.path(TEST_PSRWLOCK))
        .run(&format!("default=$(cat {SPIN})"));
    for job in jobs {
        let spin = job
            .reader_spin
            .map_or("$default", |on| if on { "Y" } else { "N" });
        guest = guest
            .run(&format!("echo {spin} >{SPIN}"))
            .run(&format!("echo '<6>{JOB_MARK}{}' >/dev/kmsg", job.name))
            .run(&format!("insmod bench_psrwlock.ko {}", job.args))
            .run("rmmod bench_psrwlock");
    }
    guest
        .run(&format!("echo $default >{SPIN}"))
        .run(more)
        .boot()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_are_filed_by_job_and_row() {
        let log = "bench job a\n\
            bench_psrwlock: run row=x sections=10 ns=50 cpu_ns=1 reads=0 phases=0\n\
            something else\n\
            bench job b\n\
            bench_psrwlock: run row=x sections=10 ns=70 cpu_ns=1 reads=0 phases=0";
        let runs = Runs::parse(log.lines()).unwrap();
        assert_eq!(runs.cost("a", "x").unwrap().median(), 5.0);
        assert_eq!(runs.cost("b", "x").unwrap().median(), 7.0);
        assert!(runs.cost("a", "y").is_err());
    }

    #[test]
    fn a_damaged_line_is_an_error() {
        assert!(Runs::parse(["bench_psrwlock: run row=x sections=1"].into_iter()).is_err());
    }
}
