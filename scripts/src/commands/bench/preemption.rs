// SPDX-License-Identifier: GPL-2.0

//! How long the CPUs that wait behind a slow reader cannot be preempted.

use anyhow::{ensure, Context, Result};

use super::convoy::all_waited;
use super::job::{self, Bench, Job, Runs};
use crate::host::workspace::Workspace;
use crate::kernel::flavour::TRACE;
use crate::output::figures::Figures;
use crate::parse::irqsoff::{Trace, TRACING};

/// The longest that a waiter which came preemptible may have preemption off.
const LIMIT_US: f64 = 100.0;

const HOLD_US: u32 = 10_000;
/// The holder, two writers, and a reader behind them.
const THREADS: u32 = 4;

/// Ours, the control, and the floor, which has no lock: each with its name in the figures.
const ROWS: [(&str, &str); 3] = [
    ("psrwlock_irq", "psrwlock"),
    ("rwlock", "rwlock"),
    ("empty", "floor"),
];

/// Measures, prints and records it.
pub fn run(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let bench = Bench::build(ws, &TRACE)?;
    let args =
        format!("scene=convoy threads={THREADS} readers=1 hold_us={HOLD_US} rounds=3 trace=1");
    // A CPU with interrupts off cannot be preempted either, so this tracer counts both.
    let tracer = format!("cd {TRACING}; echo preemptirqsoff >current_tracer");
    let guest = bench.counted_guest("preemption").cpus(THREADS).run(&tracer);
    // The module traces only while a convoy lasts. This first one stops the tracing.
    let mut guest = job::script(guest, &[Job::new("start", &["empty"], &args)]);
    for (row, _) in ROWS {
        guest = guest.run("echo 0 >tracing_max_latency");
        guest = job::script(guest, &[Job::new("preemption", &[row], &args)]);
        guest = guest.section(row).run("cat trace");
    }
    let outcome = guest.boot()?;
    let runs = Runs::parse(outcome.messages())?;

    println!(
        "\nLongest time with preemption off behind a reader of {HOLD_US} µs (counted emulation)"
    );
    for (row, name) in ROWS {
        let trace = Trace::parse(outcome.section(row).unwrap_or_default());
        let Trace { worst_us, head } = trace.with_context(|| format!("the trace of {row}"))?;
        print!("{name}: {worst_us} µs\n{head}");

        let key = format!("{name}_waiter_preemptoff_us");
        match name {
            "psrwlock" => figures.at_most(&key, worst_us, LIMIT_US),
            _ => figures.set(&key, worst_us),
        }
        if name != "floor" {
            all_waited(&runs, "preemption", row, THREADS - 1)?;
        }
        ensure!(
            name != "rwlock" || worst_us > f64::from(HOLD_US / 2),
            "the tracer missed the wait for rwlock_t, so it could miss ours"
        );
    }
    Ok(())
}
