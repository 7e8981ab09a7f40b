// SPDX-License-Identifier: GPL-2.0

//! A small multiprocessor with a kernel's rules, on top of any [`Engine`]. It knows no lock.
//!
//! A *task* is a thread that is bound to a CPU and runs only while it has that CPU. A *handler* is
//! an interrupt or a softirq: it lands on a CPU at some step where it is not masked, and runs to
//! its end on the stack of the task it found there. Both are *actors*.
//!
//! An execution is set up with [`add_task`] and its like, from the closure given to [`explore`].

pub(crate) mod clock;
pub(crate) mod cpu;
pub(crate) mod queue;
pub(crate) mod rcu;
pub(crate) mod sched;
pub(crate) mod trace;
pub(crate) mod wait;
pub(crate) mod word;

use crate::algorithm::map::Context;
use crate::algorithm::platform::Event;
use crate::bindings as c;
use crate::engine::{Engine, Search, MAX_CPUS};
use std::cell::RefCell;
use std::rc::Rc;

type Body = Box<dyn FnOnce()>;

/// Judges an execution as it runs. Each call comes from the actor that it is about.
pub(crate) trait Observer {
    /// The actor has stored to a word, or changed it.
    fn changed(&self, word: word::Id, old: u64, new: u64);
    /// The actor spins or sleeps, and cannot go on until another does, or for `limit` nanoseconds.
    fn waits(&self, limit: Option<u64>);
    /// The actor has been preempted at the end of a short wait.
    fn is_preempted(&self) {}
    /// The actor has looked at the clock.
    fn reads_clock(&self) {}
    /// Time is about to pass, because nobody can go on if all `is_quiet`. This is about no actor.
    fn time_passes(&self, _ns: u64, _is_quiet: bool) {}
    /// The actor has counted an event.
    fn counted(&self, _event: Event) {}
    /// The actor has lowered a mask.
    fn unmasked(&self);
    /// The actor has passed a `contention_end` tracepoint.
    fn wait_ends(&self) {}
}

/// How the scheduler answers a spinner's questions.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Policy {
    /// What `need_resched` returns, if not whether another task wants the CPU.
    pub(crate) need_resched: Option<bool>,
    /// A task that wants the CPU gets it as soon as preemption is on.
    pub(crate) preempts: bool,
    /// The kernel's queue is unfair.
    pub(crate) is_guest: bool,
    pub(crate) readers_spin: bool,
    /// A deadline that is no more nanoseconds away than this is reached at once.
    pub(crate) haste: u64,
}

/// What a search has seen.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) executions: u64,
    /// The sleepers that have been woken.
    pub(crate) woken: u64,
    /// The waits that a signal has ended.
    given_up: u64,
    pub(crate) events: [u64; c::PSRW_NR_EVENTS as usize],
}

impl Tally {
    /// How often `event` happened.
    pub(crate) fn of(&self, event: Event) -> u64 {
        self.events[event.0 as usize]
    }

    /// Fails unless `event` happened. A cast that misses the path it is for would pass unseen.
    #[track_caller]
    pub(crate) fn assert_saw(&self, event: Event) -> &Self {
        assert!(self.of(event) > 0, "no execution has led to {event:?}");
        self
    }

    /// Fails unless a signal ended a wait.
    #[track_caller]
    pub(crate) fn assert_gave_up(&self) -> &Self {
        assert!(self.given_up > 0, "no waiter has given up");
        self
    }
}

impl std::ops::AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.executions += other.executions;
        self.woken += other.woken;
        self.given_up += other.given_up;
        for (sum, count) in self.events.iter_mut().zip(other.events) {
            *sum += count;
        }
    }
}

#[derive(Default)]
struct Machine {
    cpus: [cpu::Cpu; MAX_CPUS],
    tasks: Vec<sched::Task>,
    /// The task whose thread is running.
    me: usize,
    actors: usize,
    words: Vec<word::State>,
    cells: usize,
    queues: wait::Queues,
    policy: Policy,
    now: u64,
    /// What [`wait::until_counted_down`] still waits for.
    countdown: usize,
    steps_left: u64,
    epilogue: Option<Body>,
}

thread_local! {
    // Engines run all their threads on one thread of the host's.
    static MACHINE: RefCell<Machine> = RefCell::default();
    static ENGINE: RefCell<Option<Rc<dyn Engine>>> = const { RefCell::new(None) };
    static OBSERVER: RefCell<Option<Rc<dyn Observer>>> = const { RefCell::new(None) };
    static TALLY: RefCell<Tally> = RefCell::default();
}

/// Looks at the machine. No other task may run meanwhile.
fn with<R>(f: impl FnOnce(&mut Machine) -> R) -> R {
    MACHINE.with_borrow_mut(f)
}

/// The engine, for a call in which no other task runs.
fn engine() -> Rc<dyn Engine> {
    ENGINE.with_borrow(|engine| engine.clone().expect("no execution is running"))
}

/// Makes a call, given the caller's CPU, in which other tasks may run.
fn yielding<R>(f: impl FnOnce(&dyn Engine, usize) -> R) -> R {
    let (me, cpu) = with(|m| (m.me, m.task().cpu));
    let result = f(&*engine(), cpu);
    with(|m| m.me = me);
    result
}

fn observe(f: impl FnOnce(&dyn Observer)) {
    if let Some(observer) = OBSERVER.with_borrow(Clone::clone) {
        f(&*observer);
    }
}

impl Machine {
    fn task(&mut self) -> &mut sched::Task {
        &mut self.tasks[self.me]
    }

    fn cpu(&mut self) -> &mut cpu::Cpu {
        &mut self.cpus[self.tasks[self.me].cpu]
    }

    fn spend_step(&mut self) {
        self.steps_left = self.steps_left.checked_sub(1).expect("G3, G4: livelock");
    }

    fn new_actor(&mut self) -> usize {
        self.actors += 1;
        self.actors - 1
    }
}

/// Runs the executions that `search` chooses, each set up by `cast`. A failure ends the process.
pub(crate) fn explore(search: Search, cast: impl Fn() + Send + Sync + 'static) -> Tally {
    search.run(move |engine| {
        trace::clear();
        TALLY.with_borrow_mut(|tally| tally.executions += 1);
        ENGINE.set(Some(engine));
        OBSERVER.take();
        MACHINE.take();
        with(|m| m.now = clock::START_NS);
        allow_steps(20_000);
        wait::make_queues();
        cast();
        sched::start();
    });
    TALLY.take()
}

/// Adds a task.
pub(crate) fn add_task(kind: sched::Kind, body: impl FnOnce() + 'static) {
    with(|m| {
        let actor = m.new_actor();
        m.tasks.push(sched::Task::new(kind, actor, Box::new(body)));
    });
}

/// Adds a softirq or an interrupt, on a CPU that has a task. It runs once.
pub(crate) fn add_handler(cpu: usize, ctx: Context, body: impl FnOnce() + 'static) {
    with(|m| {
        let (actor, body) = (m.new_actor(), Box::new(body));
        m.cpus[cpu].pending.push(cpu::Handler { ctx, actor, body });
    });
}

/// Sets what runs when every actor has finished.
pub(crate) fn set_epilogue(body: impl FnOnce() + 'static) {
    with(|m| m.epilogue = Some(Box::new(body)));
}

pub(crate) fn set_observer(observer: Rc<dyn Observer>) {
    OBSERVER.set(Some(observer));
}

pub(crate) fn clear_observer() {
    OBSERVER.take();
}

pub(crate) fn set_policy(policy: Policy) {
    with(|m| m.policy = policy);
}

pub(crate) fn policy() -> Policy {
    with(|m| m.policy)
}

/// Sets the number of steps after which the execution fails as a livelock.
pub(crate) fn allow_steps(steps: u64) {
    with(|m| m.steps_left = steps);
}

#[allow(dead_code, reason = "it is for the switches of the mutated copy")]
pub(crate) fn steps_left() -> u64 {
    with(|m| m.steps_left)
}

/// The actor that is running.
pub(crate) fn actor() -> usize {
    with(|m| m.task().frame.actor)
}

pub(crate) fn wait_ends() {
    observe(|observer| observer.wait_ends());
}

pub(crate) fn count(event: Event) {
    TALLY.with_borrow_mut(|tally| tally.events[event.0 as usize] += 1);
    observe(|observer| observer.counted(event));
}
