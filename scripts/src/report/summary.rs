// SPDX-License-Identifier: GPL-2.0

//! The tables of one run.

use super::run::{Phase, Run, Times};
use crate::output::table::Table;
use crate::output::text::{figure, number, paragraph};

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
    let mut table = Table::new(&[&title, "count", "min", "mean", "p99", "max"]);
    let mut row = |name: String, times: &Times, remark: Option<String>| {
        let count = times.count as f64;
        let figures = [count, times.min, times.mean, times.p99, times.max].map(figure);
        table.row(&[&name]).cells(figures).cells(remark);
    };
    for (name, role) in &phase.roles {
        let name = format!("{name} ({})", role.lock.sources.len());
        let gave_up = |count| format!("gave up {}", number(count as f64));
        row(
            format!("{name} lock"),
            &role.lock,
            role.gave_up.map(gave_up),
        );
        row(format!("{name} unlock"), &role.unlock, None);
    }
    for (level, times) in &phase.off_times {
        let name = format!("{level} off ({})", times.sources.len());
        let bound = times.bound.map(|us| format!("at most {}", figure(us)));
        row(name, times, bound);
    }
    for (probe, times) in &phase.probes {
        row(
            format!("{probe} late ({})", times.sources.len()),
            times,
            None,
        );
    }
    let rate = figure(phase.acquisitions_per_second());
    table.row(&[&"acquisitions per second", &rate]);
    format!("{table}\n\n")
}
