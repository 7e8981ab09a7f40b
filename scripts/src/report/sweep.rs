// SPDX-License-Identifier: GPL-2.0

//! Finds the runs that differ only in the lock and in one quantity, and puts them side by side.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::Result;

use super::run::{Phase, Run, IRQ, THREAD_COUNTS};
use crate::output::plot::{Axis, Plot, Series};
use crate::output::table::Table;
use crate::output::text::{figure, number, paragraph};

/// Parameters that may differ within a sweep. All but `floor`, which names a line, set its length.
const FREE: [&str; 4] = ["floor", "duration_ms", "solo_ms", "grace_ms"];

/// One quantity against another.
pub struct Kind {
    /// For the name of the file.
    pub name: &'static str,
    pub title: &'static str,
    /// What a run must have to give a point.
    pub needs: &'static str,
    x: Axis<'static>,
    y: Axis<'static>,
    /// The parameters that set x. Where two loads would share an x, the first stops varying.
    swept: &'static [&'static str],
    point: fn(&Run, &Phase) -> Option<(u64, f64)>,
    /// How repeats become one value, in words and from their sorted values.
    repeats: (&'static str, fn(&[f64]) -> f64),
}

/// The charts of a report.
pub static KINDS: [Kind; 2] = [
    Kind {
        name: "irqsoff",
        title: "Worst interrupts-off time against reader hold time",
        needs: "a contention phase with offtimes=1, on a kernel with CONFIG_IRQSOFF_TRACER",
        x: Axis::Log("reader hold time (µs)"),
        y: Axis::Log("worst interrupts-off time (µs)"),
        swept: &["hold_us"],
        point: |run, phase| Some((run.params["hold_us"], phase.off_time(IRQ)?.max)),
        repeats: ("Worst", |values| values[values.len() - 1]),
    },
    Kind {
        name: "throughput",
        title: "Throughput against threads",
        needs: "a contention phase",
        x: Axis::Log("threads"),
        y: Axis::Linear("acquisitions per second"),
        swept: &THREAD_COUNTS,
        point: |_, phase| Some((phase.threads, phase.acquisitions_per_second())),
        repeats: ("Median", |values| {
            values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
        }),
    },
];

impl Kind {
    /// Whether `run` has what a chart of this kind needs.
    pub fn shows(&self, run: &Run) -> bool {
        self.point_of(run).is_some()
    }

    fn point_of<'a>(&self, run: &'a Run) -> Option<Point<'a>> {
        let (x, y) = (self.point)(run, run.contention()?)?;
        Some(Point { run, x, y })
    }
}

#[derive(Clone, Copy)]
struct Point<'a> {
    run: &'a Run,
    x: u64,
    y: f64,
}

/// Runs of one load on one kernel.
pub struct Sweep<'a> {
    kind: &'static Kind,
    points: Vec<Point<'a>>,
}

impl<'a> Sweep<'a> {
    /// The sweeps in `runs`. Every run that gives a point is in one. Those in which x varies are
    /// first.
    pub fn find(kind: &'static Kind, runs: &'a [Run]) -> Vec<Self> {
        let points = runs.iter().filter_map(|run| kind.point_of(run));
        let groups = group(points.collect(), kind.swept).into_iter();
        let mut sweeps: Vec<_> = groups.map(|points| Self { kind, points }).collect();
        sweeps.sort_by_cached_key(|sweep| sweep.xs().len() == 1);
        sweeps
    }

    /// The chart's numbers.
    pub fn table(&self) -> String {
        let lines = self.lines();
        let mut table = Table::new(&[self.kind.x.label()]);
        table.cells(lines.iter().map(|(label, _)| label));
        for x in self.xs() {
            let ys = lines.iter().map(|(_, ys)| ys.get(&x).copied());
            let cells = ys.map(|y| y.map_or("-".into(), figure));
            table.row(&[&number(x as f64)]).cells(cells);
        }
        let (title, unit) = (self.kind.title, self.kind.y.label());
        let about = paragraph(&format!("Each figure is the {unit}. {}", self.caption()));
        format!("{title}\n{about}\n{table}\n\n")
    }

    /// Draws the chart into the file `path`.
    pub fn draw(&self, path: &Path) -> Result<()> {
        let series = |(label, ys): (String, BTreeMap<u64, f64>)| {
            Series::new(&label, ys.into_iter().map(|(x, y)| (x as f64, y)))
        };
        // A logarithmic axis has no place for hold_us=0.
        let fit = |axis: Axis<'static>, zero| {
            if zero {
                Axis::Linear(axis.label())
            } else {
                axis
            }
        };
        let plot = Plot {
            title: self.kind.title,
            caption: &self.caption(),
            x: fit(self.kind.x, self.points.iter().any(|it| it.x == 0)),
            y: fit(self.kind.y, self.points.iter().any(|it| it.y == 0.0)),
            series: &self.lines().into_iter().map(series).collect::<Vec<_>>(),
        };
        plot.save(path)
    }

    fn xs(&self) -> BTreeSet<u64> {
        self.points.iter().map(|point| point.x).collect()
    }

    /// Each lock's y for each x. psrwlock and `rwlock_t` come first, and so keep their colours.
    fn lines(&self) -> Vec<(String, BTreeMap<u64, f64>)> {
        let mut locks: BTreeMap<_, BTreeMap<_, Vec<_>>> = BTreeMap::new();
        for Point { run, x, y } in &self.points {
            let place = (run.params["floor"], !run.lock.ends_with("rwlock"));
            let lock = locks.entry((place, run.label())).or_default();
            lock.entry(*x).or_default().push(*y);
        }
        let merge = |(x, mut ys): (u64, Vec<f64>)| {
            ys.sort_by(f64::total_cmp);
            (x, (self.kind.repeats.1)(&ys))
        };
        let lines = locks.into_iter();
        let lines = lines.map(|((_, label), xs)| (label, xs.into_iter().map(merge).collect()));
        lines.collect()
    }

    /// The instrument and the load. A log cannot tell whether its machine was real.
    fn caption(&self) -> String {
        let run = self.points[0].run;
        let mut text = format!(
            "Measured by test_psrwlock on the machine that wrote the log: Linux {}, cpus={}. \
             {} of any repeated runs. Contention phase, with these parameters of its load above 0:",
            run.kernel, run.cpus, self.kind.repeats.0
        );
        for name in run
            .params
            .keys()
            .filter(|name| !FREE.contains(&name.as_str()))
        {
            let values = || self.points.iter().filter_map(|it| it.run.params.get(name));
            match values().min().zip(values().max()) {
                None | Some((_, 0)) => {}
                Some((low, high)) if low == high => text += &format!(" {name}={low}"),
                Some((low, high)) => text += &format!(" {name}={low}..{high}"),
            }
        }
        text
    }
}

/// Divides `points` into sets in which only `swept` varies, and one x means one load.
fn group<'a>(points: Vec<Point<'a>>, swept: &[&str]) -> Vec<Vec<Point<'a>>> {
    let alike = |a: &Run, b: &Run, but: &[&str]| {
        let is_free = |name: &str| FREE.iter().chain(but).any(|it| *it == name);
        let mut names = a.params.keys().chain(b.params.keys());
        (&a.kernel, a.cpus) == (&b.kernel, b.cpus)
            && names.all(|name| a.param(name) == b.param(name) || is_free(name))
    };
    let mut groups: Vec<Vec<Point<'a>>> = Vec::new();
    for point in points {
        match groups
            .iter_mut()
            .find(|it| alike(it[0].run, point.run, swept))
        {
            Some(group) => group.push(point),
            None => groups.push(vec![point]),
        }
    }
    let settle = |points: Vec<Point<'a>>| {
        let mut loads = BTreeMap::new();
        let clash = |it: &Point<'a>| !alike(loads.entry(it.x).or_insert(it.run), it.run, &[]);
        if points.iter().any(clash) {
            group(points, &swept[1..])
        } else {
            vec![points]
        }
    };
    groups.into_iter().flat_map(settle).collect()
}
