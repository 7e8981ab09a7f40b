// SPDX-License-Identifier: GPL-2.0

//! Holds every execution to the guarantees.
//!
//! It knows of the lock's insides only the `SIFTING` bit, which tells it whose turn it is. The
//! machine itself finds data races (G1), deadlocks (G5, G6) and use after free (G7).

use super::{CONTEXTS, P};
use crate::algorithm::map::{Context, Map};
use crate::algorithm::uc::SIFTING;
use crate::algorithm::wait::Wait;
use crate::machine::cpu::{self, Masks};
use crate::machine::{self, sched, trace, wait, word, Observer};
use std::cell::RefCell;

/// G4: the write sections that a reader may have to wait for.
const WRITES_PER_WAITING_READER: u32 = 1;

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
    /// When it first had to wait.
    waits_since: Option<u64>,
    /// The write sections since then, with any that was under way.
    writes_since: u32,
    /// A trylock that has no reason to fail, so far.
    must_win: bool,
    /// A writer of a per-CPU lock that has yet to come to the shared lock.
    at_gate: bool,
}

impl User {
    fn reads_below(&self, ctx: Context) -> bool {
        !self.write && self.phase == Phase::Inside && self.ctx < ctx
    }
}

struct Sift {
    actor: usize,
    began_at: u64,
    /// For each context, when the writer first waited at that stage or above.
    shut_at: [Option<u64>; CONTEXTS.len()],
}

#[derive(Default)]
struct State {
    now: u64,
    users: Vec<User>,
    sift: Option<Sift>,
}

pub(super) struct Referee {
    map: Map,
    uc: word::Id,
    /// A CPU may run out of notes. A writer then waits for its late readers sooner.
    few_notes: bool,
    per_cpu: bool,
    state: RefCell<State>,
}

impl Referee {
    pub(super) fn new(map: Map, uc: word::Id, few_notes: bool, per_cpu: bool) -> Self {
        Self {
            map,
            uc,
            few_notes,
            per_cpu,
            state: RefCell::default(),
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

    pub(super) fn calls(&self, write: bool, ctx: Context, wait: Wait) {
        trace::note(if write {
            "calls to write"
        } else {
            "calls to read"
        });
        wait::forget_polls();
        let state = &mut *self.state.borrow_mut();
        let conflicts = |user: &User| write || user.write;
        // A lower reader keeps any writer at a lower stage.
        let is_shielded = !write && state.users.iter().any(|user| user.reads_below(ctx));
        let must_win = is_shielded || !state.users.iter().any(conflicts);
        for user in state.users.iter_mut().filter(|user| conflicts(user)) {
            user.must_win = false;
        }
        state.now += 1;
        state.users.push(User {
            actor: machine::actor(),
            write,
            ctx,
            wait,
            phase: Phase::Entering,
            masks: cpu::masks(),
            called_at: state.now,
            waits_since: None,
            writes_since: 0,
            must_win,
            at_gate: write && self.per_cpu,
        });
    }

    pub(super) fn enters(&self) {
        self.with(|me, state| {
            me.phase = Phase::Inside;
            for other in &state.users {
                let excludes = match other.phase {
                    Phase::Inside => me.write || other.write,
                    phase => me.write && phase == Phase::Downgrading,
                };
                assert!(!excludes, "G1: actor {} is inside", other.actor);
            }
            if me.write {
                self.writer_enters(me, &mut state.users);
            } else if let Some(Sift { shut_at, .. }) = state.sift {
                let is_shut = shut_at[me.ctx as usize].is_some_and(|at| at < me.called_at);
                assert!(
                    !is_shut,
                    "G3: a reader has passed the writer that shut it out"
                );
            }
        });
    }

    fn writer_enters(&self, me: &User, others: &mut [User]) {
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

        for other in others.iter_mut().filter(|it| it.phase == Phase::Entering) {
            let Some(since) = other.waits_since else {
                continue;
            };
            other.writes_since += 1;
            let is_fair = if other.write {
                // One that a signal has taken out of line is on its way back to its caller.
                me.called_at < since || sched::has_given_up(other.actor)
            } else {
                other.writes_since <= WRITES_PER_WAITING_READER || sched::has_given_up(other.actor)
            };
            assert!(is_fair, "G4: a writer has overtaken actor {}", other.actor);
        }
    }

    pub(super) fn downgrades(&self) {
        self.with(|me, _| me.phase = Phase::Downgrading);
    }

    pub(super) fn has_downgraded(&self) {
        self.with(|me, _| (me.phase, me.write) = (Phase::Inside, false));
    }

    pub(super) fn leaves(&self) {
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
            let may_fail = match me.wait {
                Wait::Never => !me.must_win,
                _ => sched::has_given_up(me.actor),
            };
            assert!(
                me.phase == Phase::Leaving || may_fail,
                "G5: a call has failed for no reason"
            );
        });
        sched::forget_giving_up();
        let (users, actor) = (&mut self.state.borrow_mut().users, machine::actor());
        let at = users.iter().rposition(|user| user.actor == actor);
        users.remove(at.expect("it has called"));
    }

    /// The writer whose turn it is may wait only for readers that it has shut out, or that were
    /// there before it. Those are finitely many, which is G3.
    fn sifter_waits(&self, stage: Context, sift: &mut Sift, others: &[User], now: u64) {
        assert!(
            self.map.reads_in(stage),
            "G2, G5: a writer waits at no stage"
        );
        for shut_at in &mut sift.shut_at[..=stage as usize] {
            shut_at.get_or_insert(now);
        }
        let is_due = |user: &User| {
            let was_shut_out =
                sift.shut_at[user.ctx as usize].is_some_and(|at| user.called_at < at);
            was_shut_out || user.called_at < sift.began_at || self.few_notes
        };
        let reads = |user: &&User| !user.write || user.phase == Phase::Downgrading;
        let has_reason = others.iter().filter(reads).any(is_due);
        assert!(
            has_reason,
            "G3: a writer waits for readers that it still admits"
        );
    }
}

impl Observer for Referee {
    fn changed(&self, word: word::Id, old: u64, new: u64) {
        let sifts = |uc: u64| uc & u64::from(SIFTING) != 0;
        if word != self.uc || sifts(old) == sifts(new) {
            return;
        }
        self.with(|me, state| {
            state.sift = sifts(new).then_some(Sift {
                actor: me.actor,
                began_at: state.now,
                shut_at: Default::default(),
            });
            // A writer that gives up reopens the lock, but a trylock may look at the wrong moment.
            if state.sift.is_none() {
                state
                    .users
                    .iter_mut()
                    .for_each(|user| user.must_win = false);
            }
        });
    }

    fn waits(&self) {
        self.with(|me, state| {
            let may_wait = me.phase == Phase::Entering && me.wait != Wait::Never;
            assert!(may_wait, "a trylock, an unlock or a downgrade waits");
            let masks = cpu::masks();
            if me.at_gate {
                return assert_eq!(masks, me.masks, "G2: a writer masks at the gate");
            }
            let sift = state.sift.as_mut().filter(|sift| sift.actor == me.actor);

            let level = if !me.write {
                me.ctx
            } else if let Some(sift) = sift {
                self.sifter_waits(masks.context(), sift, &state.users, state.now);
                masks.context()
            } else if masks.preempt > me.masks.preempt + u32::from(self.map.writer() > P) {
                // It is not in line yet, but waits for another writer to finish linking itself.
                let most = self.map.writer().max(Context::NonPreemptible);
                return assert_eq!(masks.context(), most, "G2: a writer queues too high");
            } else {
                assert_eq!(
                    masks.context(),
                    self.map.writer(),
                    "G2: a writer queues too high"
                );
                masks.context()
            };
            let lower = state.users.iter().find(|user| user.reads_below(level));
            assert!(
                lower.is_none(),
                "G2, G5: a wait in {level:?} for a lower reader"
            );
            if me.waits_since.is_none() {
                let writes = |user: &User| user.write && user.phase == Phase::Inside;
                me.waits_since = Some(state.now);
                me.writes_since = state.users.iter().any(writes).into();
            }
        });
    }

    /// G4 holds among writers from when they are through the gate.
    fn wait_ends(&self) {
        self.with(|me, state| {
            if std::mem::take(&mut me.at_gate) {
                me.called_at = state.now;
            }
        });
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
