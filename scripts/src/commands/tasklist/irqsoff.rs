// SPDX-License-Identifier: GPL-2.0

//! Time with interrupts off while one CPU forks and another scans, and the cost of a fork.

use anyhow::{ensure, Context, Result};

use super::load::{on_both, Forks, Loaded};
use crate::guest::Outcome;
use crate::host::workspace::Workspace;
use crate::kernel::Kernel;
use crate::output::figures::Figures;
use crate::output::table::Table;
use crate::parse::irqsoff::{Trace, TRACING};

/// The stock kernel must keep interrupts off at least this many times longer, with the few.
const GAIN: f64 = 8.0;
/// Under a scan, the converted kernel's figure may be this many times the stock one's with none.
const OVER_FLOOR: f64 = 2.0;
/// With four times the processes, the stock figure must grow at least this much.
const STOCK_GROWTH: f64 = 2.0;
/// Fork, exit and wait may cost the converted kernel at most this many times more.
const COST: f64 = 1.02;

/// The numbers of processes, and what the keys of their figures start with.
const CROWDS: [(u32, &str); 2] = [(4000, ""), (16000, "at_16000_")];
/// How long each load lasts, in the guest's time.
const LOAD_MS: u32 = 150;

/// One load under the tracer.
struct Traced {
    forks: Forks,
    trace: Trace,
}

/// One crowd, without and with the scan.
struct Crowd {
    floor: Traced,
    scanned: Traced,
}

/// All that is measured on one kernel.
struct Measured {
    /// The first crowd, with neither scan nor tracer.
    untraced: Forks,
    crowds: Vec<Crowd>,
}

impl Traced {
    fn find(outcome: &Outcome, section: &str) -> Result<Self> {
        let text = outcome.section(section).unwrap_or_default();
        Ok(Self {
            forks: Forks::parse(text)?,
            trace: Trace::parse(text).context(section.to_owned())?,
        })
    }
}

fn measure(kernel: &Kernel) -> Result<Measured> {
    let loaded = Loaded::build(kernel)?;
    let mut guest = loaded.counted("scan").run(&format!("cd {TRACING}"));

    let mut asleep = 0;
    for (processes, _) in CROWDS {
        guest = guest.run(&format!("/load crowd {}", processes - asleep));
        if asleep == 0 {
            // Warm up the allocators, and let RCU finish with what starting the crowd left.
            guest = guest.run("/load fork 30 0");
            guest = guest.section("untraced");
            guest = guest.run(&format!("/load fork {LOAD_MS} 0"));
        }
        asleep = processes;
        for (name, scan_cpu) in [("floor", ""), ("scanned", "-s 1")] {
            guest = guest
                .section(&format!("{name} {processes}"))
                .run("echo 1 >tracing_on; echo irqsoff >current_tracer")
                .run(&format!("/load -t {scan_cpu} fork {LOAD_MS} 0"))
                .run("cat trace; echo nop >current_tracer");
        }
    }

    let outcome = guest.boot()?;
    let crowd = |&(processes, _): &(u32, &str)| {
        let floor = Traced::find(&outcome, &format!("floor {processes}"))?;
        let scanned = Traced::find(&outcome, &format!("scanned {processes}"))?;
        ensure!(scanned.forks.scans > 0.0, "no scan ran during the load");
        Ok(Crowd { floor, scanned })
    };
    Ok(Measured {
        untraced: Forks::parse(outcome.section("untraced").unwrap_or_default())?,
        crowds: CROWDS.iter().map(crowd).collect::<Result<_>>()?,
    })
}

/// Measures, prints and records.
pub fn run(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let [stock, converted] = on_both(ws, measure)?;
    let kernels = [("stock", &stock), ("psrwlock", &converted)];

    print(&kernels);
    for (name, measured) in kernels {
        record(figures, name, measured);
    }
    judge(figures, &stock, &converted);
    Ok(())
}

fn print(kernels: &[(&str, &Measured)]) {
    for (name, measured) in kernels {
        let (processes, trace) = (CROWDS[0].0, &measured.crowds[0].scanned.trace.head);
        print!("\nThe irqsoff trace of the {name} kernel, with {processes} processes:\n\n{trace}");
    }

    println!("\nIn µs, under counted emulation, which is not hardware:\n");
    let mut table = Table::new(&["\nprocesses", "\nkernel"]);
    table.cells([
        "interrupts off\nwith the scan",
        "interrupts off\nwith no scan",
    ]);
    table.cells([
        "mean fork()\nwith the scan",
        "longest fork()\nwith the scan",
    ]);
    for (index, (processes, _)) in CROWDS.iter().enumerate() {
        for (name, measured) in kernels {
            let Crowd { floor, scanned } = &measured.crowds[index];
            table.row(&[processes, name]);
            table.cells([scanned.trace.worst_us, floor.trace.worst_us]);
            table.cells([scanned.forks.mean_us, scanned.forks.max_us].map(f64::round));
        }
    }
    println!("{table}");

    let mut table = Table::new(&["kernel", "tracer off", "tracer on"]);
    for (name, measured) in kernels {
        let traced = measured.crowds[0].floor.forks.cycle_ns;
        table.row(&[name, &measured.untraced.cycle_ns, &traced]);
    }
    println!("\nOne fork, exit and wait with no scan, in ns:\n\n{table}");
    println!("\nBoth kernels have the tracer's hooks, which cost something even when it is off.");
}

fn record(figures: &mut Figures, kernel: &str, measured: &Measured) {
    figures.set(
        &format!("{kernel}_fork_exit_ns"),
        measured.untraced.cycle_ns,
    );
    for ((_, prefix), Crowd { floor, scanned }) in CROWDS.iter().zip(&measured.crowds) {
        for (name, value) in [
            ("irqsoff_us", scanned.trace.worst_us),
            ("no_scan_irqsoff_us", floor.trace.worst_us),
            ("fork_wait_mean_us", scanned.forks.mean_us),
            ("fork_wait_max_us", scanned.forks.max_us),
        ] {
            figures.set(&format!("{prefix}{kernel}_{name}"), value);
        }
    }
}

fn judge(figures: &mut Figures, stock: &Measured, ours: &Measured) {
    let worst = |it: &Measured, crowd: usize| it.crowds[crowd].scanned.trace.worst_us;
    let gain = worst(stock, 0) / worst(ours, 0);
    figures.at_least("stock_over_psrwlock", gain, GAIN);
    let growth = worst(stock, 1) / worst(stock, 0);
    figures.at_least("stock_growth", growth, STOCK_GROWTH);
    for (at, (_, prefix)) in CROWDS.iter().enumerate() {
        let ratio = worst(ours, at) / stock.crowds[at].floor.trace.worst_us;
        figures.at_most(&format!("{prefix}psrwlock_over_no_scan"), ratio, OVER_FLOOR);
    }

    let cost = ours.untraced.cycle_ns / stock.untraced.cycle_ns;
    figures.at_most("fork_exit_cost_ratio", cost, COST);
    let traced = |it: &Measured| it.crowds[0].floor.forks.cycle_ns;
    figures.set("traced_fork_exit_cost_ratio", traced(ours) / traced(stock));
}
