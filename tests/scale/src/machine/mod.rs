// SPDX-License-Identifier: GPL-2.0

//! A machine of many CPUs, each a coroutine with a clock of its own.
//!
//! The CPU that is furthest behind runs, so accesses take effect in the order of simulated time.
//! Values stay in the host's memory: [`cpu`] only says when an access may be made.

mod agenda;
mod costs;
pub mod cpu;
mod line;
mod spin;
#[cfg(test)]
pub mod tests;

use std::cell::{Cell, RefCell};
use std::ptr::NonNull;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, Yielder};
use rustc_hash::FxHashMap;

use agenda::Agenda;
pub use costs::{Costs, Time, NS};
pub use line::OwnLine;
use line::{Line, LINE_BYTES};
use spin::Spin;
pub use spin::EXACT_POLLS;

/// `CONFIG_NR_CPUS`, in `c/include/scale.h`.
pub const MAX_CPUS: usize = 256;

const STACK_BYTES: usize = 256 << 10;
/// A run that gets this far is stuck.
const END_OF_TIME: Time = 10_000_000_000 * NS;

#[derive(Default)]
struct Cpu {
    /// How far its instructions have got.
    clock: Time,
    /// When its last access ends. That is later than `clock` while a store is buffered.
    drained: Time,
    /// When it runs next, if it is suspended. Any other entry that it has in the agenda is void.
    due: Option<Time>,
    /// Losing a line makes it due.
    dozing: bool,
    spin: Spin,
    preempt_count: u32,
    in_rust_slow_path: bool,
    yielder: Option<NonNull<Yielder<(), ()>>>,
}

struct Machine {
    costs: Costs,
    random: fastrand::Rng,
    cpus: Vec<Cpu>,
    /// Each CPU's per-CPU data.
    cpu_lines: Vec<OwnLine<Cell<[u64; LINE_BYTES / 8]>>>,
    /// By address over [`LINE_BYTES`].
    lines: FxHashMap<usize, Line>,
    agenda: Agenda,
    running: usize,
}

thread_local! {
    static MACHINE: RefCell<Option<Machine>> = const { RefCell::new(None) };
}

#[inline(always)]
fn with<R>(f: impl FnOnce(&mut Machine) -> R) -> R {
    MACHINE.with_borrow_mut(|machine| f(machine.as_mut().expect("a machine is running")))
}

impl Machine {
    fn cpu(&mut self) -> &mut Cpu {
        &mut self.cpus[self.running]
    }

    /// Chooses the CPU to resume.
    fn next(&mut self) -> Option<usize> {
        loop {
            let (time, id) = self.agenda.pop()?;
            let cpu = &mut self.cpus[id];
            if cpu.due.take_if(|due| *due == time).is_some() {
                assert!(time < END_OF_TIME, "the CPUs are stuck");
                self.running = id;
                return Some(id);
            }
        }
    }
}

/// Lets the other CPUs catch up with `time`.
fn wait_until(time: Time) {
    if with(|machine| machine.agenda.has_before(time)) || time >= END_OF_TIME {
        suspend(Some(time));
    }
}

/// Runs other CPUs until this one is due, which for `None` takes another CPU's doing.
fn suspend(due: Option<Time>) {
    let yielder = with(|machine| {
        if let Some(time) = due {
            machine.agenda.push(time, machine.running);
        }
        machine.cpu().due = due;
        machine.cpu().yielder.expect("the CPU has started")
    });
    // SAFETY: This is the running coroutine's own yielder, which lives as long as it does.
    unsafe { yielder.as_ref() }.suspend(());
}

/// Runs `program` on each of `cpus` CPUs, until all have returned.
///
/// # Panics
///
/// If one of them panics, or never returns.
pub fn run(cpus: usize, costs: Costs, seed: u64, program: impl Fn() + Clone + 'static) {
    assert!(cpus <= MAX_CPUS);
    let at_start = || Cpu {
        due: Some(0),
        ..Cpu::default()
    };
    let mut agenda = Agenda::default();
    (0..cpus).for_each(|id| agenda.push(0, id));
    MACHINE.set(Some(Machine {
        costs,
        random: fastrand::Rng::with_seed(seed),
        cpus: (0..cpus).map(|_| at_start()).collect(),
        cpu_lines: (0..cpus).map(|_| OwnLine::default()).collect(),
        lines: FxHashMap::default(),
        agenda,
        running: 0,
    }));

    let start = |program: _| {
        let stack = DefaultStack::new(STACK_BYTES).expect("there is memory for a stack");
        Coroutine::with_stack(stack, move |yielder, ()| boot(yielder, program))
    };
    let mut coroutines: Vec<_> = std::iter::repeat_n(program, cpus).map(start).collect();
    while let Some(id) = with(Machine::next) {
        coroutines[id].resume(());
    }
    assert!(coroutines.iter().all(Coroutine::done), "the CPUs are stuck");
    MACHINE.set(None);
}

fn boot(yielder: &Yielder<(), ()>, program: impl Fn()) {
    with(|machine| machine.cpu().yielder = Some(yielder.into()));
    program();
    assert_eq!(cpu::preempt_count(), 0, "a CPU has left preemption off");
}
