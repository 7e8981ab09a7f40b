// SPDX-License-Identifier: GPL-2.0

//! What locktorture gets done with a psrwlock, beside the kernel's own locks.

use anyhow::Result;

use crate::guest::locktorture::{self, Totals, SECONDS, TYPES};
use crate::host::cpus;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::TASKLIST_TRACE;
use crate::kernel::Kernel;
use crate::output::figures::Figures;
use crate::output::sample::Sample;
use crate::output::table::Table;

const ROUNDS: usize = 3;

/// Measures, prints and records. There is no target, since a lock may favour either side.
pub fn run(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let kernel = Kernel::get(ws, &TASKLIST_TRACE)?;
    let mut table = Table::new(&["CPUs", "torture_type", "writes", "reads"]);
    for cpus in [2, 4] {
        let runs = cpus::on_two(ws, || {
            locktorture::run(&kernel, cpus, &TYPES.repeat(ROUNDS))
        })?;
        for (at, name) in TYPES.iter().enumerate() {
            let median = |count: fn(&Totals) -> u64| {
                let rounds = runs.iter().skip(at).step_by(TYPES.len());
                Sample::from_iter(rounds.map(|it| count(it) as f64)).median()
            };
            let (writes, reads) = (median(|it| it.writes), median(|it| it.reads));
            table.row(&[&cpus, name, &writes, &reads]);
            figures.set(&format!("locktorture_{name}_writes_on_{cpus}"), writes);
            figures.set(&format!("locktorture_{name}_reads_on_{cpus}"), reads);
        }
    }
    println!(
        "\nlocktorture for {SECONDS} s, under parallel emulation on two cores.\n\
         The median of {ROUNDS} rounds:\n\n{table}"
    );
    Ok(())
}
