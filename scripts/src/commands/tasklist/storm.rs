// SPDX-License-Identifier: GPL-2.0

//! How fast every CPU can start and reap threads and processes, with no scan.

use std::path::Path;

use anyhow::Result;

use super::load::Forks;
use crate::guest::Guest;
use crate::host::cpus;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::{Flavour, NATIVE, TASKLIST_NATIVE, TASKLIST_TRACE, TRACE};
use crate::kernel::tasklist::build_load;
use crate::kernel::Kernel;
use crate::output::figures::Figures;
use crate::output::sample::Sample;
use crate::output::table::Table;

/// The boots of each kernel. The two take turns, so that the host's moods fall on both. Boots
/// differ from each other by more than a longer storm would even out.
const BOOTS: usize = 20;
const STORM_MS: u32 = 1000;

/// A stock kernel and a converted one, on two cores of the host.
struct Pair {
    key: &'static str,
    instrument: &'static str,
    flavours: [Flavour; 2],
    cpus: u32,
    /// The least share of the stock kernel's rate.
    target: f64,
}

const PAIRS: [Pair; 2] = [
    Pair {
        key: "fork_storm_vs_stock",
        instrument: "User-Mode Linux",
        flavours: [NATIVE, TASKLIST_NATIVE],
        cpus: 2,
        target: 0.97,
    },
    Pair {
        key: "overcommit_fork_storm_vs_stock",
        instrument: "parallel emulation",
        flavours: [TRACE, TASKLIST_TRACE],
        cpus: 8,
        target: 0.95,
    },
];

/// The cycles a second in one boot.
fn rate(kernel: &Kernel, cpus: u32, load: &Path) -> Result<f64> {
    let all = Vec::from_iter((0..cpus).map(|it| it.to_string())).join(" ");
    let outcome = Guest::new(kernel, &format!("storm on {}", kernel.flavour.name))
        .cpus(cpus)
        .limit_secs(300)
        .file(load, "/load")
        // An emulator translates the code the first time that it runs.
        .run(&format!("/load storm 300 {all}"))
        .section("storm")
        .run(&format!("/load storm {STORM_MS} {all}"))
        .boot()?;
    let forks = Forks::parse(outcome.section("storm").unwrap_or_default())?;
    Ok(f64::from(cpus) * 1e9 / forks.cycle_ns)
}

impl Pair {
    fn measure(&self, ws: &Workspace) -> Result<[Sample; 2]> {
        let [stock, converted] = self.flavours.map(|flavour| Kernel::get(ws, &flavour));
        let kernels = [stock?, converted?];
        let load = build_load(&kernels[0].toolchain)?;
        cpus::on_two(ws, || {
            let mut rates = [Vec::new(), Vec::new()];
            for boot in 0..BOOTS {
                for at in [boot % 2, 1 - boot % 2] {
                    rates[at].push(rate(&kernels[at], self.cpus, &load)?);
                }
            }
            Ok(rates.map(Sample::from_iter))
        })
    }
}

/// Measures, prints and records.
pub fn run(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let mut table = Table::new(&["instrument", "CPUs", "stock", "psrwlock"]);
    table.cells(["ratio", "least", "most"]);
    for pair in &PAIRS {
        let [stock, ours] = pair.measure(ws)?;
        let ratio = ours.over(&stock);
        table.row(&[&pair.instrument, &pair.cpus]);
        table.cells([stock.median(), ours.median()].map(f64::round));
        table.cells([ratio.median(), ratio.min(), ratio.max()].map(|it| format!("{it:.2}")));
        figures.at_least(pair.key, ratio.median(), pair.target);
    }
    println!(
        "\nA thread and a process, started and reaped, per second on two cores of {}.\n\
         The median of {BOOTS} boots:\n\n{table}",
        cpus::model()
    );
    Ok(())
}
