// SPDX-License-Identifier: GPL-2.0

//! Runs `bench_psrwlock.ko` in a guest, and reads its log.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::guest::Guest;
use crate::host::workspace::Workspace;
use crate::kernel::arch::Arch;
use crate::kernel::flavour::Flavour;
use crate::modules::{Modules, SHORT_TURNS, TEST_PSRWLOCK};
use crate::output::sample::Sample;
use crate::parse::fields::Fields;

const BENCH: &str = "tests/bench_psrwlock.ko";
/// A clocksource that is slow to read, for x86 kernels.
pub const SLOW_CLOCK: &str = "tests/slow_clock.ko";
const RUN_MARK: &str = "bench_psrwlock: run ";
const SCENE_MARK: &str = "bench_psrwlock: scene ";
const JOB_MARK: &str = "bench job ";
const SPIN: &str = "/sys/module/psrwlock/parameters/reader_spin";

/// The CPUs of a guest, unless its part needs more.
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
    /// A job that runs `rows` with the parameters `args`.
    pub fn new(name: &str, rows: &[&str], args: &str) -> Self {
        Self {
            name: name.to_owned(),
            args: format!("rows={} {args}", rows.join(",")),
            reader_spin: None,
        }
    }
}

/// One timed run of one lock.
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

impl Run {
    fn read(fields: &Fields<'_>) -> Result<Self> {
        Ok(Self {
            sections: fields.number("sections")?,
            ns: fields.number("ns")?,
            cpu_ns: fields.number("cpu_ns")?,
            reads: fields.number("reads")?,
            phases: fields.number("phases")?,
        })
    }
}

/// A run's throughput, in sections per millisecond.
pub fn per_ms(run: &Run) -> f64 {
    run.sections / run.ns * 1e6
}

/// The time that a section took: elapsed time over the sections of all threads.
pub fn cost(run: &Run) -> f64 {
    run.ns / run.sections
}

/// The runs of one guest, by job and row, in the order in which they were made.
#[derive(Default)]
pub struct Runs {
    timed: BTreeMap<[String; 2], Vec<Run>>,
    /// Also by the name of the result.
    scenes: BTreeMap<[String; 3], Vec<f64>>,
}

impl Runs {
    /// Reads the messages of a guest's log.
    pub fn parse<'a>(messages: impl Iterator<Item = &'a str>) -> Result<Self> {
        let (mut runs, mut job) = (Self::default(), "");
        for message in messages {
            let fields = Fields::words(message);
            if let Some(name) = message.strip_prefix(JOB_MARK) {
                job = name;
            } else if message.starts_with(RUN_MARK) {
                let key = [job, fields.text("row")?].map(str::to_owned);
                runs.timed.entry(key).or_default().push(Run::read(&fields)?);
            } else if message.starts_with(SCENE_MARK) {
                for (name, _) in fields.iter().filter(|it| it.0 != "row") {
                    let key = [job, fields.text("row")?, name].map(str::to_owned);
                    let values = runs.scenes.entry(key).or_default();
                    values.push(fields.number(name)?);
                }
            }
        }
        Ok(runs)
    }

    /// The result called `name` of each scene that `row` played in `job`.
    pub fn scene(&self, job: &str, row: &str, name: &str) -> Result<Sample> {
        let values = self.scenes.get(&[job, row, name].map(str::to_owned));
        let values =
            values.with_context(|| format!("the log has no {name} of {row} in \"{job}\""))?;
        Ok(values.iter().copied().collect())
    }

    /// What `figure` makes of each run of `row` in `job`.
    pub fn sample(&self, job: &str, row: &str, figure: impl Fn(&Run) -> f64) -> Result<Sample> {
        let runs = self.timed.get(&[job, row].map(str::to_owned));
        let runs = runs.with_context(|| format!("the log has no run of {row} in \"{job}\""))?;
        Ok(runs.iter().map(figure).collect())
    }
}

/// The benchmark's modules.
pub struct Bench(Modules);

impl Bench {
    /// Builds whatever is missing of them, and of their kernel.
    pub fn build(ws: &Workspace, flavour: &Flavour) -> Result<Self> {
        let mut targets = vec![BENCH, TEST_PSRWLOCK];
        if flavour.arch == Arch::X86_64 {
            targets.extend([SHORT_TURNS, SLOW_CLOCK]);
        }
        Modules::get(ws, flavour, &targets).map(Self)
    }

    /// A file of the build, such as [`SLOW_CLOCK`].
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path(name)
    }

    /// A guest with [`CPUS`] parallel CPUs that is ready for jobs. Its log is called after `part`.
    pub fn guest(&self, part: &str) -> Guest<'_> {
        self.equip(self.0.guest(&format!("bench {part}")))
    }

    /// The same under counted emulation with short turns, for CPUs that wait for each other.
    pub fn counted_guest(&self, part: &str) -> Guest<'_> {
        let guest = self.equip(self.0.counted_guest(&format!("bench {part}")));
        // Its figures are good on a host that is busy, and there it is slow.
        guest.limit_secs(3600)
    }

    fn equip<'a>(&self, guest: Guest<'a>) -> Guest<'a> {
        guest
            .cpus(CPUS)
            .limit_secs(300)
            .module(&self.0.path(BENCH))
            .module(&self.0.path(TEST_PSRWLOCK))
            .run(&format!("default=$(cat {SPIN})"))
    }
}

/// Adds `jobs` to the script of a guest from [`Bench`].
pub fn script<'a>(mut guest: Guest<'a>, jobs: &[Job]) -> Guest<'a> {
    for job in jobs {
        let spin = job
            .reader_spin
            .map_or("$default", |on| if on { "Y" } else { "N" });
        guest = guest
            .run(&format!("echo {spin} >{SPIN}"))
            .run(&format!("echo '<6>{JOB_MARK}{}' >/dev/kmsg", job.name))
            .run(&format!("insmod /bench_psrwlock.ko {}", job.args))
            .run("rmmod bench_psrwlock");
    }
    guest.run(&format!("echo $default >{SPIN}"))
}

/// Boots `guest` for `jobs` alone.
pub fn run(guest: Guest<'_>, jobs: &[Job]) -> Result<Runs> {
    Runs::parse(script(guest, jobs).boot()?.messages())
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
        assert_eq!(runs.sample("a", "x", cost).unwrap().median(), 5.0);
        assert_eq!(runs.sample("b", "x", cost).unwrap().median(), 7.0);
        assert!(runs.sample("a", "y", cost).is_err());
    }

    #[test]
    fn scenes_are_filed_by_the_name_of_each_result() {
        let log = "bench job a\n\
            bench_psrwlock: scene row=x waiting=7 holds=1\n\
            bench_psrwlock: scene row=x waiting=7 holds=3";
        let runs = Runs::parse(log.lines()).unwrap();
        assert_eq!(runs.scene("a", "x", "holds").unwrap().max(), 3.0);
        assert!(runs.scene("a", "x", "bytes").is_err());
    }

    #[test]
    fn a_damaged_line_is_an_error() {
        assert!(Runs::parse(["bench_psrwlock: run row=x sections=1"].into_iter()).is_err());
    }
}
