// SPDX-License-Identifier: GPL-2.0

//! The scheduler: who has each CPU, and what happens when nobody can go on.

use super::wait::{self, Frame};
use super::{cpu, engine, trace, with, yielding, Body, Machine};
use crate::algorithm::map::Context;
use crate::algorithm::platform::Key;
use crate::algorithm::wait::Wait;
use crate::engine::Upset;

/// A signal that may come at any time while a task sleeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Signal {
    Ordinary,
    Fatal,
}

/// What the scheduler knows of a task.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kind {
    pub(crate) cpu: usize,
    /// `SCHED_FIFO`: it preempts other tasks at once, and nobody preempts it.
    pub(crate) realtime: bool,
    pub(crate) signal: Option<Signal>,
}

impl Kind {
    /// An ordinary task on `cpu`, which gets no signal.
    pub(crate) fn on(cpu: usize) -> Self {
        Self {
            cpu,
            realtime: false,
            signal: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Ready,
    /// It polls words that nobody has changed.
    Spinning,
    Asleep,
    /// It goes on only when nobody else can.
    Lingering,
    /// It keeps its CPU, and goes on only when all others have finished.
    Stopped,
    CountingDown,
    Done,
}

pub(super) struct Task {
    pub(super) cpu: usize,
    realtime: bool,
    signal: Option<Signal>,
    pub(super) state: State,
    pub(super) frame: Frame,
    /// The waitqueue that it is on.
    pub(super) queued: Option<(Key, Wait)>,
    /// The steps that were left when it got there.
    pub(super) queued_at: u64,
    pub(super) signalled: bool,
    /// Its number as an actor, once a signal has ended a sleep.
    pub(super) gave_up: Option<usize>,
    /// A handler is to land on it before it goes on spinning.
    must_interrupt: bool,
    parked: bool,
    body: Option<Body>,
}

impl Task {
    pub(super) fn new(kind: Kind, actor: usize, body: Body) -> Self {
        Self {
            cpu: kind.cpu,
            realtime: kind.realtime,
            signal: kind.signal,
            state: State::Ready,
            frame: Frame::new(actor),
            queued: None,
            queued_at: 0,
            signalled: false,
            gave_up: None,
            must_interrupt: false,
            parked: false,
            body: Some(body),
        }
    }

    /// Whether a signal can come that would end `wait`.
    pub(super) fn heeds_signal(&self, wait: Wait) -> bool {
        matches!(
            (wait, self.signal),
            (Wait::Interruptible, Some(_)) | (Wait::Killable, Some(Signal::Fatal))
        )
    }

    fn can_be_signalled(&self) -> bool {
        self.state == State::Asleep && self.queued.is_some_and(|(_, wait)| self.heeds_signal(wait))
    }
}

impl Machine {
    fn can_run(&self, task: usize) -> bool {
        let Task { cpu, state, .. } = self.tasks[task];
        state == State::Ready && self.cpus[cpu].current == Some(task)
    }

    /// The tasks that wait for `cpu`, if they are of the highest class that does.
    fn rivals(&self, cpu: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        let ready = (0..self.tasks.len()).filter(move |&at| {
            let task = &self.tasks[at];
            task.cpu == cpu && task.state == State::Ready && self.cpus[cpu].current != Some(at)
        });
        let realtime = ready.clone().any(|at| self.tasks[at].realtime);
        ready.filter(move |&at| self.tasks[at].realtime == realtime)
    }

    /// Hands `cpu` to a task that waits for it, or to none.
    fn switch(&mut self, cpu: usize) {
        let count = self.rivals(cpu).count();
        let at = if count > 0 { engine().pick(count) } else { 0 };
        let next = self.rivals(cpu).nth(at);
        self.cpus[cpu].current = next;
    }

    /// Makes preemptible spinners ask the scheduler again.
    pub(super) fn rouse_spinners(&mut self) {
        for (at, task) in self.tasks.iter_mut().enumerate() {
            let cpu = &self.cpus[task.cpu];
            if cpu.current != Some(at) || cpu.masks.context() == Context::Preemptible {
                task.frame.idle_polls = 0;
                if task.state == State::Spinning {
                    task.state = State::Ready;
                }
            }
        }
    }

    /// Fills the idle CPUs, and unparks whoever can run. Returns whether anybody can.
    pub(super) fn dispatch(&mut self) -> bool {
        let mut anybody = false;
        for at in 0..self.tasks.len() {
            let Task { cpu, state, .. } = self.tasks[at];
            if state == State::Ready && self.cpus[cpu].current.is_none() {
                self.switch(cpu);
            }
        }
        for at in 0..self.tasks.len() {
            if self.can_run(at) {
                anybody = true;
                if std::mem::take(&mut self.tasks[at].parked) {
                    engine().unpark(at);
                }
            }
        }
        anybody
    }

    /// Lets time pass until somebody can run: a long hold ends, a time limit runs out, or a signal
    /// or a handler comes.
    fn end_stall(&mut self) {
        while !self.dispatch() {
            let is_over = |task: &Task| matches!(task.state, State::Stopped | State::Done);
            let mut moves = Vec::new();
            for (at, task) in self.tasks.iter().enumerate() {
                let (cpu, spins) = (&self.cpus[task.cpu], task.state == State::Spinning);
                if spins && cpu.current == Some(at) && cpu.unmasked().next().is_some() {
                    moves.push((at, true));
                }
                if task.state == State::Lingering
                    || task.can_be_signalled()
                    || (spins && task.frame.limit.is_some())
                    || (task.state == State::Stopped && self.tasks.iter().all(is_over))
                {
                    moves.push((at, false));
                }
            }
            let states = || Vec::from_iter(self.tasks.iter().map(|it| (it.frame.actor, it.state)));
            assert!(
                !moves.is_empty(),
                "G5, G6, G10: deadlock among {:?}",
                states()
            );

            let (at, interrupts) = moves[engine().pick(moves.len())];
            let task = &mut self.tasks[at];
            task.signalled |= task.state == State::Asleep;
            task.must_interrupt = interrupts;
            if task.state == State::Spinning && !interrupts {
                task.frame.run_out = task.frame.limit;
            }
            task.state = State::Ready;
            self.rouse_spinners_for(at);
        }
    }

    /// Tells spinners that `task` now wants its CPU, unless it has it.
    fn rouse_spinners_for(&mut self, task: usize) {
        if self.cpus[self.tasks[task].cpu].current != Some(task) {
            self.rouse_spinners();
        }
    }
}

/// Blocks until the caller is ready and has its CPU.
fn wait_for_cpu() {
    loop {
        let parks = with(|m| {
            m.end_stall();
            m.task().parked = !m.can_run(m.me);
            m.task().parked.then_some(m.me)
        });
        let Some(me) = parks else { return };
        yielding(|engine, _| engine.park(me));
    }
}

/// Blocks in `state` until another task ends it. Only a preemptible task gives its CPU up, and a
/// real-time one not to spin.
pub(super) fn block(state: State) {
    with(|m| {
        m.task().state = state;
        let spins = state == State::Spinning;
        let keeps_cpu = state == State::Stopped || (spins && m.task().realtime);
        if m.cpu().masks.context() == Context::Preemptible && !keeps_cpu {
            m.cpu().current = None;
            if !spins {
                m.rouse_spinners();
            }
        }
    });
    wait_for_cpu();
    if with(|m| std::mem::take(&mut m.task().must_interrupt)) {
        cpu::interrupt();
    }
}

pub(crate) fn is_realtime() -> bool {
    with(|m| m.task().realtime)
}

/// Whether another task should have this CPU.
pub(crate) fn is_cpu_wanted() -> bool {
    with(|m| !m.task().realtime && m.rivals(m.tasks[m.me].cpu).next().is_some())
}

pub(super) fn maybe_preempt() {
    let preempted = with(|m| {
        let cpu = m.task().cpu;
        if m.task().realtime || m.cpu().masks.context() != Context::Preemptible {
            return false;
        }
        let Some(rival) = m.rivals(cpu).next() else {
            return false;
        };
        let preempted = m.tasks[rival].realtime || engine().chance(Upset::Preemption);
        if preempted {
            m.switch(cpu);
            m.rouse_spinners();
        }
        preempted
    });
    if preempted {
        trace::note("is preempted");
        wait_for_cpu();
    }
}

/// The point before an access to shared memory, at which anything may happen.
pub(crate) fn step() {
    cpu::window();
    let has_company = with(|m| {
        m.spend_step();
        let mut has_company = false;
        for at in 0..m.tasks.len() {
            if m.tasks[at].can_be_signalled() && engine().chance(Upset::Signal) {
                m.tasks[at].signalled = true;
                wait::wake(m, at);
            }
            has_company |= at != m.me && m.can_run(at);
        }
        has_company
    });
    if has_company && engine().chance(Upset::Switch) {
        yielding(|engine, _| engine.switch());
    }
}

/// A name for the current task, which is not zero.
pub(crate) fn current_task() -> usize {
    with(|m| m.me + 1)
}

/// Whether the task called `name` has its CPU.
pub(crate) fn is_running(name: usize) -> bool {
    with(|m| {
        m.cpus
            .iter()
            .any(|cpu| cpu.current.map(|at| at + 1) == Some(name))
    })
}

pub(super) fn start() {
    with(Machine::dispatch);
    engine().publish();
    for task in 0..with(|m| m.tasks.len()) {
        engine().spawn(task, run);
    }
}

/// Whether the caller is the only task left on `cpu`, or for `None` on any.
fn is_last(cpu: Option<usize>) -> bool {
    with(|m| {
        let alive = m.tasks.iter().filter(|it| it.state != State::Done);
        let here = alive.filter(|it| cpu.is_none_or(|cpu| it.cpu == cpu));
        here.count() == 1
    })
}

/// Handlers that have not landed yet do so before their CPU goes idle for good.
fn land_last_handlers() {
    while is_last(Some(cpu::number())) && cpu::interrupt() {}
}

/// Gives up this CPU, and goes on once the caller has `cpu`. This orders nothing.
pub(super) fn move_to(cpu: usize) {
    land_last_handlers();
    with(|m| {
        m.cpu().current = None;
        m.task().cpu = cpu;
        m.rouse_spinners();
    });
    wait_for_cpu();
    trace::note("has migrated");
}

fn run(task: usize) {
    let body = with(|m| {
        m.me = task;
        m.task().body.take().expect("a task runs once")
    });
    wait_for_cpu();
    body();
    assert_eq!(
        cpu::masks(),
        cpu::Masks::default(),
        "G8: a task ends masked"
    );

    land_last_handlers();

    if is_last(None) {
        yielding(|engine, cpu| engine.join(task, cpu));
        if let Some(epilogue) = with(|m| m.epilogue.take()) {
            epilogue();
        }
        return;
    }
    with(|m| {
        m.task().state = State::Done;
        m.cpu().current = None;
        m.rouse_spinners();
        m.end_stall();
    });
}

/// Whether a signal has ended a sleep of the task that is `actor`.
pub(crate) fn has_given_up(actor: usize) -> bool {
    with(|m| m.tasks.iter().any(|task| task.gave_up == Some(actor)))
}

/// Resets [`has_given_up`] for the running actor.
pub(crate) fn forget_giving_up() {
    let actor = super::actor();
    with(|m| m.task().gave_up.take_if(|&mut other| other == actor));
}
