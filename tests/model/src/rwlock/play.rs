// SPDX-License-Identifier: GPL-2.0

//! Plays a cast on the machine.

use super::cast::{self, Cast, Runs, Section};
use super::lock::{Lock, Read};
use super::referee::Referee;
use crate::algorithm::map::Context;
use crate::bindings as c;
use crate::engine::Search;
use crate::machine::sched::{self, Kind};
use crate::machine::word::Data;
use crate::machine::{self, cpu, wait, Tally};
use crate::runner::Run;
use std::rc::Rc;
use std::sync::Arc;

/// A note about a lock that is none of ours.
const OTHER_NOTE: usize = 0x41;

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
    let lock = Lock::new(cast.map, cast.language);
    lock.restore(&cast.words);
    let few_notes = cast.notes + cast::MAX_NESTING > c::PSRW_MAX_NOTES as usize;
    let referee = Rc::new(Referee::new(cast.map, lock.raw().uc.id(), few_notes));
    let play = Rc::new(Play {
        lock,
        data: Data::new(),
        referee: referee.clone(),
        is_freed: cast.freed,
    });
    machine::set_observer(referee);
    machine::set_policy(cast.policy);
    cpu::each_notes(|notes| {
        notes.count = cast.notes;
        notes.note.fill(OTHER_NOTE);
    });

    for (at, &(runs, _)) in cast.actors.iter().enumerate() {
        let (play, cast) = (play.clone(), cast.clone());
        let body = move || play.script(&cast.actors[at].1);
        match runs {
            Runs::Task(kind) => machine::add_task(kind, body),
            Runs::Handler { cpu, ctx } => machine::add_handler(cpu, ctx, body),
        }
    }

    if cast.freed {
        let (play, cpu) = (play.clone(), cast.cpus);
        wait::set_countdown(cast.actors.iter().filter(|it| !it.1.is_empty()).count());
        machine::add_task(
            Kind {
                cpu,
                ..Kind::default()
            },
            move || {
                wait::until_counted_down();
                play.section(&cast::write(), false);
                play.lock.free();
            },
        );
    }

    let count = cast.notes;
    machine::set_epilogue(move || {
        cpu::each_notes(|notes| {
            let left = &notes.note[..notes.count];
            assert_eq!(left, &[OTHER_NOTE; c::PSRW_MAX_NOTES as usize][..count]);
        });
        if !play.is_freed {
            machine::clear_observer();
            play.lock.assert_idle();
        }
    });
}

impl Play {
    fn script(&self, script: &[Section]) {
        for (at, section) in script.iter().enumerate() {
            if section.delayed {
                wait::linger();
            }
            let is_last = self.is_freed && at + 1 == script.len();
            cpu::masked(section.mask, || self.section(section, is_last));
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

        referee.calls(section.write, ctx, section.wait);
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
        if section.long {
            wait::linger();
        }
        // The unlock's first step could come too late: the referee is told before it.
        sched::step();
        self.data.touch(write);
    }
}
