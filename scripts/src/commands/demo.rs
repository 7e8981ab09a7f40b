// SPDX-License-Identifier: GPL-2.0

//! `make demo`: the longest time with interrupts off, under psrwlock and under `rwlock_t`.

use std::thread;

use anyhow::{Context, Result};

use crate::cross_call;
use crate::figures::Figures;
use crate::files;
use crate::flavour::TRACE;
use crate::guest::{Guest, Instrument, Outcome};
use crate::irqsoff::{Trace, TRACING};
use crate::kernel::Kernel;
use crate::modules::{Modules, SHORT_TURNS, TEST_PSRWLOCK};
use crate::own_tree;
use crate::plot::{Axis, Plot, Series};
use crate::workspace::Workspace;

/// `rwlock_t` must keep interrupts off at least this many times longer, under the first load.
const GAIN: f64 = 100.0;
/// psrwlock may keep them off at most this many times longer than the floor, under every load.
const OVER_FLOOR: f64 = 2.0;

/// What a kernel of the user's must have. Lockdep would be most of what the tracer measures.
const KERNEL_NEEDS: &str =
    "IRQSOFF_TRACER PREEMPT_TRACER HIGH_RES_TIMERS CLKEVT_I8253 !PROVE_LOCKING !PREEMPT_RT";

/// One non-preemptible reader against some writers, with interrupt readers on every CPU.
struct Load {
    /// What the keys of its figures start with.
    prefix: &'static str,
    hold_ms: u32,
    writers: u32,
}

static LOADS: [Load; 4] = [
    Load::new("", 10, 1),
    Load::new("hold_1ms_", 1, 1),
    Load::new("hold_100ms_", 100, 1),
    Load::new("three_writers_", 10, 3),
];

/// What each load runs on, and the parameters that choose it. On the floor, every writer has a
/// psrwlock to itself, so the load is the same but nobody waits.
const LOCKS: [(&str, &str); 3] = [
    ("rwlock", "lock=rwlock"),
    ("psrwlock", "lock=psrwlock"),
    ("floor", "lock=psrwlock floor=1"),
];

/// What one load did to each of [`LOCKS`].
struct Measured {
    rwlock: Trace,
    psrwlock: Trace,
    floor: Trace,
    outcome: Outcome,
}

impl Load {
    const fn new(prefix: &'static str, hold_ms: u32, writers: u32) -> Self {
        Self {
            prefix,
            hold_ms,
            writers,
        }
    }

    /// Readers get half of the CPUs and writers the other, so each writer has one to wait on.
    fn cpus(&self) -> u32 {
        2 * self.writers
    }

    fn parameters(&self) -> String {
        format!(
            "phases=contention trace=1 pin=1 npreaders=1 preaders=0 trylock_readers=0 \
             trylock_writers=0 irq_delay_us=1000 writers={} hold_us={} duration_ms={}",
            self.writers,
            self.hold_ms * 1000,
            (self.hold_ms * 5 / 2).max(50),
        )
    }

    fn measure(&self, kernel: &Kernel, modules: &Modules) -> Result<Measured> {
        let name = format!("demo {} ms {} writers", self.hold_ms, self.writers);
        let guest = Guest::new(kernel, &name)
            .instrument(Instrument::Counted)
            .cpus(self.cpus())
            .limit_secs(600)
            .verdict("test_psrwlock: verdict: PASS");
        let mut guest = modules
            .load_lock(guest)
            .insmod(&modules.path(SHORT_TURNS), "")
            .run(&format!("cd {TRACING}; echo irqsoff >current_tracer"))
            // The module traces only while a load runs. This first, empty run stops the tracing.
            .insmod(&modules.path(TEST_PSRWLOCK), "phases=calibration trace=1");
        for (lock, choice) in LOCKS {
            let parameters = format!("{choice} {}", self.parameters());
            guest = guest
                .run("rmmod test_psrwlock; echo 0 >tracing_max_latency")
                .insmod(&modules.path(TEST_PSRWLOCK), &parameters)
                .section(lock)
                .run("cat trace");
        }

        let outcome = guest.boot()?;
        let [rwlock, psrwlock, floor] = LOCKS.map(|(lock, _)| {
            let trace = Trace::parse(outcome.section(lock).unwrap_or_default());
            trace.with_context(|| format!("{lock} in guest \"{name}\""))
        });
        Ok(Measured {
            rwlock: rwlock?,
            psrwlock: psrwlock?,
            floor: floor?,
            outcome,
        })
    }
}

/// Runs the command.
pub fn run(ws: &Workspace, tree: &own_tree::Options) -> Result<()> {
    let cpus = LOADS.iter().map(Load::cpus).max().unwrap_or(1);
    let tree = tree.open(cpus, KERNEL_NEEDS)?;
    let mut figures = Figures::new(ws, "demo")?;
    let kernel = match tree {
        Some(tree) => Kernel::own(ws, tree)?,
        None => Kernel::get(ws, &TRACE)?,
    };
    let modules = Modules::build(&kernel, &[TEST_PSRWLOCK, SHORT_TURNS, cross_call::MODULE])?;

    // Counted time does not depend on the host's, so the guests can share its cores.
    let measured = thread::scope(|scope| {
        let start = |load: &'static Load| scope.spawn(|| load.measure(&kernel, &modules));
        let guests = LOADS.each_ref().map(start);
        guests.map(|guest| guest.join().expect("a guest's thread panicked"))
    });
    let measured: Vec<_> = measured.into_iter().collect::<Result<_>>()?;

    print_details(&LOADS[0], &measured[0]);
    print_table(&measured);
    for (load, measured) in LOADS.iter().zip(&measured) {
        record(&mut figures, load, measured);
    }
    save(ws, &measured)?;
    print!("\n{}", cross_call::play(&kernel, &modules)?);
    figures.finish()
}

/// Draws the loads with one writer, and keeps the guests' logs, which `make report` can read.
fn save(ws: &Workspace, measured: &[Measured]) -> Result<()> {
    let series = |name, trace: fn(&Measured) -> &Trace| {
        let loads = LOADS
            .iter()
            .zip(measured)
            .filter(|(load, _)| load.writers == 1);
        Series::new(
            name,
            loads.map(|(load, it)| (load.hold_ms.into(), trace(it).worst_us)),
        )
    };
    let plot = Plot {
        title: "Worst interrupts-off time against reader hold time",
        caption:
            "Measured by the irqsoff tracer under counted emulation, where one instruction is \
                  one nanosecond: not hardware. Two CPUs, one non-preemptible reader, one writer, \
                  and interrupt readers on both CPUs.",
        x: Axis::Log("reader hold time (ms)"),
        y: Axis::Log("worst interrupts-off time (µs)"),
        series: &[
            series("psrwlock", |it| &it.psrwlock),
            series("rwlock_t", |it| &it.rwlock),
        ],
    };
    let (chart, log) = (ws.out().join("irqsoff.svg"), ws.out().join("demo.log"));
    plot.save(&chart)?;
    let dmesg: String = measured.iter().map(|it| &*it.outcome.dmesg).collect();
    files::write(&log, dmesg)?;
    println!(
        "The chart is {}, and the kernel's log {}.",
        chart.display(),
        log.display()
    );
    Ok(())
}

fn print_details(load: &Load, measured: &Measured) {
    println!(
        "\nFrom dmesg, with a reader that holds {} ms:\n",
        load.hold_ms
    );
    let lines = measured.outcome.messages();
    let lines = lines.filter_map(|line| line.strip_prefix("test_psrwlock: "));
    let mut lines = lines
        .skip_while(|line| !line.starts_with("verdict"))
        .skip(1);
    let telling = ["writer_thread", "IRQ latency", "verdict"];
    for (lock, _) in LOCKS {
        for line in lines.by_ref() {
            let line = line.trim_start_matches("contention: ");
            if telling.iter().any(|it| line.starts_with(it)) && !line.contains("unlock delay") {
                println!("  {lock:<9} {line}");
            }
            if line.starts_with("verdict") {
                break;
            }
        }
    }
    for (lock, trace) in [
        ("rwlock_t", &measured.rwlock),
        ("psrwlock", &measured.psrwlock),
        ("the floor", &measured.floor),
    ] {
        print!("\nThe irqsoff trace of {lock}:\n\n{}", trace.head);
    }
}

fn print_table(measured: &[Measured]) {
    println!("\nLongest section with interrupts off, in µs (counted emulation, not hardware):\n");
    println!("  reader holds  writers  CPUs  rwlock_t  psrwlock  floor  rwlock_t/psrwlock");
    for (load, it) in LOADS.iter().zip(measured) {
        let [rwlock, psrwlock, floor] = it.worst_us();
        println!(
            "  {:>9} ms  {:>7}  {:>4}  {rwlock:>8}  {psrwlock:>8}  {floor:>5}  {:>17.0}",
            load.hold_ms,
            load.writers,
            load.cpus(),
            rwlock / psrwlock,
        );
    }
    println!("\nThe floor is the same load with no contention on the lock.");
}

impl Measured {
    fn worst_us(&self) -> [f64; 3] {
        [&self.rwlock, &self.psrwlock, &self.floor].map(|trace| trace.worst_us)
    }
}

fn record(figures: &mut Figures, load: &Load, measured: &Measured) {
    let key = |name: &str| format!("{}{name}", load.prefix);
    let [rwlock, psrwlock, floor] = measured.worst_us();
    figures.set(&key("rwlock_irqsoff_us"), rwlock);
    figures.set(&key("psrwlock_irqsoff_us"), psrwlock);
    figures.set(&key("floor_irqsoff_us"), floor);
    figures.at_most(&key("psrwlock_over_floor"), psrwlock / floor, OVER_FLOOR);
    if load.prefix.is_empty() {
        figures.at_least("rwlock_over_psrwlock", rwlock / psrwlock, GAIN);
    }
}
