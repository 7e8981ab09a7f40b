// SPDX-License-Identifier: GPL-2.0

//! The sleeping maps, the per-CPU lock and QRCU, where the kernel's own have had their faults: with
//! real-time threads, threads that get no CPU, and crowds. The scenes are in `tests/bench/sleeping/`.

use anyhow::{Context, Result};
use clap::ValueEnum;

use super::job::{self, Bench, Job, Runs};
use crate::guest::Guest;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::{PLAIN, TRACE};
use crate::output::figures::Figures;
use crate::output::table::Table;
use crate::parse::irqsoff::{Trace, TRACING};

/// The least share of the peer's throughput.
const MIN_THROUGHPUT: f64 = 0.85;
/// The longest wait, as a multiple of the peer's.
const MAX_WAIT: f64 = 2.0;
/// A wait that is no more than this above the peer's counts as level with it.
const LEVEL_US: f64 = 100.0;
/// How many times as long a crowd may take as one of a tenth of its size.
const MAX_GROWTH: f64 = 12.0;
/// The same for an unrelated `wake_up_var()`, to which a crowd should make no difference.
const MAX_BYSTANDER_GROWTH: f64 = 2.0;
/// How often the per-CPU lock's writers may sleep, as a multiple of the peer's.
const MAX_SLEEPS: f64 = 4.0;

const CPUS: u32 = 3;
const CROWD: u32 = 3000;

/// One of ours, and its peer.
type Rows = [&'static str; 2];

const THREADS: Rows = ["psrwlock_p", "rwsem"];
const FULL: Rows = ["psrwlock_full", "rwsem"];
const MASKED: Rows = ["psrwlock_full", "rwlock"];

/// A scene, with all its variations.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Case {
    /// A real-time thread, and a writer that takes the lock straight back
    Handoff,
    /// The first of the readers that an unlock wakes preempts the unlocker
    PreemptedWaker,
    /// A writer is woken, and gets no CPU
    Throttled,
    /// Thousands of sleepers get through
    Crowd,
    /// How long interrupts or preemption are off meanwhile
    CrowdLatency,
    /// A reader with something masked, behind a hundred writers
    MaskedReader,
    /// The throughput with such readers
    MaskedMix,
    /// Many QRCU updaters at once
    Updaters,
    /// Writers of a per-CPU lock, and readers that leave one by one
    SlowReaders,
}

/// One variation of a scene.
struct Play {
    case: Case,
    rows: Rows,
    job: Job,
}

impl Case {
    fn plays(self) -> Vec<Play> {
        let mut plays = Vec::new();
        let mut add = |name: &str, rows: Rows, args: &str| {
            let job = Job::new(name, &rows, &format!("scene={} {args}", self.scene()));
            let case = self;
            plays.push(Play { case, rows, job });
        };
        let (roles, masks) = (["writer", "reader"], ["nothing", "preempt", "bh", "irq"]);
        let maps = [("threads", THREADS), ("full", FULL)];
        match self {
            Self::Handoff => {
                for (reads, role) in roles.iter().enumerate() {
                    for (cpus, place) in [(2, "apart"), (1, "together")] {
                        let args = format!("reads={reads} cpus={cpus} hold_us=100 duration_ms=50");
                        add(&format!("handoff_{role}_{place}"), THREADS, &args);
                    }
                }
            }
            Self::PreemptedWaker => {
                for crowd in [6, 100] {
                    let name = format!("preempted_waker_{crowd}");
                    add(&name, THREADS, &format!("crowd={crowd}"));
                }
            }
            Self::Throttled => {
                for (map, rows) in maps {
                    for (holder_reads, reads) in [(0, 1), (1, 1), (0, 0), (1, 0)] {
                        let (holder, comer) = (roles[holder_reads], roles[reads]);
                        let args =
                            format!("holder_reads={holder_reads} reads={reads} hold_us=5000");
                        add(&format!("throttled_{map}_{holder}_{comer}"), rows, &args);
                    }
                }
            }
            Self::Crowd | Self::CrowdLatency => {
                let (sizes, suffix, trace) = match self {
                    Self::Crowd => (&[CROWD / 10, CROWD][..], "", 0),
                    _ => (&[CROWD][..], "_latency", 1),
                };
                // A writer of the full map cannot sleep inside while readers gather.
                for ((map, rows), reads) in [(maps[0], 0), (maps[1], 0), (maps[0], 1)] {
                    for size in sizes {
                        let name = format!("crowd{suffix}_{map}_{}s_{size}", roles[reads]);
                        add(
                            &name,
                            rows,
                            &format!("crowd={size} reads={reads} trace={trace}"),
                        );
                    }
                }
            }
            Self::MaskedReader => {
                // The last map has no stage of its own for a reader with interrupts off.
                let (full, np) = (("full", MASKED), ("np", ["psrwlock_p_np", "rwlock"]));
                for ((map, rows), mask) in [(full, 1), (full, 2), (full, 3), (np, 3)] {
                    let args = format!("mask={mask} crowd=100 hold_us=100 duration_ms=40");
                    add(
                        &format!("masked_reader_{map}_{}_off", masks[mask]),
                        rows,
                        &args,
                    );
                }
            }
            Self::MaskedMix => {
                for (mask, pause_ns) in [(0, 0), (0, 60_000), (1, 0), (3, 0)] {
                    let pauses = if pause_ns > 0 { "_pauses" } else { "" };
                    let args = format!(
                        "mask={mask} crowd=12 mixed=1 write_percent=10 hold_us=30 \
                         pause_ns={pause_ns} duration_ms=50"
                    );
                    let name = format!("masked_mix_{}_off{pauses}", masks[mask]);
                    add(&name, MASKED, &args);
                }
            }
            Self::Updaters => {
                let args = "crowd=50 hold_us=2000 duration_ms=200";
                add("updaters", ["qrcu", "srcu"], args);
            }
            Self::SlowReaders => {
                let rows = ["percpu_psrwlock", "percpu_rwsem"];
                add("slow_readers", rows, "crowd=32 hold_us=100");
            }
        }
        plays
    }

    /// The module's name for it, and its rounds. A crowd's time depends on the scheduler's luck.
    fn scene(self) -> String {
        let case = match self {
            Self::CrowdLatency => Self::Crowd,
            case => case,
        };
        let name = case.to_possible_value().expect("no case is hidden");
        let rounds = if self == Self::Crowd { 5 } else { 1 };
        format!("{} rounds={rounds}", name.get_name())
    }
}

impl Play {
    /// The median of the result called `name`: ours, and the peer's.
    fn results(&self, runs: &Runs, name: &str) -> Result<[f64; 2]> {
        let [ours, peer] = self.rows.map(|row| runs.scene(&self.job.name, row, name));
        Ok([ours?.median(), peer?.median()])
    }
}

/// One kind of figure over all the plays that have it, and its limit.
struct Measure {
    title: &'static str,
    /// The end of each figure's key.
    unit: &'static str,
    /// The key of the worst ratio.
    worst_key: &'static str,
    limit: Limit,
    /// The name of a play, and two labelled values to compare.
    lines: Vec<(String, [(&'static str, f64); 2])>,
}

#[derive(Clone, Copy)]
enum Limit {
    AtLeast(f64),
    AtMost(f64),
    /// [`MAX_WAIT`], or [`LEVEL_US`].
    Wait,
}

impl Limit {
    fn ratio(self, value: f64, base: f64) -> f64 {
        match self {
            Self::Wait if value <= base + LEVEL_US => (value / base).min(1.0),
            _ => value / base,
        }
    }
}

impl Measure {
    fn new(title: &'static str, unit: &'static str, worst_key: &'static str, limit: Limit) -> Self {
        Self {
            title,
            unit,
            worst_key,
            limit,
            lines: Vec::new(),
        }
    }

    fn add(&mut self, play: &Play, labels: [&'static str; 2], values: [f64; 2]) {
        let pair = [0, 1].map(|at| (labels[at], values[at]));
        self.lines.push((play.job.name.clone(), pair));
    }

    fn report(self, figures: &mut Figures) {
        let mut table = Table::new(&["", "", "", "", "", "ratio"]);
        let mut ratios = Vec::new();
        for (name, pair) in &self.lines {
            table.row(&[name]);
            for (label, value) in pair {
                table.cells([label.to_string(), format!("{value:.1}")]);
                figures.set(&format!("sleeping_{name}_{label}_{}", self.unit), *value);
            }
            let ratio = self.limit.ratio(pair[0].1, pair[1].1);
            table.cells([format!("{ratio:.2}")]);
            ratios.push(ratio);
        }
        if ratios.is_empty() {
            return;
        }
        println!("\n{} (counted emulation)\n{table}", self.title);
        ratios.sort_by(f64::total_cmp);
        let (least, most) = (ratios[0], ratios[ratios.len() - 1]);
        match self.limit {
            Limit::AtLeast(limit) => figures.at_least(self.worst_key, least, limit),
            Limit::AtMost(limit) => figures.at_most(self.worst_key, most, limit),
            Limit::Wait => figures.at_most(self.worst_key, most, MAX_WAIT),
        }
    }
}

/// Plays, prints and records `cases`, or all of them if there are none.
pub fn run(ws: &Workspace, cases: &[Case], figures: &mut Figures) -> Result<()> {
    let all = Case::value_variants().iter();
    let chosen = all.filter(|case| cases.is_empty() || cases.contains(case));
    let (traced, plain): (Vec<_>, Vec<_>) = chosen
        .flat_map(|case| case.plays())
        .partition(|play| play.case == Case::CrowdLatency);
    if !plain.is_empty() {
        time(ws, &plain, figures)?;
    }
    if !traced.is_empty() {
        trace(ws, &traced, figures)?;
    }
    Ok(())
}

fn guest<'a>(bench: &'a Bench, part: &str) -> Guest<'a> {
    let guest = bench.counted_guest(part).cpus(CPUS);
    guest.memory_mb(1024).limit_secs(900)
}

fn time(ws: &Workspace, plays: &[Play], figures: &mut Figures) -> Result<()> {
    let bench = Bench::build(ws, &PLAIN)?;
    let add = |guest, play: &Play| job::script(guest, std::slice::from_ref(&play.job));
    let outcome = plays.iter().fold(guest(&bench, "sleeping"), add).boot()?;
    let runs = &Runs::parse(outcome.messages())?;

    let mut waits = Measure::new(
        "The longest wait in µs; one within 100 µs of the peer's is level",
        "wait_us",
        "sleeping_worst_wait_vs_peer",
        Limit::Wait,
    );
    let mut rates = Measure::new(
        "Sections per millisecond",
        "per_ms",
        "sleeping_worst_throughput_vs_peer",
        Limit::AtLeast(MIN_THROUGHPUT),
    );
    let mut growth = Measure::new(
        "Microseconds for a crowd to get through, and for a tenth of it",
        "us",
        "sleeping_worst_growth",
        Limit::AtMost(MAX_GROWTH),
    );
    let mut bystanders = Measure::new(
        "Nanoseconds for an unrelated wake_up_var() while a crowd sleeps, and a tenth of it",
        "bystander_ns",
        "sleeping_worst_bystander_growth",
        Limit::AtMost(MAX_BYSTANDER_GROWTH),
    );
    let mut sleeps = Measure::new(
        "Times that the writers slept",
        "sleeps",
        "sleeping_writer_sleeps_vs_peer",
        Limit::AtMost(MAX_SLEEPS),
    );

    for play in plays {
        if let Case::Crowd | Case::MaskedMix | Case::Updaters = play.case {
            let (sections, ns) = (play.results(runs, "sections")?, play.results(runs, "ns")?);
            rates.add(
                play,
                play.rows,
                [0, 1].map(|at| sections[at] / ns[at] * 1e6),
            );
        } else {
            let ns = play.results(runs, "wait_ns")?;
            waits.add(play, play.rows, ns.map(|ns| ns / 1e3));
        }
        if play.case == Case::SlowReaders {
            sleeps.add(play, play.rows, play.results(runs, "sleeps")?);
        }
    }
    let crowds: Vec<_> = plays.iter().filter(|it| it.case == Case::Crowd).collect();
    for [tenth, whole] in crowds.as_chunks().0 {
        let ours =
            |name| anyhow::Ok([whole.results(runs, name)?[0], tenth.results(runs, name)?[0]]);
        growth.add(whole, ["whole", "tenth"], ours("ns")?.map(|ns| ns / 1e3));
        bystanders.add(whole, ["whole", "tenth"], ours("bystander_ns")?);
    }
    for measure in [waits, rates, growth, bystanders, sleeps] {
        measure.report(figures);
    }
    Ok(())
}

fn trace(ws: &Workspace, plays: &[Play], figures: &mut Figures) -> Result<()> {
    let bench = Bench::build(ws, &TRACE)?;
    let section = |play: &Play, row| format!("{} {row}", play.job.name);
    let tracer = format!("cd {TRACING}; echo preemptirqsoff >current_tracer");
    // The module traces only while a crowd gets through. This first one stops the tracing.
    let start = Job::new("start", &["rwsem"], "scene=crowd rounds=1 trace=1");
    let mut guest = job::script(guest(&bench, "sleeping latency").run(&tracer), &[start]);
    for play in plays {
        for row in play.rows {
            // Of two values for one parameter, the later counts.
            let args = format!("{} rows={row}", play.job.args);
            guest = guest.run("echo 0 >tracing_max_latency");
            guest = job::script(guest, &[Job::new(&play.job.name, &[row], &args)]);
            guest = guest.section(&section(play, row)).run("cat trace");
        }
    }
    let outcome = guest.boot()?;

    let mut masked = Measure::new(
        "The longest time in µs with interrupts or preemption off while a crowd gets through",
        "us",
        "sleeping_worst_latency_vs_peer",
        Limit::Wait,
    );
    for play in plays {
        let [ours, peer] = play.rows.map(|row| {
            let name = section(play, row);
            let trace = Trace::parse(outcome.section(&name).unwrap_or_default());
            trace.with_context(|| format!("the trace of {name}"))
        });
        let (ours, peer) = (ours?, peer?);
        print!("\n{}\n{}", play.job.name, ours.head);
        masked.add(play, play.rows, [ours.worst_us, peer.worst_us]);
    }
    masked.report(figures);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_is_level_only_within_the_margin() {
        assert_eq!(Limit::Wait.ratio(101.0, 1.0), 1.0);
        assert_eq!(Limit::Wait.ratio(102.0, 1.0), 102.0);
        assert_eq!(Limit::Wait.ratio(50.0, 100.0), 0.5);
    }
}
