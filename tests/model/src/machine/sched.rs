// SPDX-License-Identifier: GPL-2.0

//! The scheduler: who has each CPU, and what happens when nobody can go on.

use super::wait::{self, Absence, Frame};
use super::{clock, cpu, engine, observe, trace, with, yielding, Body, Machine};
use crate::algorithm::map::Context;
use crate::algorithm::platform::Key;
use crate::algorithm::wait::Wait;
use crate::algorithm::waiter::SHORT_NS;
use crate::engine::Upset;

/// A signal that may come at any time while a task waits.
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
    /// It goes on at its deadline, or if it has none when nobody else can.
    Lingering,
    /// It is kept from running until its deadline, or if it has none until all others have finished.
    Absent,
    CountingDown,
    Done,
}

pub(super) struct Task {
    /// Its own number, whatever has landed on it.
    actor: usize,
    pub(super) cpu: usize,
    realtime: bool,
    signal: Option<Signal>,
    pub(super) state: State,
    pub(super) frame: Frame,
    /// The waitqueue that it is on, and its place there.
    pub(super) queued: Option<(Key, (u64, u64))>,
    /// A signal is pending. It stays so until it has ended a call.
    pub(super) signalled: bool,
    /// It grows whenever the scheduler keeps the task from running.
    preemptions: usize,
    /// A handler is to land on it before it goes on spinning.
    must_interrupt: bool,
    parked: bool,
    body: Option<Body>,
}

impl Task {
    pub(super) fn new(kind: Kind, actor: usize, body: Body) -> Self {
        Self {
            actor,
            cpu: kind.cpu,
            realtime: kind.realtime,
            signal: kind.signal,
            state: State::Ready,
            frame: Frame::new(actor),
            queued: None,
            signalled: false,
            preemptions: 0,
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
        matches!(self.state, State::Asleep | State::Spinning)
            && !self.signalled
            && self.frame.heeds.is_some_and(|wait| self.heeds_signal(wait))
    }

    /// When it goes on, if it is blocked and nothing else happens.
    fn deadline(&self) -> Option<u64> {
        let is_timed = !matches!(self.state, State::Ready | State::CountingDown | State::Done);
        self.frame.deadline.filter(|_| is_timed)
    }
}

/// What may happen when nobody can go on.
#[derive(Clone, Copy)]
enum Move {
    Resume(usize),
    Signal(usize),
    Interrupt(usize),
    AdvanceTo(u64),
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
        for (at, task) in self.tasks.iter_mut().enumerate() {
            let wants_cpu = task.cpu == cpu && matches!(task.state, State::Ready | State::Spinning);
            task.preemptions += usize::from(wants_cpu && next.is_some_and(|next| next != at));
        }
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

    /// What may happen now that nobody can go on. Those whose time has come go first.
    fn moves(&self) -> Vec<Move> {
        let tasks = || self.tasks.iter().enumerate();
        let due = tasks().filter(|(_, task)| task.deadline().is_some_and(|time| time <= self.now));
        let mut moves = Vec::from_iter(due.map(|(at, _)| Move::Resume(at)));
        if !moves.is_empty() {
            return moves;
        }
        let is_over = |task: &Task| matches!(task.state, State::Absent | State::Done);
        for (at, task) in tasks() {
            let (cpu, spins) = (&self.cpus[task.cpu], task.state == State::Spinning);
            if spins && cpu.current == Some(at) && cpu.unmasked().next().is_some() {
                moves.push(Move::Interrupt(at));
            }
            if task.can_be_signalled() {
                moves.push(Move::Signal(at));
            }
            let may_resume = task.state == State::Lingering
                || (task.state == State::Absent && self.tasks.iter().all(is_over));
            if may_resume && task.deadline().is_none() {
                moves.push(Move::Resume(at));
            }
        }
        let earliest = self.tasks.iter().filter_map(Task::deadline).min();
        moves.extend(earliest.map(Move::AdvanceTo));
        moves
    }

    fn resume(&mut self, task: usize) {
        self.tasks[task].state = State::Ready;
        self.rouse_spinners_for(task);
    }

    fn signal(&mut self, task: usize) {
        self.tasks[task].signalled = true;
        self.resume(task);
    }

    /// Shows the new time to the spinners that watch the clock, ahead of those that waited for it.
    fn rouse_clock_watchers(&mut self) {
        for task in &mut self.tasks {
            let watches = task.state == State::Spinning && task.frame.read_clock_at.is_some();
            if watches && task.deadline().is_none_or(|time| time > self.now) {
                task.state = State::Ready;
            }
        }
    }

    /// Tells spinners that `task` now wants its CPU, unless it has it.
    fn rouse_spinners_for(&mut self, task: usize) {
        if self.cpus[self.tasks[task].cpu].current != Some(task) {
            self.rouse_spinners();
        }
    }
}

/// Goes on until somebody can run: a long hold ends, time passes, or a signal or a handler comes.
fn end_stall() {
    while !with(Machine::dispatch) {
        let moves = with(|m| m.moves());
        let states =
            |m: &mut Machine| Vec::from_iter(m.tasks.iter().map(|it| (it.frame.actor, it.state)));
        assert!(
            !moves.is_empty(),
            "G5, G6, G10: deadlock among {:?}",
            with(states)
        );
        match moves[engine().pick(moves.len())] {
            Move::Resume(at) => with(|m| m.resume(at)),
            Move::Signal(at) => with(|m| m.signal(at)),
            Move::Interrupt(at) => with(|m| {
                m.tasks[at].must_interrupt = true;
                m.resume(at);
            }),
            Move::AdvanceTo(time) => {
                clock::advance_to(time, true);
                with(Machine::rouse_clock_watchers);
            }
        }
    }
}

/// Blocks until the caller is ready and has its CPU.
fn wait_for_cpu() {
    loop {
        end_stall();
        let parks = with(|m| {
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
        let keeps_cpu = spins && m.task().realtime;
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

/// Blocks in `state` until `deadline`, which has nothing to do with what the actor has asked so far.
pub(super) fn block_until(state: State, deadline: Option<u64>) {
    with(|m| m.task().frame.deadline = deadline);
    block(state);
    with(|m| m.task().frame.deadline = None);
}

/// Keeps the caller from running, if there is an `absence`.
pub(super) fn be_absent(absence: Option<Absence>) {
    let deadline = match absence {
        None => return,
        Some(Absence::ForGood) => None,
        Some(Absence::For(ns) | Absence::Stolen(ns)) => Some(clock::peek() + ns),
    };
    with(|m| m.task().preemptions += usize::from(!matches!(absence, Some(Absence::Stolen(_)))));
    trace::note("is kept off its CPU");
    block_until(State::Absent, deadline);
}

/// Whether a task that wants this CPU gets it as soon as preemption is on. If so, one will.
pub(crate) fn promise_preemption() -> bool {
    with(|m| {
        m.task().frame.is_doomed = m.policy.preempts;
        m.policy.preempts
    })
}

/// Takes the CPU from one that has been promised so, for as long as it takes to switch tasks and back.
pub(super) fn keep_promise() {
    let is_preemptible = cpu::masks().context() == Context::Preemptible;
    if is_preemptible && with(|m| std::mem::take(&mut m.task().frame.is_doomed)) {
        observe(|observer| observer.is_preempted());
        let absence = with(|m| m.task().frame.absence.take());
        be_absent(absence.or(Some(Absence::For(SHORT_NS))));
        wait::catch_up();
    }
}

fn is_true_of(actor: usize, test: impl Fn(&Task) -> bool) -> bool {
    with(|m| m.tasks.iter().any(|task| task.actor == actor && test(task)))
}

pub(crate) fn is_asleep(actor: usize) -> bool {
    is_true_of(actor, |task| task.state == State::Asleep)
}

/// Whether `actor` has a signal pending.
pub(crate) fn is_signalled(actor: usize) -> bool {
    is_true_of(actor, |task| task.signalled)
}

/// Whether `actor` spins, and would go on at once if it saw a change.
pub(crate) fn is_polling(actor: usize) -> bool {
    with(|m| {
        m.tasks.iter().enumerate().any(|(at, task)| {
            let has_cpu = m.cpus[task.cpu].current.is_none_or(|other| other == at);
            task.frame.actor == actor && task.state == State::Spinning && has_cpu
        })
    })
}

pub(crate) fn preemptions() -> usize {
    with(|m| m.task().preemptions)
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
                m.signal(at);
                m.dispatch();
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
    });
    end_stall();
}

/// Takes the signal that is pending, and returns whether there was one that `wait` heeds.
pub(crate) fn take_signal(wait: Wait) -> bool {
    with(|m| m.task().heeds_signal(wait) && std::mem::take(&mut m.task().signalled))
}
