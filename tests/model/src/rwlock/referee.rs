// SPDX-License-Identifier: GPL-2.0

//! Holds every execution to the guarantees.
//!
//! Of the lock's insides it knows who is in the queue, and how far a sift has got.
//! [`Fairness`] judges the order of entries. The machine itself finds data races (G1), deadlocks
//! (G5, G6, G10) and use after free (G7).

use super::cast::{Cast, Section, MAX_NESTING};
use super::fairness::Fairness;
use super::{story, CONTEXTS, NP, P};
use crate::algorithm::map::{Context, Map};
use crate::algorithm::platform::Event;
use crate::algorithm::sift::{Need, Sift as SiftWord};
use crate::algorithm::uc::{MOVING, SIFTING};
use crate::algorithm::wait::Wait;
use crate::algorithm::waiter::SHORT_NS;
use crate::algorithm::RawLock;
use crate::bindings as c;
use crate::linux::Linux;
use crate::machine::cpu::{self, Masks};
use crate::machine::queue::{self, Spot};
use crate::machine::wait::{self, Absence};
use crate::machine::{self, sched, trace, word, Observer};
use std::cell::RefCell;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Entering,
    Inside,
    Downgrading,
    Leaving,
}

/// A section, from its lock call to the return of its unlock.
#[derive(Clone, Copy)]
struct User {
    actor: usize,
    write: bool,
    /// A reader's context.
    ctx: Context,
    wait: Wait,
    phase: Phase,
    masks: Masks,
    called_at: u64,
    /// It has waited long, or at the gate.
    has_met_gate: bool,
    has_queued: bool,
    /// A reader that a sift has counted as late.
    is_late: bool,
    absence: Option<Absence>,
    later_absence: Option<Absence>,
    /// For how much longer it may wait while nobody is inside.
    idle_ns_left: u64,
    /// A trylock that has no reason to fail, so far.
    must_win: bool,
    /// One that its cast expects to succeed, whatever happens.
    is_sure: bool,
    /// A writer of a per-CPU lock that has yet to come to the shared lock.
    at_gate: bool,
}

impl User {
    fn reads_below(&self, ctx: Context) -> bool {
        !self.write && self.phase == Phase::Inside && self.ctx < ctx
    }
}

struct Sift {
    began_at: u64,
    /// For each context, when a writer shut it out.
    shut_at: [Option<u64>; CONTEXTS.len()],
}

#[derive(Default)]
struct State {
    now: u64,
    users: Vec<User>,
    sift: Option<Sift>,
    sifts: u32,
}

pub(super) struct Referee {
    map: Map,
    uc: word::Id,
    sift: word::Id,
    /// A CPU may run out of notes. A writer then waits for its late readers sooner.
    few_notes: bool,
    per_cpu: bool,
    state: RefCell<State>,
    fairness: RefCell<Fairness>,
}

impl Referee {
    pub(super) fn new(cast: &Cast, lock: &RawLock<Linux>) -> Self {
        Self {
            map: cast.map,
            uc: lock.uc.id(),
            sift: lock.sift.id(),
            few_notes: cast.notes + MAX_NESTING > c::PSRW_MAX_NOTES as usize,
            per_cpu: cast.per_cpu,
            state: RefCell::default(),
            fairness: Fairness::new(cast, lock).into(),
        }
    }

    /// Gives `f` the running actor's innermost section, taken out of the others.
    fn with(&self, f: impl FnOnce(&mut User, &mut State)) {
        let (state, actor) = (&mut *self.state.borrow_mut(), machine::actor());
        let Some(at) = state.users.iter().rposition(|user| user.actor == actor) else {
            return;
        };
        state.now += 1;
        let mut me = state.users.remove(at);
        f(&mut me, state);
        state.users.insert(at, me);
    }

    pub(super) fn calls(&self, section: &Section, ctx: Context) {
        let Section { write, wait, .. } = *section;
        trace::note(if write {
            "calls to write"
        } else {
            "calls to read"
        });
        wait::forget_polls();
        let state = &mut *self.state.borrow_mut();
        // A reader that has waited leaves a flag in the lock until it has entered.
        let conflicts = |user: &User| write || user.write || user.has_met_gate;
        // A lower reader keeps any writer at a lower stage.
        let is_shielded = !write && state.users.iter().any(|user| user.reads_below(ctx));
        let must_win = is_shielded || !state.users.iter().any(conflicts);
        for user in state.users.iter_mut().filter(|user| write || user.write) {
            user.must_win = false;
        }
        state.now += 1;
        self.fairness.borrow_mut().calls(section, ctx);
        state.users.push(User {
            actor: machine::actor(),
            write,
            ctx,
            wait,
            phase: Phase::Entering,
            masks: cpu::masks(),
            called_at: state.now,
            has_met_gate: false,
            has_queued: false,
            is_late: false,
            absence: section.absence,
            later_absence: section.later_absence,
            idle_ns_left: section.most_idle_ns,
            must_win,
            is_sure: section.must_win,
            at_gate: write && self.per_cpu,
        });
    }

    pub(super) fn enters(&self) {
        story::tell('+');
        self.with(|me, state| {
            (me.phase, me.has_met_gate) = (Phase::Inside, false);
            self.fairness.borrow_mut().enters();
            for other in &state.users {
                let excludes = match other.phase {
                    Phase::Inside => me.write || other.write,
                    phase => me.write && phase == Phase::Downgrading,
                };
                assert!(!excludes, "G1: actor {} is inside", other.actor);
            }
            if me.write {
                self.writer_enters(me);
            } else if let Some(Sift { shut_at, .. }) = state.sift {
                let is_shut = shut_at[me.ctx as usize].is_some_and(|at| at < me.called_at);
                assert!(
                    !is_shut,
                    "G3: a reader has passed the writer that shut it out"
                );
            }
        });
    }

    fn writer_enters(&self, me: &User) {
        let (masks, top) = (cpu::masks(), self.map.top());
        assert_eq!(
            masks.context(),
            top.max(me.masks.context()),
            "G2, G5: a writer's masks"
        );
        assert!(
            top == P || masks.preempt > 0,
            "a writer leaves preemption on"
        );
    }

    pub(super) fn downgrades(&self) {
        self.with(|me, _| me.phase = Phase::Downgrading);
    }

    pub(super) fn has_downgraded(&self) {
        self.with(|me, _| (me.phase, me.write) = (Phase::Inside, false));
    }

    pub(super) fn leaves(&self) {
        story::tell('-');
        wait::forget_polls();
        self.with(|me, state| {
            me.phase = Phase::Leaving;
            // It may have been their shield.
            if state.users.iter().any(|user| user.write) {
                state
                    .users
                    .iter_mut()
                    .for_each(|user| user.must_win = false);
            }
        });
    }

    /// The unlock has returned, or the lock call has failed.
    pub(super) fn returns(&self) {
        self.with(|me, _| {
            assert_eq!(cpu::masks(), me.masks, "G8: the masks have changed");
            if me.phase == Phase::Leaving {
                return;
            }
            story::tell('!');
            assert!(
                !me.is_sure,
                "G10: a trylock fails, though nobody holds the lock"
            );
            let may_fail = match me.wait {
                Wait::Never => !me.must_win,
                wait => sched::take_signal(wait),
            };
            assert!(may_fail, "G5: a call has failed for no reason");
        });
        self.fairness.borrow_mut().returns();
        let (users, actor) = (&mut self.state.borrow_mut().users, machine::actor());
        let at = users.iter().rposition(|user| user.actor == actor);
        users.remove(at.expect("it has called"));
    }

    /// A writer that waits for readers may wait only for those that it has shut out, or that were
    /// there before the sift. Those are finitely many, which is G3.
    fn writer_waits(&self, state: &State, stage: Context, has_shut: bool) {
        let Some(sift) = &state.sift else { return };
        let is_due = |user: &User| match sift.shut_at[user.ctx as usize] {
            // A reader that is late in one sift may have given its note to another.
            _ if stage == P => !user.is_late || state.sifts > 1,
            shut_at => shut_at.is_some_and(|at| user.called_at < at),
        };
        let is_reason = |user: &User| match user.write && user.phase != Phase::Downgrading {
            // It may be the other writer's turn, or that one may be taking the lock.
            true => !has_shut,
            false => is_due(user) || user.called_at < sift.began_at || self.few_notes,
        };
        assert!(
            state.users.iter().any(is_reason),
            "G3: a writer waits for readers that it still admits"
        );
    }

    /// Whether a writer is moving the count to or from the sift, which takes it a few steps.
    fn is_count_moving(&self) -> bool {
        let uc = word::peek(self.uc) as u32;
        uc & MOVING != 0
            || (uc & SIFTING != 0 && SiftWord(word::peek(self.sift)).need() == Need::Moment)
    }

    /// Whether the running actor's wait will be over soon, whatever the holders do.
    fn is_short(&self, limit: Option<u64>) -> bool {
        queue::spot() == Spot::Behind
            || limit.is_some_and(|ns| ns <= SHORT_NS)
            || self.is_count_moving()
    }

    /// Holds the masks of one that waits to G2, G5 and G9.
    fn check_masks(&self, me: &User, state: &State, is_short: bool) {
        let (masked, came) = (cpu::masks().context(), me.masks.context());
        let allowed = match (is_short, me.write) {
            (true, true) => came.max(self.map.queue_context()),
            (true, false) => came.max(NP),
            (false, _) => came,
        };
        let stage = SiftWord(word::peek(self.sift)).stage();
        if masked > allowed {
            assert!(me.write && masked == stage, "G2, G9: a wait in {masked:?}");
        }
        if me.write && !is_short {
            self.writer_waits(state, stage, masked > allowed);
        }

        // What a caller has masked beyond its context is its own affair.
        let level = match me.write {
            true if masked == came => masked.min(self.map.writer()),
            _ => masked.min(if me.write { masked } else { me.ctx }),
        };
        assert!(
            is_short || !state.users.iter().any(|user| user.reads_below(level)),
            "G2, G5: a wait in {level:?} for a lower reader"
        );
    }
}

impl Observer for Referee {
    fn changed(&self, word: word::Id, old: u64, new: u64) {
        self.fairness.borrow_mut().changed(word, old, new);
        let sifts = |uc: u64| uc & u64::from(SIFTING) != 0;
        self.with(|_, state| {
            if word == self.uc && sifts(old) != sifts(new) {
                state.sifts += u32::from(sifts(new));
                state.sift = sifts(new).then_some(Sift {
                    began_at: state.now,
                    shut_at: Default::default(),
                });
                // A writer that gives up reopens the lock, but a trylock may look at the wrong moment.
                for user in &mut state.users {
                    user.must_win &= sifts(new);
                }
            }
            let stage = SiftWord(new).stage();
            // One that gives up lets all in again.
            if word == self.sift && stage == P && self.is_count_moving() && new != 0 {
                state
                    .sift
                    .iter_mut()
                    .for_each(|sift| sift.shut_at.fill(None));
            }
            if word == self.sift && stage > P {
                assert!(self.map.reads_in(stage), "G2: a stage outside the map");
                let sift = state.sift.as_mut().expect("a stage without a sift");
                if sift.shut_at[stage as usize].is_none() {
                    assert!(cpu::masks().context() >= stage, "G5: a stage is not masked");
                }
                for shut_at in &mut sift.shut_at[..=stage as usize] {
                    shut_at.get_or_insert(state.now);
                }
            }
        });
    }

    fn is_preempted(&self) {
        self.with(|me, _| me.absence.into_iter().for_each(wait::keep_away));
    }

    fn reads_clock(&self) {
        self.fairness.borrow_mut().reads_clock();
    }

    fn time_passes(&self, ns: u64, is_quiet: bool) {
        self.fairness.borrow_mut().time_passes(ns, is_quiet);
        let users = &mut self.state.borrow_mut().users;
        if is_quiet && users.iter().all(|user| user.phase == Phase::Entering) {
            for user in users {
                let left = user.idle_ns_left.checked_sub(ns);
                assert!(
                    left.is_some(),
                    "G10: actor {} is held up for too long",
                    user.actor
                );
                user.idle_ns_left = left.unwrap_or(0);
            }
        }
    }

    fn counted(&self, event: Event) {
        story::tell_event(event);
        self.fairness.borrow_mut().counted(event);
        self.with(|me, _| {
            me.has_met_gate |= matches!(
                event,
                Event::READ_PARKED | Event::WRITE_QUEUED | Event::GATE_WAIT
            );
            me.is_late |= event == Event::READ_LATE;
        });
    }

    fn waits(&self, limit: Option<u64>) {
        self.with(|me, state| {
            let may_wait = me.phase == Phase::Entering && me.wait != Wait::Never;
            assert!(may_wait, "a trylock, an unlock or a downgrade waits");
            if me.at_gate {
                return assert_eq!(cpu::masks(), me.masks, "G2: a writer masks at the gate");
            }
            let (is_short, spot) = (self.is_short(limit), queue::spot());
            self.check_masks(me, state, is_short);
            assert!(
                is_short || spot == Spot::Outside,
                "G9: a long wait holds up the queue"
            );
            let heeds = matches!(me.wait, Wait::Interruptible | Wait::Killable);
            assert!(
                is_short || !heeds || wait::heeds(me.wait),
                "G6: a wait is deaf to signals"
            );
            if spot == Spot::Behind && !me.has_queued {
                story::tell('q');
            }
            me.has_queued = spot == Spot::Behind;

            let has_own_masks = cpu::masks() == me.masks;
            let is_at_stage = me.write && SiftWord(word::peek(self.sift)).stage() > P;
            self.fairness
                .borrow_mut()
                .waits(has_own_masks && !is_short && !is_at_stage);
            // A reader that keeps its CPU is counted, and so is as good as a holder.
            if has_own_masks && (me.write || me.masks.context() == P) {
                me.absence.into_iter().for_each(wait::keep_away);
                me.absence = me.later_absence.or(me.absence);
            }
        });
    }

    fn wait_ends(&self) {
        self.with(|me, _| me.at_gate = false);
    }

    fn unmasked(&self) {
        self.with(|me, _| {
            assert!(
                cpu::masks().covers(me.masks),
                "G8: the caller's mask is lifted"
            );
        });
    }
}
