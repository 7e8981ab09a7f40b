// SPDX-License-Identifier: GPL-2.0

//! How late cyclictest wakes on three CPUs that fork while a fourth scans, and how many forks end.

use anyhow::Result;

use super::cyclictest::{self, Played, LOAD_MS};
use super::load::{on_both, Loaded};
use crate::guest::Outcome;
use crate::host::workspace::Workspace;
use crate::kernel::Kernel;
use crate::output::figures::Figures;
use crate::output::plot::{Axis, Plot, Series};
use crate::output::table::Table;
use crate::toolchain::Toolchain;

/// The stock kernel must wake at least this many times later.
const GAIN: f64 = 8.0;
/// Under a scan, the converted kernel may wake this many times later than the stock one with none.
pub const OVER_FLOOR: f64 = 2.0;
/// The converted kernel must get at least this share of the stock one's forks done.
pub const FORKS: f64 = 0.95;

const CPUS: u32 = 4;

/// One load.
#[derive(Clone, Copy, PartialEq)]
struct Scene {
    processes: u32,
    /// One of the cycles of `load.c`.
    cycle: &'static str,
    scans: bool,
}

/// The scene that the targets are for.
const SCAN: Scene = Scene {
    processes: 16000,
    cycle: "fork",
    scans: true,
};
const NO_SCAN: Scene = Scene {
    scans: false,
    ..SCAN
};
/// Its writers cannot sleep, since `setpgid()` writes inside `rcu_read_lock()`.
const UNDER_RCU: Scene = Scene {
    cycle: "group",
    ..SCAN
};
/// The crowd only grows.
const SCENES: [Scene; 5] = [
    Scene {
        processes: 1000,
        ..SCAN
    },
    Scene {
        processes: 4000,
        ..SCAN
    },
    SCAN,
    UNDER_RCU,
    NO_SCAN,
];

impl Scene {
    fn name(self) -> String {
        let scan = if self.scans { "scan" } else { "no scan" };
        format!("{}, {scan}", self.cycle)
    }

    fn section(self) -> String {
        format!("{} of {}", self.name(), self.processes)
    }

    fn script(self) -> String {
        let (scan, cycle) = (if self.scans { "-s 3" } else { "" }, self.cycle);
        cyclictest::script(CPUS, &format!("{scan} {cycle}"), "0 1 2")
    }

    fn find(self, outcome: &Outcome) -> Result<Played> {
        let text = outcome.section(&self.section()).unwrap_or_default();
        Played::parse(CPUS, self.scans, text)
    }
}

fn measure(kernel: &Kernel) -> Result<Vec<Played>> {
    let loaded = Loaded::build(kernel)?;
    let mut guest = cyclictest::equip(loaded.counted("wakeups").cpus(CPUS));
    let mut asleep = 0;
    for scene in SCENES {
        if scene.processes > asleep {
            // Let RCU finish with what starting the crowd left.
            guest = guest.run(&format!(
                "/load crowd {}; sleep 0.1",
                scene.processes - asleep
            ));
            asleep = scene.processes;
        }
        guest = guest.section(&scene.section()).run(&scene.script());
    }
    let outcome = guest.boot()?;
    SCENES.iter().map(|scene| scene.find(&outcome)).collect()
}

/// Measures, prints, draws and records.
pub fn run(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    Toolchain::get(ws)?.install(&[cyclictest::PACKAGE])?;
    let [stock, ours] = on_both(ws, measure)?;

    let mut table = Table::new(&["\nprocesses", "\nload"]);
    table.cells(["latest wakeup\nstock", "latest wakeup\npsrwlock"]);
    table.cells([
        "forks\nstock",
        "forks\npsrwlock",
        "scans\nstock",
        "scans\npsrwlock",
    ]);
    for ((scene, stock), ours) in SCENES.iter().zip(&stock).zip(&ours) {
        table.row(&[&scene.processes, &scene.name()]);
        table.cells([stock.wakeup_us, ours.wakeup_us]);
        table.cells([
            stock.forks.cycles,
            ours.forks.cycles,
            stock.forks.scans,
            ours.forks.scans,
        ]);
    }
    println!("\ncyclictest in µs, over {LOAD_MS} ms of counted emulation:\n\n{table}");

    draw(ws, &stock, &ours)?;
    judge(figures, &stock, &ours);
    Ok(())
}

fn draw(ws: &Workspace, stock: &[Played], ours: &[Played]) -> Result<()> {
    let series = |name, played: &[Played]| {
        let shown = SCENES
            .iter()
            .zip(played)
            .filter(|(scene, _)| scene.scans && scene.cycle == SCAN.cycle);
        Series::new(
            name,
            shown.map(|(scene, it)| (scene.processes.into(), it.wakeup_us)),
        )
    };
    let plot = Plot {
        title: "How late a real-time thread wakes on a CPU that forks",
        caption:
            "cyclictest under counted emulation, which is not hardware. Three CPUs fork while \
                  a fourth scans the processes.",
        x: Axis::Log("processes"),
        y: Axis::Log("latest wakeup, in µs"),
        series: &[series("psrwlock", ours), series("stock", stock)],
    };
    let path = ws.out().join("tasklist-wakeup.svg");
    plot.save(&path)?;
    println!("\nThe chart is {}.", path.display());
    Ok(())
}

fn judge(figures: &mut Figures, stock: &[Played], ours: &[Played]) {
    let both = |scene| {
        let at = SCENES.iter().position(|it| *it == scene);
        [stock, ours].map(|played| &played[at.expect("it is one of the scenes")])
    };
    for (scene, name) in [(SCAN, ""), (NO_SCAN, "no_scan_"), (UNDER_RCU, "setpgid_")] {
        for (kernel, played) in ["stock", "psrwlock"].into_iter().zip(both(scene)) {
            figures.set(&format!("{kernel}_{name}wakeup_us"), played.wakeup_us);
        }
    }

    let ([stock, ours], floor) = (both(SCAN), both(NO_SCAN)[0].wakeup_us);
    figures.at_least(
        "stock_wakeup_over_psrwlock",
        stock.wakeup_us / ours.wakeup_us,
        GAIN,
    );
    figures.at_most(
        "psrwlock_wakeup_over_no_scan",
        ours.wakeup_us / floor,
        OVER_FLOOR,
    );
    let [late, prompt] = both(UNDER_RCU).map(|it| it.wakeup_us);
    figures.at_least("stock_setpgid_wakeup_over_psrwlock", late / prompt, GAIN);
    let key = "psrwlock_setpgid_wakeup_over_no_scan";
    figures.at_most(key, prompt / floor, OVER_FLOOR);
    figures.at_least(
        "forks_under_scan_vs_stock",
        ours.forks.cycles / stock.forks.cycles,
        FORKS,
    );
    figures.set("scans_vs_stock", ours.forks.scans / stock.forks.scans);
}
