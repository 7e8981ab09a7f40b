// SPDX-License-Identifier: GPL-2.0

//! How late cyclictest wakes on three CPUs that fork while a fourth scans, and how many forks end.

use anyhow::{ensure, Context, Result};

use super::load::{on_both, Forks, Loaded};
use crate::guest::Outcome;
use crate::host::workspace::Workspace;
use crate::kernel::Kernel;
use crate::output::figures::Figures;
use crate::output::plot::{Axis, Plot, Series};
use crate::output::table::Table;
use crate::toolchain::Toolchain;

/// The stock kernel must wake at least this many times later.
const GAIN: f64 = 8.0;
/// A scan may make the converted kernel wake at most this many times later.
const OVER_FLOOR: f64 = 2.0;
/// The converted kernel must get at least this share of the stock one's forks done.
const FORKS: f64 = 0.95;

const FORKING_CPUS: usize = 3;
/// Long enough to cover cyclictest's second, so that it measures nothing but the load.
const LOAD_MS: u32 = 1200;
/// A real-time thread on each forking CPU that asks to be woken every millisecond.
///
/// It does without `--mlockall`. The guest has no swap, and unlocking the threads' stacks keeps
/// preemption off for far longer than anything in the load does.
const CYCLICTEST: &str = "cyclictest --quiet --priority=90 --interval=1000 --distance=0 \
    --affinity=0-2 --threads=3 --duration=1";

/// A second after the boot, the kernel stops every CPU to change its clock source.
const AWAIT_CLOCK: &str = "until grep -qx tsc /sys/devices/system/clocksource/*/current_*; do
    sleep 0.1; done";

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

/// What one scene gives on one kernel.
struct Played {
    scene: Scene,
    wakeup_us: f64,
    forks: Forks,
}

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
        format!(
            "/load {scan} {cycle} {LOAD_MS} 0 1 2 &
             sleep 0.02; {CYCLICTEST}
             wait $!"
        )
    }

    fn find(self, outcome: &Outcome) -> Result<Played> {
        let text = outcome.section(&self.section()).unwrap_or_default();
        let forks = Forks::parse(text)?;
        ensure!(
            self.scans == (forks.scans > 0.0),
            "no scan ran during the load"
        );
        Ok(Played {
            scene: self,
            wakeup_us: worst_wakeup_us(text)?,
            forks,
        })
    }
}

/// The greatest of the maxima in cyclictest's summary, which has a line for each thread.
fn worst_wakeup_us(summary: &str) -> Result<f64> {
    let maximum = |line: &str| line.split_once("Max:")?.1.trim().parse::<u32>().ok();
    let maxima = Vec::from_iter(summary.lines().filter_map(maximum).filter(|&it| it > 0));
    let worst = maxima.iter().max().filter(|_| maxima.len() == FORKING_CPUS);
    let worst =
        worst.with_context(|| format!("cyclictest did not measure each CPU:\n{summary}"))?;
    Ok((*worst).into())
}

fn measure(kernel: &Kernel) -> Result<Vec<Played>> {
    let loaded = Loaded::build(kernel)?;
    let mut guest = loaded
        .counted("wakeups")
        .cpus(4)
        .program("/usr/bin/cyclictest")
        .run(AWAIT_CLOCK);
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
    Toolchain::get(ws)?.install(&["rt-tests"])?;
    let [stock, ours] = on_both(ws, measure)?;

    let mut table = Table::new(&["\nprocesses", "\nload"]);
    table.cells(["latest wakeup\nstock", "latest wakeup\npsrwlock"]);
    table.cells([
        "forks\nstock",
        "forks\npsrwlock",
        "scans\nstock",
        "scans\npsrwlock",
    ]);
    for (stock, ours) in stock.iter().zip(&ours) {
        table.row(&[&stock.scene.processes, &stock.scene.name()]);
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
        let shown = played
            .iter()
            .filter(|it| it.scene.scans && it.scene.cycle == SCAN.cycle);
        Series::new(
            name,
            shown.map(|it| (it.scene.processes.into(), it.wakeup_us)),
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

    let ([stock, ours], floor) = (both(SCAN), both(NO_SCAN)[1].wakeup_us);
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
    figures.at_least(
        "forks_under_scan_vs_stock",
        ours.forks.cycles / stock.forks.cycles,
        FORKS,
    );
    figures.set("scans_vs_stock", ours.forks.scans / stock.forks.scans);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_thread_of_cyclictest_must_have_measured() {
        let line =
            |max: &u32| format!("T: 0 ( 71) P:90 I:1000 C: 9 Min: 5 Act: 6 Avg: 7 Max:{max:8}\n");
        let summary = |maxima: &[u32]| String::from_iter(maxima.iter().map(line));
        assert_eq!(
            worst_wakeup_us(&summary(&[20, 12345678, 30])).unwrap(),
            12345678.0
        );
        assert!(worst_wakeup_us(&summary(&[20, 30])).is_err());
        assert!(worst_wakeup_us(&summary(&[20, 0, 30])).is_err());
    }
}
