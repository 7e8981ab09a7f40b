// SPDX-License-Identifier: GPL-2.0

//! A cast: who does what to the lock, and on which CPU.

use super::lock::Language;
use super::{CONTEXTS, P};
use crate::algorithm::map::{Context, Map};
use crate::algorithm::wait::Wait;
use crate::algorithm::waiter::SHORT_NS;
use crate::machine::sched::{Kind, Signal};
use crate::machine::wait::Absence;
use crate::machine::Policy;
use std::fmt;

/// The most read sections that one CPU can be in: one for each context.
pub(super) const MAX_NESTING: usize = CONTEXTS.len();

/// How long something takes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Span {
    /// Until nobody else can go on, which may be before or after any deadline.
    Long,
    Nanoseconds(u64),
}

/// A lock call, and all up to its unlock.
#[derive(Clone, Debug)]
pub(crate) struct Section {
    pub(super) write: bool,
    /// A reader's context, also after a downgrade. `None` is that of `psread_lock_any()`.
    pub(super) ctx: Option<Context>,
    /// What the caller masks around it.
    pub(super) mask: Context,
    pub(super) wait: Wait,
    pub(super) delay: Option<Span>,
    pub(super) hold: Option<Span>,
    /// What befalls it whenever it waits with its caller's masks.
    pub(super) absence: Option<Absence>,
    /// What takes the place of that after the first time.
    pub(super) later_absence: Option<Absence>,
    /// The most nanoseconds for which it may wait while nobody is inside.
    pub(super) most_idle_ns: u64,
    /// The most times that each other actor may pass it.
    pub(super) most_passes: usize,
    /// A trylock that must succeed.
    pub(super) must_win: bool,
    /// It keeps its CPU while it is inside for long.
    pub(super) spins: bool,
    pub(super) downgrades: bool,
    /// The CPU that a preemptible reader moves to while it is inside.
    pub(super) migrates: Option<usize>,
    /// The actor drops the per-CPU lock afterwards.
    pub(super) drops: bool,
    pub(super) inner: Option<Box<Section>>,
}

/// A read in `ctx`.
pub(crate) fn read(ctx: Context) -> Section {
    Section {
        write: false,
        ctx: Some(ctx),
        mask: ctx,
        wait: Wait::Forever,
        delay: None,
        hold: None,
        absence: None,
        later_absence: None,
        most_idle_ns: u64::MAX,
        most_passes: usize::MAX,
        must_win: false,
        spins: false,
        downgrades: false,
        migrates: None,
        drops: false,
        inner: None,
    }
}

/// A read through `psread_lock_any()`.
pub(crate) fn read_any() -> Section {
    Section {
        ctx: None,
        ..read(P)
    }
}

pub(crate) fn write() -> Section {
    Section {
        write: true,
        ..read(P)
    }
}

impl Section {
    pub(crate) fn is_masked(&self) -> bool {
        self.mask > P
    }

    /// Whether a task may sleep in this call.
    pub(crate) fn may_sleep(&self, map: Map) -> bool {
        let ctx = if self.write {
            Some(map.writer())
        } else {
            self.ctx
        };
        ctx == Some(P) && !self.is_masked()
    }

    pub(crate) fn waiting(self, wait: Wait) -> Self {
        Self { wait, ..self }
    }

    pub(crate) fn trying(self) -> Self {
        self.waiting(Wait::Never)
    }

    pub(crate) fn interruptible(self) -> Self {
        self.waiting(Wait::Interruptible)
    }

    pub(crate) fn masked(self, mask: Context) -> Self {
        Self { mask, ..self }
    }

    /// It begins only when nobody else can go on.
    pub(crate) fn delayed(self) -> Self {
        Self {
            delay: Some(Span::Long),
            ..self
        }
    }

    /// It begins after so many nanoseconds.
    pub(crate) fn after(self, ns: u64) -> Self {
        Self {
            delay: Some(Span::Nanoseconds(ns)),
            ..self
        }
    }

    /// It ends only when nobody else can go on.
    pub(crate) fn long(self) -> Self {
        Self {
            hold: Some(Span::Long),
            ..self
        }
    }

    /// It stays inside for so many nanoseconds.
    pub(crate) fn lasting(self, ns: u64) -> Self {
        Self {
            hold: Some(Span::Nanoseconds(ns)),
            ..self
        }
    }

    pub(crate) fn spinning(self) -> Self {
        Self {
            spins: true,
            ..self
        }
    }

    /// It is kept off its CPU when it first waits, until all others have finished.
    pub(crate) fn stopping(self) -> Self {
        Self {
            absence: Some(Absence::ForGood),
            ..self
        }
    }

    /// It is kept off its CPU for so many nanoseconds, every time that it waits.
    pub(crate) fn absent_for(self, ns: u64) -> Self {
        Self {
            absence: Some(Absence::For(ns)),
            ..self
        }
    }

    /// The same, by a host that stops its virtual CPU.
    pub(crate) fn stolen_for(self, ns: u64) -> Self {
        Self {
            absence: Some(Absence::Stolen(ns)),
            ..self
        }
    }

    /// Its second absence lasts until all others have finished.
    pub(crate) fn then_stopping(self) -> Self {
        Self {
            later_absence: Some(Absence::ForGood),
            ..self
        }
    }

    /// It waits for no more than so many nanoseconds in which nobody is inside.
    pub(crate) fn held_up_at_most(self, most_idle_ns: u64) -> Self {
        Self {
            most_idle_ns,
            ..self
        }
    }

    /// From its first pause on, each other actor passes it with no more than so many later calls.
    pub(crate) fn passed_at_most(self, most_passes: usize) -> Self {
        Self {
            most_passes,
            ..self
        }
    }

    /// A trylock that must succeed.
    pub(crate) fn winning(self) -> Self {
        Self {
            must_win: true,
            ..self.trying()
        }
    }

    /// A write that goes on as a read in `ctx`.
    pub(crate) fn downgraded(self, ctx: Option<Context>) -> Self {
        Self {
            downgrades: true,
            ctx,
            mask: self.mask.max(ctx.unwrap_or(P)),
            ..self
        }
    }

    pub(crate) fn migrating(self, cpu: usize) -> Self {
        Self {
            migrates: Some(cpu),
            ..self
        }
    }

    pub(crate) fn then_dropped(self) -> Self {
        Self {
            drops: true,
            ..self
        }
    }

    /// A read with `inner` inside it.
    pub(crate) fn around(self, inner: Section) -> Self {
        Self {
            inner: Some(Box::new(inner)),
            ..self
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Runs {
    Task(Kind),
    Handler { cpu: usize, ctx: Context },
}

#[derive(Clone)]
pub(crate) struct Cast {
    pub(crate) map: Map,
    pub(crate) language: Language,
    pub(crate) policy: Policy,
    /// The notes that each CPU has about other locks.
    pub(crate) notes: usize,
    /// One more writer comes when all others have entered for the last time, and frees the lock.
    pub(crate) freed: bool,
    /// The most read sections that a writer may have to wait for.
    pub(crate) most_holds: u32,
    /// The steps that an execution may take, if it needs more than usual.
    pub(crate) most_steps: Option<u64>,
    /// The lock is a per-CPU lock.
    pub(super) per_cpu: bool,
    pub(super) actors: Vec<(Runs, Vec<Section>)>,
    pub(super) cpus: usize,
}

impl Cast {
    /// Nobody yet. Every wait will turn out long, and those that can will sleep.
    pub(crate) fn new(map: Map, language: Language) -> Self {
        Self {
            map,
            language,
            policy: Policy {
                need_resched: Some(true),
                haste: SHORT_NS,
                ..Policy::default()
            },
            notes: 0,
            freed: false,
            most_holds: u32::MAX,
            most_steps: None,
            per_cpu: false,
            actors: Vec::new(),
            cpus: 0,
        }
    }

    /// Adds a CPU with a task on it.
    pub(crate) fn cpu(mut self, script: impl Into<Vec<Section>>) -> Self {
        self.cpus += 1;
        self.task(script)
    }

    /// Adds a task to the last CPU.
    pub(crate) fn task(self, script: impl Into<Vec<Section>>) -> Self {
        self.task_of_kind(false, Some(Signal::Ordinary), script)
    }

    pub(crate) fn task_of_kind(
        mut self,
        realtime: bool,
        signal: Option<Signal>,
        script: impl Into<Vec<Section>>,
    ) -> Self {
        let kind = Kind {
            cpu: self.cpus - 1,
            realtime,
            signal,
        };
        self.actors.push((Runs::Task(kind), script.into()));
        self
    }

    /// Adds a softirq or an interrupt to the last CPU.
    pub(crate) fn handler(mut self, ctx: Context, script: impl Into<Vec<Section>>) -> Self {
        let cpu = self.cpus - 1;
        self.actors
            .push((Runs::Handler { cpu, ctx }, script.into()));
        self
    }

    /// Moves the cast to a per-CPU lock, whose writers are threads that may sleep and must wait.
    pub(crate) fn per_cpu(mut self) -> Self {
        for (runs, script) in &mut self.actors {
            script.retain(|section| !section.write || matches!(runs, Runs::Task(_)));
            for section in script.iter_mut().filter(|section| section.write) {
                (section.mask, section.ctx, section.downgrades) = (P, Some(P), false);
                if section.wait == Wait::Never {
                    section.wait = Wait::Forever;
                }
            }
        }
        Self {
            per_cpu: true,
            ..self
        }
    }

    /// Has half of the preemptible readers migrate. A real-time one could starve those it joins.
    pub(crate) fn roaming(mut self, seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        for (runs, script) in &mut self.actors {
            let may_roam = matches!(
                runs,
                Runs::Task(Kind {
                    realtime: false,
                    ..
                })
            );
            for section in script
                .iter_mut()
                .filter(|it| !it.write && it.ctx == Some(P))
            {
                section.migrates = (may_roam && rng.bool()).then(|| rng.usize(..self.cpus));
            }
        }
        self
    }

    /// Has a deadline come at once if it is no more than so many nanoseconds away.
    pub(crate) fn with_haste(mut self, haste: u64) -> Self {
        self.policy.haste = haste;
        self
    }

    pub(crate) fn freed(self) -> Self {
        Self {
            freed: true,
            ..self
        }
    }
}

impl fmt::Debug for Cast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            map,
            language,
            policy,
            notes,
            freed,
            ..
        } = self;
        let readers = Vec::from_iter(CONTEXTS.iter().filter(|&&ctx| map.reads_in(ctx)));
        writeln!(
            f,
            "{language:?}, writer {:?}, readers {readers:?}",
            map.writer()
        )?;
        write!(f, "{policy:?}, other notes: {notes}, freed: {freed}")?;
        for (actor, (runs, script)) in self.actors.iter().enumerate() {
            write!(f, "\nactor {actor}: {runs:?}")?;
            for section in script {
                write!(f, "\n    {section:?}")?;
            }
        }
        Ok(())
    }
}
