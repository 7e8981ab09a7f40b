// SPDX-License-Identifier: GPL-2.0

//! How often two CPUs that contend turn interrupts and preemption off.
//!
//! User-Mode Linux makes both far dearer than hardware does, so these counts say how much of a
//! ratio in [`contended`](super::contended) is that port's doing.

use anyhow::{ensure, Result};

use super::job::{self, Bench, Job, CPUS};
use super::maps::{self, TASKLIST};
use crate::host::workspace::Workspace;
use crate::kernel::flavour::TRACE;
use crate::output::figures::Figures;
use crate::output::table::Table;

const WRITE_PERCENTS: [u32; 3] = [10, 50, 100];
/// For each CPU.
const SECTIONS: u32 = 2_000;

/// Counts, prints and records them.
pub fn run(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let rows = maps::rows(&maps::ALL);
    let jobs = WRITE_PERCENTS.map(|percent| {
        let args = format!(
            "scene=masking mixed=1 write_percent={percent} threads={CPUS} pairs={SECTIONS} rounds=1"
        );
        Job::new(&format!("masking_w{percent}"), &rows, &args)
    });
    let runs = job::run(Bench::build(ws, &TRACE)?.counted_guest("masking"), &jobs)?;
    let per_section =
        |job, row, mask| anyhow::Ok(runs.scene(job, row, mask)?.max() / f64::from(CPUS * SECTIONS));

    let mut table = Table::new(&[""]);
    table.cells(WRITE_PERCENTS.map(|percent| format!("{percent}% writes")));
    for row in &rows {
        table.row(&[row]);
        for Job { name, .. } in &jobs {
            let irqs = per_section(name, row, "irqs")?;
            let preemption = per_section(name, row, "preemption")?;
            table.cells([format!("{irqs:.2}, {preemption:.2}")]);
            figures.set(&format!("{name}_{row}_irqs_per_section"), irqs);
            figures.set(&format!("{name}_{row}_preemption_per_section"), preemption);
        }
    }
    println!(
        "\nTimes in each section that interrupts go off, and then preemption, on {CPUS} CPUs that \
         contend\n(counted emulation)\n{table}"
    );
    let control = per_section("masking_w100", TASKLIST.peer, "irqs")?;
    ensure!(
        (1.0..1.05).contains(&control),
        "write_lock_irq() masks interrupts once, but was counted {control:.2} times"
    );
    Ok(())
}
