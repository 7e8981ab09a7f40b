// SPDX-License-Identifier: GPL-2.0

//! What a slow reader does to interrupts, preemption and writers, under psrwlock and `rwlock_t`.

use anyhow::{ensure, Context, Result};

use crate::guest::cross_call;
use crate::guest::Outcome;
use crate::host::workspace::Workspace;
use crate::host::{cpus, files};
use crate::kernel::flavour::TRACE;
pub use crate::kernel::own_tree::Options;
use crate::kernel::Kernel;
use crate::modules::{Modules, SHORT_TURNS, TEST_PSRWLOCK};
use crate::output::figures::Figures;
use crate::output::plot::{Axis, Plot, Series};
use crate::output::table::Table;
use crate::output::text::number;
use crate::parse::irqsoff::{Trace, TRACING};
use crate::report::{Log, Run, PREEMPTION};

/// `rwlock_t` must keep interrupts off at least this many times longer, under the first load.
const GAIN: f64 = 100.0;
/// psrwlock may keep them off at most this many times longer than the floor, under every load.
/// Under the first, the same goes for preemption.
const OVER_FLOOR: f64 = 2.0;
/// Its writer may wait at most this many times as long as `rwlock_t`'s, under the first load.
const WRITER_WAIT: f64 = 1.2;

/// What a kernel of the user's must have. Lockdep would be most of what the tracer measures.
const KERNEL_NEEDS: &str =
    "IRQSOFF_TRACER PREEMPT_TRACER HIGH_RES_TIMERS CLKEVT_I8253 !PROVE_LOCKING !PREEMPT_RT";

/// A psrwlock, and the kind of thread that reads it slowly.
#[derive(PartialEq)]
struct Case {
    /// Its row in `tests/lib/locks/table.c`.
    row: &'static str,
    /// The parameters that choose the reader.
    reader: &'static str,
    heading: &'static str,
}

const RECOMMENDED: Case = Case {
    row: "tasklist-map",
    reader: "preaders=1 npreaders=0",
    heading: "On tasklist_lock's map, which is the one to use in place of rwlock_t. The reader\n\
        comes preemptible and calls psread_lock_any(), as a scan of the tasks does.",
};

const COSTLY: Case = Case {
    row: "psrwlock",
    reader: "preaders=0 npreaders=1",
    heading: "The cost of a map whose writer context is below that of the slow reader. Here the\n\
        writer may sleep, and the reader comes with preemption off. The writer can then wait\n\
        for two holds, and for the second with preemption off.",
};

/// One slow reader against some writers, with interrupt readers on every CPU.
struct Load {
    /// What the keys of its figures start with.
    prefix: &'static str,
    case: Case,
    hold_ms: u32,
    writers: u32,
}

const LOADS: [Load; 5] = [
    Load::new("", RECOMMENDED, 10, 1),
    Load::new("hold_1ms_", RECOMMENDED, 1, 1),
    Load::new("hold_100ms_", RECOMMENDED, 100, 1),
    Load::new("three_writers_", RECOMMENDED, 10, 3),
    Load::new("full_map_", COSTLY, 10, 1),
];

/// What each load runs on. On the floor, every writer has a psrwlock to itself, so the load is the
/// same but nobody waits.
const LOCKS: [&str; 3] = ["rwlock", "psrwlock", "floor"];

/// What the first load runs on as well: the rows of `tests/lib/locks/rivals.h`.
const RIVALS: [&str; 2] = ["irqs_on_rwlock", "chained_rwlock"];

/// How often a load runs on each lock. The tracer's maximum covers all the runs, and the module's
/// figures are those of the last. For each new maximum the tracer saves a stack, which the module
/// counts as time with preemption off, and the first run sets a new one again and again.
const RUNS: usize = 2;

/// The worst that one load did with one lock.
struct Worst {
    /// The longest section with interrupts off, on any CPU.
    trace: Trace,
    /// The longest with preemption off on a writer's CPU. The reader's is its hold, with any lock.
    preemptoff_us: f64,
    writer_wait_us: f64,
}

/// What one load did with each of its locks.
struct Measured {
    locks: Vec<Worst>,
    outcome: Outcome,
}

/// A figure of the demo: the end of its keys, its heading, and its value in microseconds.
type Quantity = (&'static str, &'static str, fn(&Worst) -> f64);

const IRQS_OFF: Quantity = ("irqsoff_us", "interrupts off", |it| it.trace.worst_us);
const PREEMPTION_OFF: Quantity = ("preemptoff_us", "preemption off", |it| it.preemptoff_us);
const WAIT: Quantity = ("writer_wait_us", "writer's wait", |it| it.writer_wait_us);
const QUANTITIES: [Quantity; 3] = [IRQS_OFF, PREEMPTION_OFF, WAIT];

impl Worst {
    fn read(trace: &str, run: &Run) -> Result<Self> {
        let of_writers =
            (run.cpus / 2..run.cpus).filter_map(|cpu| run.longest_off(PREEMPTION, cpu));
        let off = of_writers.reduce(f64::max);
        Ok(Self {
            trace: Trace::parse(trace)?,
            preemptoff_us: off.context("the module did not time preemption")?.round(),
            writer_wait_us: run.writer_waits()?.max.round(),
        })
    }
}

impl Load {
    const fn new(prefix: &'static str, case: Case, hold_ms: u32, writers: u32) -> Self {
        Self {
            prefix,
            case,
            hold_ms,
            writers,
        }
    }

    /// Readers get half of the CPUs and writers the other, so each writer has one to wait on.
    fn cpus(&self) -> u32 {
        2 * self.writers
    }

    fn locks(&self) -> Vec<&'static str> {
        match self.prefix {
            "" => [&LOCKS[..], &RIVALS].concat(),
            _ => LOCKS.to_vec(),
        }
    }

    /// The module's parameters for one of those.
    fn parameters(&self, lock: &str) -> String {
        let choice = match lock {
            "psrwlock" => self.case.row,
            "floor" => &format!("{} floor=1", self.case.row),
            row => row,
        };
        format!(
            "lock={choice} phases=contention trace=1 pin=1 {} trylock_readers=0 \
             trylock_writers=0 irq_delay_us=1000 writers={} hold_us={} duration_ms={}",
            self.case.reader,
            self.writers,
            self.hold_ms * 1000,
            (self.hold_ms * 5 / 2).max(50),
        )
    }

    fn measure(&self, modules: &Modules) -> Result<Measured> {
        let name = format!(
            "demo {} {} ms {} writers",
            self.case.row, self.hold_ms, self.writers
        );
        let mut guest = modules
            .counted_guest(&name)
            .cpus(self.cpus())
            .limit_secs(600)
            .verdict("test_psrwlock: verdict: PASS")
            .run(&format!("cd {TRACING}; echo irqsoff >current_tracer"))
            // The module traces only while a load runs. This first, empty run stops the tracing.
            .insmod(&modules.path(TEST_PSRWLOCK), "phases=calibration trace=1");
        let locks = self.locks();
        for lock in &locks {
            guest = guest.run("echo 0 >tracing_max_latency");
            for _ in 0..RUNS {
                guest = guest
                    .run("rmmod test_psrwlock")
                    .insmod(&modules.path(TEST_PSRWLOCK), &self.parameters(lock));
            }
            guest = guest.section(lock).run("cat trace");
        }

        let outcome = guest.boot()?;
        let runs = Log::runs_of(&outcome.dmesg).with_context(|| format!("guest \"{name}\""))?;
        let is_whole = runs.len() == 1 + RUNS * locks.len();
        ensure!(is_whole, "guest \"{name}\" lost a run");
        let read = |(lock, run)| {
            let worst = Worst::read(outcome.section(lock).unwrap_or_default(), run);
            worst.with_context(|| format!("{lock} in guest \"{name}\""))
        };
        let last_runs = runs[RUNS..].iter().step_by(RUNS);
        let locks = locks.into_iter().zip(last_runs).map(read);
        let locks = locks.collect::<Result<_>>()?;
        Ok(Measured { locks, outcome })
    }
}

/// The traces of psrwlock and of the floor under the shortest load, for tests of the demo.
pub fn short_traces(modules: &Modules) -> Result<[Trace; 2]> {
    let mut locks = LOADS[1].measure(modules)?.locks;
    Ok([locks.remove(1).trace, locks.remove(1).trace])
}

/// Runs the command.
pub fn run(tree: &Options) -> Result<()> {
    let ws = &Workspace::open()?;
    let cpus = LOADS.iter().map(Load::cpus).max().unwrap_or(1);
    let tree = tree.open(cpus, KERNEL_NEEDS)?;
    let mut figures = Figures::new(ws, "demo")?;
    let kernel = match tree {
        Some(tree) => Kernel::own(ws, tree)?,
        None => Kernel::get(ws, &TRACE)?,
    };
    let modules = Modules::build(&kernel, &[TEST_PSRWLOCK, SHORT_TURNS, cross_call::MODULE])?;

    let measured = cpus::side_by_side(&LOADS, |load| load.measure(&modules))?;
    print_details(&LOADS[0], &measured[0]);
    println!(
        "\nThe tables give the longest times, in µs (counted emulation, not hardware). The floor\n\
         is the same load with no contention on the lock. Time with preemption off is that of\n\
         the writers' CPUs: the reader has it off for its whole hold, with any lock."
    );
    print_table(&RECOMMENDED, &measured);
    record_first(&mut figures, &measured[0]);
    print_table(&COSTLY, &measured);
    print_rivals(&measured[0]);
    for (load, measured) in LOADS.iter().zip(&measured) {
        record(&mut figures, load, measured);
    }
    save(ws, &measured)?;
    print!("\n{}", cross_call::play(&modules)?);
    figures.finish()
}

/// Draws the recommended case with one writer, and keeps the guests' logs for `make report`.
fn save(ws: &Workspace, measured: &[Measured]) -> Result<()> {
    let series = |name, lock: usize| {
        let loads = LOADS
            .iter()
            .zip(measured)
            .filter(|(load, _)| load.case == RECOMMENDED && load.writers == 1);
        Series::new(
            name,
            loads.map(|(load, it)| (load.hold_ms.into(), it.worst(IRQS_OFF)[lock])),
        )
    };
    let plot = Plot {
        title: "Worst interrupts-off time against reader hold time",
        caption:
            "Measured by the irqsoff tracer under counted emulation, where one instruction is \
                  one nanosecond: not hardware. The map of tasklist_lock on two CPUs, with one \
                  slow reader, one writer, and interrupt readers on both CPUs.",
        x: Axis::Log("reader hold time (ms)"),
        y: Axis::Log("worst interrupts-off time (µs)"),
        series: &[series("psrwlock", 1), series("rwlock_t", 0)],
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
    let telling = ["writer_thread", "IRQ latency", "verdict"];
    let runs = measured.outcome.dmesg.split("test_psrwlock: begin ");
    // The first part is the boot, and the second the empty run.
    for (lock, run) in LOCKS.iter().zip(runs.skip(1 + RUNS).step_by(RUNS)) {
        for (_, line) in run
            .lines()
            .filter_map(|it| it.split_once("test_psrwlock: "))
        {
            let line = line.trim_start_matches("contention: ");
            if telling.iter().any(|it| line.starts_with(it)) && !line.contains("unlock delay") {
                println!("  {lock:<9} {line}");
            }
        }
    }
    for (lock, worst) in ["rwlock_t", "psrwlock", "the floor"]
        .iter()
        .zip(&measured.locks)
    {
        print!("\nThe irqsoff trace of {lock}:\n\n{}", worst.trace.head);
    }
}

fn print_table(case: &Case, measured: &[Measured]) {
    let mut table = Table::new(&["reader holds", "writers", "CPUs", "lock"]);
    table.cells(QUANTITIES.map(|(_, heading, _)| heading));
    for (load, it) in LOADS.iter().zip(measured).filter(|it| it.0.case == *case) {
        for (lock, worst) in ["rwlock_t", "psrwlock", "floor"].iter().zip(&it.locks) {
            match *lock {
                "rwlock_t" => {
                    table.row(&[&format!("{} ms", load.hold_ms), &load.writers, &load.cpus()])
                }
                _ => table.row(&[&"", &"", &""]),
            };
            let cells = QUANTITIES.map(|(.., us)| number(us(worst)));
            table.cells([lock]).cells(cells);
        }
    }
    println!("\n{}\n\n{table}", case.heading);
}

fn print_rivals(measured: &Measured) {
    let mut table = Table::new(&["lock"]);
    table.cells(QUANTITIES.map(|(_, heading, _)| heading));
    for (rival, worst) in RIVALS.iter().zip(&measured.locks[LOCKS.len()..]) {
        let cells = QUANTITIES.map(|(.., us)| number(us(worst)));
        table.row(&[rival]).cells(cells);
    }
    println!(
        "\nThe first load on two small changes to rwlock_t: a writer that waits with interrupts \
         on,\nand one lock for threads chained to another for interrupts.\n\n{table}\n"
    );
}

impl Measured {
    /// The figure for each of [`LOCKS`].
    fn worst(&self, (.., us): Quantity) -> [f64; 3] {
        [0, 1, 2].map(|at| us(&self.locks[at]))
    }
}

fn record(figures: &mut Figures, load: &Load, measured: &Measured) {
    let key = |name: &str| format!("{}{name}", load.prefix);
    for (name, _, us) in QUANTITIES {
        for (lock, worst) in load.locks().iter().zip(&measured.locks) {
            figures.set(&key(&format!("{lock}_{name}")), us(worst));
        }
    }
    let [_, psrwlock, floor] = measured.worst(IRQS_OFF);
    figures.at_most(&key("psrwlock_over_floor"), psrwlock / floor, OVER_FLOOR);
}

/// Prints and records the ratios that only the first load is held to.
fn record_first(figures: &mut Figures, measured: &Measured) {
    let [rwlock, psrwlock, _] = measured.worst(IRQS_OFF);
    let gain = rwlock / psrwlock;
    figures.at_least("rwlock_over_psrwlock", gain, GAIN);
    let [_, psrwlock, floor] = measured.worst(PREEMPTION_OFF);
    figures.at_most("preemptoff_over_floor", psrwlock / floor, OVER_FLOOR);
    let [rwlock, psrwlock, _] = measured.worst(WAIT);
    let wait = psrwlock / rwlock;
    figures.at_most("writer_wait_vs_rwlock", wait, WRITER_WAIT);
    println!(
        "\nUnder the first load, rwlock_t keeps interrupts off {gain:.0} times as long as \
         psrwlock,\nwhose writer waits {wait:.2} times as long as rwlock_t's."
    );
}
