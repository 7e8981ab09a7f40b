// SPDX-License-Identifier: GPL-2.0

//! Plays a cast on the machine.

use super::cast::{self, Cast, Runs, Section, Span};
use super::lock::{Lock, Read};
use super::percpu::Percpu;
use super::referee::Referee;
use crate::algorithm::map::Context;
use crate::bindings as c;
use crate::engine::Search;
use crate::machine::sched::{self, Kind};
use crate::machine::word::Data;
use crate::machine::{self, cpu, rcu, wait, Tally};
use crate::runner::Run;
use std::rc::Rc;
use std::sync::Arc;

/// A note about a lock that is none of ours.
const OTHER_NOTE: usize = 0x40;

struct Play {
    lock: Lock,
    data: Data,
    referee: Rc<Referee>,
    is_freed: bool,
}

impl Cast {
    /// Runs the executions that `search` chooses, and holds each to every guarantee.
    pub(crate) fn check(&self, run: &Run, search: Search) -> Tally {
        let cast = Arc::new(self.clone());
        run.explore(search, self, move || set_up(&cast))
    }
}

fn set_up(cast: &Arc<Cast>) {
    let cpus = cast.per_cpu.then_some(cast.cpus);
    let lock = Lock::with_gate(cast.map, cast.language, cpus);
    let referee = Rc::new(Referee::new(cast, lock.raw()));
    let play = Rc::new(Play {
        lock,
        data: Data::new(),
        referee: referee.clone(),
        is_freed: cast.freed,
    });
    machine::set_observer(referee);
    machine::set_policy(cast.policy);
    cast.most_steps.into_iter().for_each(machine::allow_steps);
    cpu::each_notes(|notes| {
        notes.count = cast.notes;
        notes.lock.fill(OTHER_NOTE);
    });

    let cast_is_per_cpu = cast.per_cpu;
    for (at, &(runs, _)) in cast.actors.iter().enumerate() {
        let (play, cast) = (play.clone(), cast.clone());
        let body = move || play.script(&cast.actors[at].1);
        match runs {
            Runs::Task(kind) => add_task(cast_is_per_cpu, kind, body),
            Runs::Handler { cpu, ctx } => machine::add_handler(cpu, ctx, body),
        }
    }

    if cast.freed {
        let (play, cpu) = (play.clone(), cast.cpus);
        wait::set_countdown(cast.actors.iter().filter(|it| !it.1.is_empty()).count());
        add_task(cast.per_cpu, Kind::on(cpu), move || {
            wait::until_counted_down();
            play.section(&cast::write(), false);
            play.lock.percpu().inspect(Percpu::destroy);
            play.lock.free();
        });
    }

    if cast.per_cpu {
        let tasks = cast
            .actors
            .iter()
            .filter(|it| matches!(it.0, Runs::Task(_)));
        let users = tasks.count() + usize::from(cast.freed);
        rcu::start(cast.cpus + 1, cast.cpus, users);
    }

    let mut sections = cast.actors.iter().flat_map(|actor| &actor.1);
    let is_gone = cast.freed || sections.any(|section| section.drops);
    let count = cast.notes;
    machine::set_epilogue(move || {
        cpu::each_notes(|notes| {
            let left = &notes.lock[..notes.count];
            assert_eq!(left, &[OTHER_NOTE; c::PSRW_MAX_NOTES as usize][..count]);
        });
        if !is_gone {
            machine::clear_observer();
            play.lock.assert_idle();
        }
        play.lock.percpu().inspect(Percpu::release);
    });
}

/// Adds a task, which on a per-CPU lock is a user of RCU.
fn add_task(per_cpu: bool, kind: Kind, body: impl FnOnce() + 'static) {
    machine::add_task(kind, move || {
        body();
        per_cpu.then(rcu::user_ends);
    });
}

impl Span {
    fn pass(&self) {
        match *self {
            Self::Long => wait::linger(),
            Self::Nanoseconds(ns) => wait::linger_for(ns),
        }
    }
}

impl Play {
    fn script(&self, script: &[Section]) {
        for (at, section) in script.iter().enumerate() {
            section.delay.inspect(Span::pass);
            let is_last = self.is_freed && at + 1 == script.len();
            cpu::masked(section.mask, || self.section(section, is_last));
            if section.drops {
                self.lock.percpu().inspect(Percpu::drop_in_place);
                self.lock.free();
            }
        }
    }

    /// `is_last` tells whoever frees the lock that only an unlock is still to come.
    fn section(&self, section: &Section, is_last: bool) {
        let (lock, referee) = (&self.lock, &self.referee);
        let masked = cpu::masks().context().max(Context::NonPreemptible);
        let ctx = section.ctx.unwrap_or(lock.map.clamp(masked));
        let leave = || {
            if is_last {
                wait::count_down();
            }
            referee.leaves();
        };
        let end_read = |read: Read| {
            self.hold(section, false);
            if let Some(inner) = &section.inner {
                cpu::masked(inner.mask, || self.section(inner, false));
                self.hold(section, false);
            }
            leave();
            lock.end_read(read);
        };

        referee.calls(section, ctx);
        let won = if section.write {
            lock.write(section.wait).map(|write| {
                referee.enters();
                self.hold(section, true);
                if section.downgrades {
                    referee.downgrades();
                    let read = lock.downgrade(write, section.ctx);
                    referee.has_downgraded();
                    end_read(read);
                } else {
                    leave();
                    lock.end_write(write);
                }
            })
        } else {
            lock.read(section.ctx, section.wait).map(|read| {
                referee.enters();
                end_read(read);
            })
        };
        referee.returns();
        if won.is_none() && is_last {
            wait::count_down();
        }
    }

    fn hold(&self, section: &Section, write: bool) {
        self.data.touch(write);
        if let Some(cpu) = section.migrates {
            rcu::migrate(cpu);
        }
        if let Some(span) = section.hold {
            let mask = if section.spins {
                Context::NonPreemptible
            } else {
                Context::Preemptible
            };
            cpu::masked(mask, || span.pass());
        }
        // The unlock's first step could come too late: the referee is told before it.
        sched::step();
        self.data.touch(write);
    }
}
