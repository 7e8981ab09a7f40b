// SPDX-License-Identifier: GPL-2.0

//! Text tables.

use super::run::{Phase, Run, Times};
use crate::plot::{number, wrap};

/// Aligns `rows`: the first column to the left, the others to the right.
pub fn align(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(column, cell)| match column {
            0 => format!("  {cell:<0$}", width(column)),
            _ => format!("  {cell:>0$}", width(column)),
        });
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect::<String>() + "\n"
}

/// `text` in indented lines.
pub fn paragraph(text: &str) -> String {
    let lines = wrap(text, 96).into_iter();
    lines.map(|line| format!("  {line}\n")).collect()
}

/// `value` to three digits, or whole if it has more.
pub fn figure(value: f64) -> String {
    let scale = 10f64.powf((2.0 - value.log10().floor()).clamp(0.0, 3.0));
    number((value * scale).round() / scale)
}

/// All that `run` measured.
pub fn of_run(run: &Run) -> String {
    let mut text = format!(
        "Run at {}: {}, Linux {}, cpus={}\n",
        run.place,
        run.label(),
        run.kernel,
        run.cpus
    );
    let params = run.params.iter().map(|(name, n)| format!("{name}={n} "));
    text += &paragraph(&params.collect::<String>());
    for note in &run.notes {
        text += &paragraph(&format!("Note: {note}"));
    }
    text + "\n" + &run.phases.iter().map(of_phase).collect::<String>()
}

fn of_phase(phase: &Phase) -> String {
    let title = format!("{}, times in µs", phase.name);
    let heads = [&title, "count", "min", "mean", "p99", "max"];
    let mut rows = vec![heads.map(String::from).to_vec()];
    for (name, role) in &phase.roles {
        let name = format!("{name} ({})", role.lock.sources.len());
        let gave_up = role
            .gave_up
            .map(|n| format!("gave up {}", number(n as f64)));
        rows.push(row(format!("{name} lock"), &role.lock, gave_up));
        rows.push(row(format!("{name} unlock"), &role.unlock, None));
    }
    for (level, times) in &phase.off_times {
        let bound = times.bound.map(|us| format!("at most {}", figure(us)));
        let name = format!("{level} off ({})", times.sources.len());
        rows.push(row(name, times, bound));
    }
    let rate = figure(phase.acquisitions_per_second());
    rows.push(vec!["acquisitions per second".into(), rate]);
    align(&rows)
}

fn row(name: String, times: &Times, remark: Option<String>) -> Vec<String> {
    let count = times.count as f64;
    let figures = [count, times.min, times.mean, times.p99, times.max].map(figure);
    [name].into_iter().chain(figures).chain(remark).collect()
}
