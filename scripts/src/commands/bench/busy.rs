// SPDX-License-Identifier: GPL-2.0

//! A slow reader on a busy machine, whose waiters share their CPUs: the loads of
//! `tests/bench/busy.c`.

use anyhow::{ensure, Context, Result};

use super::job::{self, Bench, Job, Runs};
use super::maps::{self, SLEEPING, TASKLIST};
use crate::host::cpus;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::PLAIN;
use crate::output::figures::Figures;
use crate::output::sample::Sample;
use crate::output::table::Table;

/// The least share of `rwlock_t`'s writes, under any load.
const WRITES: f64 = 0.9;
/// The most scans that one lock call may last.
const WAIT_SCANS: f64 = 10.0;
/// The least share of `rwlock_t`'s scans.
const SCANS: f64 = 0.5;
/// The most that a real-time thread may wake late by.
const WAKEUP_US: f64 = 100.0;

const SCAN_US: u32 = 5_300;

/// A load's name, how many milliseconds it runs for, and its CPUs with the scanner's.
pub type Load = (&'static str, u32, u32);

/// Every load.
pub const LOADS: [Load; 6] = [
    ("periodic", 400, 2),
    ("crowd", 300, 2),
    ("hogs", 400, 2),
    ("stopped", 300, 2),
    ("busy", 400, 3),
    ("rare", 400, 3),
];

/// A result of the scene, and how it is shown.
struct Column {
    result: &'static str,
    /// What to divide the result by.
    unit: f64,
    /// The end of its keys.
    key: &'static str,
    heading: &'static str,
}

#[rustfmt::skip]
const COLUMNS: [Column; 7] = [
    Column { result: "sections", unit: 1.0, key: "sections", heading: "\nsections" },
    Column { result: "writes", unit: 1.0, key: "writes", heading: "\nwrites" },
    Column { result: "scans", unit: 1.0, key: "scans", heading: "\nscans" },
    Column { result: "wait_scans", unit: 1.0, key: "wait_scans", heading: "longest\nwait/scans" },
    Column { result: "wait_ns", unit: 1e6, key: "wait_ms", heading: "longest\nwait/ms" },
    Column { result: "gap_ns", unit: 1e6, key: "gap_ms", heading: "longest\ngap/ms" },
    Column { result: "late_ns", unit: 1e3, key: "wakeup_us", heading: "latest\nwake-up/µs" },
];

/// What some rows did under some loads.
pub struct Played {
    loads: Vec<&'static str>,
    /// Those of each guest.
    runs: Vec<Runs>,
}

/// The worst of all loads for one row.
pub struct Worst {
    /// Its sections over the peer's. In a load without reads they are all writes.
    writes: f64,
    scans: f64,
    wait_scans: f64,
    gap_ms: f64,
    wakeup_us: f64,
}

impl Played {
    /// Plays `loads` on `rows`.
    pub fn new(ws: &Workspace, loads: &[Load], rows: &[&str]) -> Result<Self> {
        let bench = Bench::build(ws, &PLAIN)?;
        let job = |(load, ms, _): &Load| {
            let args =
                format!("scene=busy busy={load} hold_us={SCAN_US} duration_ms={ms} rounds=1");
            Job::new(load, rows, &args)
        };
        // A boot takes as long as a load, so neighbours with the same CPUs share a guest.
        let play = |loads: &&[Load]| {
            let (first, _, cpus) = loads[0];
            let guest = bench.counted_guest(first).cpus(cpus);
            job::run(guest, &Vec::from_iter(loads.iter().map(job)))
        };
        let groups = Vec::from_iter(loads.chunk_by(|a, b| a.2 == b.2));
        Ok(Self {
            loads: loads.iter().map(|it| it.0).collect(),
            runs: cpus::side_by_side(&groups, play)?,
        })
    }

    /// The result called `name` of `row` under `load`.
    fn result(&self, load: &str, row: &str, name: &str) -> Result<f64> {
        let found = self.runs.iter().map(|runs| runs.scene(load, row, name));
        let found = found.reduce(Result::or).context("no load was played")?;
        Ok(found?.max())
    }

    /// The same for each load.
    fn each(&self, row: &str, name: &str) -> Result<Sample> {
        let of_load = |load: &&str| self.result(load, row, name);
        self.loads.iter().map(of_load).collect()
    }

    /// The least of that over the same for `peer`. Two results of 0 are even.
    fn least_share(&self, row: &str, peer: &str, name: &str) -> Result<f64> {
        let mut least = f64::INFINITY;
        for load in &self.loads {
            let ours = self.result(load, row, name)?;
            let theirs = self.result(load, peer, name)?;
            least = least.min(if ours == theirs { 1.0 } else { ours / theirs });
        }
        Ok(least)
    }

    /// Prints all results of `rows`, and gives each to `record` with the end of its key.
    pub fn report(&self, rows: &[&str], mut record: impl FnMut(String, f64)) -> Result<()> {
        let mut table = Table::new(&["", ""]);
        table.cells(COLUMNS.map(|it| it.heading));
        for load in &self.loads {
            for row in rows {
                table.row(&[&if *row == rows[0] { load } else { "" }, row]);
                for column in &COLUMNS {
                    let value = self.result(load, row, column.result)? / column.unit;
                    table.cells([value.round()]);
                    record(format!("{load}_{row}_{}", column.key), value);
                }
            }
        }
        println!("{table}");
        Ok(())
    }

    /// The worst for a row, beside its peer.
    pub fn worst(&self, [row, peer]: [&str; 2]) -> Result<Worst> {
        let share = |name| self.least_share(row, peer, name);
        Ok(Worst {
            writes: share("sections")?,
            scans: share("scans")?,
            wait_scans: self.each(row, "wait_scans")?.max(),
            gap_ms: self.each(row, "gap_ns")?.max() / 1e6,
            wakeup_us: self.each(row, "late_ns")?.max() / 1e3,
        })
    }
}

impl Worst {
    /// Prints it as a sentence.
    pub fn print(&self, [row, peer]: [&str; 2]) {
        println!(
            "{row} at worst: {:.2} of {peer}'s sections and {:.2} of its scans, a wait of {} \
             scans,\n  a gap of {:.0} ms, and a wake-up {:.0} µs late.",
            self.writes, self.scans, self.wait_scans, self.gap_ms, self.wakeup_us
        );
    }

    /// Records it with no limits, as `<prefix>_worst_…`.
    pub fn record(&self, prefix: &str, peer: &str, figures: &mut Figures) {
        figures.set(&format!("{prefix}_worst_writes_vs_{peer}"), self.writes);
        figures.set(&format!("{prefix}_worst_scans_vs_{peer}"), self.scans);
        figures.set(&format!("{prefix}_longest_wait_scans"), self.wait_scans);
        figures.set(&format!("{prefix}_longest_gap_ms"), self.gap_ms);
        figures.set(&format!("{prefix}_worst_wakeup_us"), self.wakeup_us);
    }
}

/// The load called `name`.
pub fn load_named(name: &str) -> Result<Load> {
    let load = LOADS.into_iter().find(|it| it.0 == name);
    load.with_context(|| format!("the loads are {}", LOADS.map(|it| it.0).join(", ")))
}

/// Prints `loads` for `tasklist_lock`'s map alone, which is quick enough for tuning the lock.
pub fn show(ws: &Workspace, loads: &[Load]) -> Result<()> {
    Played::new(ws, loads, &[TASKLIST.ours])?.report(&[TASKLIST.ours], |_, _| ())
}

/// Plays, prints and records the loads.
pub fn run(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let played = Played::new(ws, &LOADS, &maps::rows(&[TASKLIST, SLEEPING]))?;
    println!(
        "\nA busy machine, with scans of {SCAN_US} µs (counted emulation). A gap is the time \
         between two\nsections of one task. In \"stopped\", the scans are those made during the \
         stop, and\nthey do not count towards a wait."
    );
    for map in [TASKLIST, SLEEPING] {
        let rows = map.rows();
        println!("\nOn {}:", map.name);
        played.report(&rows, |key, it| figures.set(&format!("busy_{key}"), it))?;
        played.worst(rows)?.print(rows);
    }
    ensure!(
        played.each(TASKLIST.peer, "late_ns")?.min() > WAKEUP_US * 1e3,
        "under some load no real-time thread met a waiter for rwlock_t, so it could miss ours"
    );

    let worst = played.worst(TASKLIST.rows())?;
    figures.at_least("busy_worst_writes_vs_rwlock", worst.writes, WRITES);
    figures.at_most("busy_longest_wait_scans", worst.wait_scans, WAIT_SCANS);
    figures.at_least("busy_worst_scans_vs_rwlock", worst.scans, SCANS);
    figures.at_most("busy_worst_wakeup_us", worst.wakeup_us, WAKEUP_US);
    figures.set("busy_longest_gap_ms", worst.gap_ms);
    let sleeping = played.worst(SLEEPING.rows())?;
    sleeping.record("busy_sleeping", "rwsem", figures);
    Ok(())
}
