// SPDX-License-Identifier: GPL-2.0

//! A load like a build server's, with several times more tasks than CPUs; and eight CPUs that fork.

use anyhow::Result;

use super::cyclictest::{self, Played, LOAD_MS};
use super::load::{on_both, Loaded};
use super::wakeup::{FORKS, OVER_FLOOR};
use crate::guest::Outcome;
use crate::host::workspace::Workspace;
use crate::kernel::Kernel;
use crate::output::figures::Figures;
use crate::output::table::Table;
use crate::toolchain::Toolchain;

/// The converted kernel must get at least this share of the stock one's computing done.
const WORK: f64 = 0.95;

const PROCESSES: u32 = 8000;
/// Eight tasks that fork, and may run anywhere.
const ROAMING: &str = "any any any any any any any any";

/// One load of `load.c`.
struct Scene {
    name: &'static str,
    /// What the keys of its figures start with.
    prefix: &'static str,
    cpus: u32,
    options: &'static str,
    forkers: &'static str,
}

/// Neighbours with the same CPUs share a guest.
#[rustfmt::skip]
const SCENES: [Scene; 4] = [
    Scene { name: "scans back to back", prefix: "busy_scanning", cpus: 4, options: "-c 8 -s 3", forkers: ROAMING },
    Scene { name: "20 ms between scans", prefix: "busy_resting", cpus: 4, options: "-c 8 -s 3 -r 20", forkers: ROAMING },
    Scene { name: "no scan", prefix: "busy_no_scan", cpus: 4, options: "-c 8", forkers: ROAMING },
    Scene { name: "seven pinned forkers", prefix: "eight_cpus", cpus: 8, options: "-s 7", forkers: "0 1 2 3 4 5 6" },
];

/// A figure: the end of its keys, its heading, and its value.
type Quantity = (&'static str, &'static str, fn(&Played) -> f64);

const QUANTITIES: [Quantity; 5] = [
    ("forks", "\nforks", |it| it.forks.cycles),
    ("fork_max_us", "longest\nfork/µs", |it| it.forks.max_us),
    ("scans", "\nscans", |it| it.forks.scans),
    ("work", "\nwork", |it| it.forks.work),
    ("wakeup_us", "latest\nwake-up/µs", |it| it.wakeup_us),
];

impl Scene {
    fn find(&self, outcome: &Outcome) -> Result<Played> {
        let text = outcome.section(self.prefix).unwrap_or_default();
        Played::parse(self.cpus, self.options.contains("-s"), text)
    }
}

fn measure(kernel: &Kernel) -> Result<Vec<Played>> {
    let (loaded, mut played) = (Loaded::build(kernel)?, Vec::new());
    for scenes in SCENES.chunk_by(|a, b| a.cpus == b.cpus) {
        let guest = cyclictest::equip(loaded.counted(scenes[0].prefix).cpus(scenes[0].cpus));
        let mut guest = guest.run(&format!("/load crowd {PROCESSES}; sleep 0.1"));
        for it in scenes {
            let script = cyclictest::script(it.cpus, &format!("{} fork", it.options), it.forkers);
            guest = guest.section(it.prefix).run(&script);
        }
        let outcome = guest.boot()?;
        for scene in scenes {
            played.push(scene.find(&outcome)?);
        }
    }
    Ok(played)
}

/// Measures, prints and records.
pub fn run(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    Toolchain::get(ws)?.install(&[cyclictest::PACKAGE])?;
    let [stock, ours] = on_both(ws, measure)?;

    let mut table = Table::new(&["", "\nCPUs", "\nkernel"]);
    table.cells(QUANTITIES.map(|(_, heading, _)| heading));
    for (at, scene) in SCENES.iter().enumerate() {
        for (kernel, played) in [("stock", &stock[at]), ("psrwlock", &ours[at])] {
            table.row(&[&scene.name, &scene.cpus, &kernel]);
            for (name, _, of) in QUANTITIES {
                table.cells([of(played).round()]);
                figures.set(&format!("{}_{kernel}_{name}", scene.prefix), of(played));
            }
        }
    }
    println!(
        "\nA busy kernel with {PROCESSES} processes, over {LOAD_MS} ms of counted emulation. On four \
         CPUs,\neight tasks fork and eight compute, and only the scan is pinned.\n\n{table}"
    );

    let [forks, _, scans, work, _] = QUANTITIES;
    let share = |at: usize, (.., of): Quantity| of(&ours[at]) / of(&stock[at]);
    let least = |quantity| share(0, quantity).min(share(1, quantity));
    figures.at_least("busy_forks_vs_stock", least(forks), FORKS);
    figures.at_least("busy_work_vs_stock", least(work), WORK);
    figures.set("busy_scans_vs_stock", least(scans));
    let late = ours[0].wakeup_us.max(ours[1].wakeup_us) / stock[2].wakeup_us;
    figures.at_most("busy_wakeup_vs_stock_floor", late, OVER_FLOOR);
    figures.at_least("eight_cpus_forks_vs_stock", share(3, forks), FORKS);
    figures.set("eight_cpus_scans_vs_stock", share(3, scans));
    Ok(())
}
