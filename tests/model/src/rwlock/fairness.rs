// SPDX-License-Identifier: GPL-2.0

//! G4: who may pass a waiter, and how often.
//!
//! Each time that a long waiter runs, it is owed a short wait. Once it has been preempted, or has
//! waited for long enough, it is owed as long again as it has waited. Until it has been away for all
//! of that, no newcomer of a kind that it has waited for may pass it. Nothing that the lock does
//! cancels the debt, and what a waiter has waited only grows.
//!
//! A cast may also bound the passes outright, from a waiter's first pause until it is in.

use super::cast::{Cast, Section};
use super::P;
use crate::algorithm::gate::{Gate, LONGEST_LEASE_NS, TICK_NS};
use crate::algorithm::long::OVERTAKEN_NS;
use crate::algorithm::map::{Context, Map};
use crate::algorithm::platform::Event;
use crate::algorithm::uc::{CONTENDED, SIFTING};
use crate::algorithm::wait::{Role, Wait};
use crate::algorithm::waiter::SHORT_NS;
use crate::algorithm::RawLock;
use crate::linux::Linux;
use crate::machine::{self, clock, cpu, sched, wait, word};
use std::mem::take;

/// How long a newcomer allows a waiter to be away.
#[derive(Clone, Copy)]
enum Patience {
    /// For a short wait, since it may be what keeps the waiter away.
    Short,
    Lease,
}

/// What a long waiter is owed.
#[derive(Default)]
struct Debt {
    /// Since when no newcomer has been allowed to pass it, by the newcomer's patience and role.
    since: [[Option<u64>; 2]; 2],
    lease_ns: u64,
    /// The time for which it has been away since it last ran.
    away_ns: u64,
    /// Its last pause was in its long wait, so it is not away for as long as it spins there.
    is_watched: bool,
    /// The time for which it has spun there, and for which its next poll will renew its lease.
    watched_ns: u64,
    /// How far others have made the clock leap since its last pause, perhaps after it renewed that.
    leapt_ns: u64,
}

impl Debt {
    /// Lets time go by in which the waiter is away. The gate counts that in ticks.
    fn lapse(&mut self, ns: u64) {
        self.away_ns += ns + take(&mut self.watched_ns);
        for (since, allowed) in self.since.iter_mut().zip([SHORT_NS, self.lease_ns]) {
            if self.away_ns + TICK_NS >= allowed {
                *since = [None; 2];
            }
        }
    }
}

/// A lock call that has not got in yet.
struct Call {
    actor: usize,
    role: Role,
    may_sleep: bool,
    has_slept: bool,
    /// It has none if it need not wait for waiters at all.
    patience: Option<Patience>,
    made_at: u64,
    /// The old values that its actor had read by then.
    stale_loads: u32,
    /// The lock's word has said that somebody waits, from its call until it came to the gate.
    is_warned: bool,
    /// The gate has been shut, and the word has said so, ever since its last long pause.
    is_covered: bool,
    is_at_gate: bool,
    is_long: bool,
    /// No other has begun or ended a sift while it was awake.
    has_one_kind_of_holder: bool,
    /// It has changed nothing since it was last seen to wait.
    is_at_rest: bool,
    first_paused_at: Option<u64>,
    /// The times at which it first and last read the clock.
    clock: Option<[u64; 2]>,
    /// How often its task had been preempted at those times.
    preemptions: [usize; 2],
    debt: Debt,
    /// The actors that have passed it with a call made after its first pause, once for each time.
    passed_by: Vec<usize>,
    most_passes: usize,
    /// The read sections that it has had to wait for.
    holds: u32,
}

pub(super) struct Fairness {
    map: Map,
    uc: word::Id,
    gate: word::Id,
    most_holds: u32,
    /// Orders events. It has nothing to do with the clock.
    now: u64,
    calls: Vec<Call>,
}

impl Fairness {
    pub(super) fn new(cast: &Cast, lock: &RawLock<Linux>) -> Self {
        Self {
            map: cast.map,
            uc: lock.uc.id(),
            gate: lock.gate.id(),
            most_holds: cast.most_holds,
            now: 0,
            calls: Vec::new(),
        }
    }

    fn tick(&mut self) -> u64 {
        self.now += 1;
        self.now
    }

    fn mine(&mut self) -> Option<&mut Call> {
        let actor = machine::actor();
        self.calls.iter_mut().find(|call| call.actor == actor)
    }

    fn take_mine(&mut self) -> Option<Call> {
        let actor = machine::actor();
        let at = self.calls.iter().position(|call| call.actor == actor)?;
        Some(self.calls.remove(at))
    }

    fn uc_has(&self, bit: u32) -> bool {
        word::peek(self.uc) & u64::from(bit) != 0
    }

    /// For how long the running actor must let a waiter be away. A reader that a sift's first stage
    /// lets in is held to G3 instead.
    fn patience(&self, section: &Section, ctx: Context, may_sleep: bool) -> Option<Patience> {
        let is_urgent = cpu::masks().context() > P || sched::is_realtime();
        let is_late = ctx > P && (is_urgent || self.map.has_sleepers());
        match (is_urgent, section.wait) {
            _ if is_late && !section.write => None,
            (true, Wait::Never) => None,
            (true, _) if !may_sleep => Some(Patience::Short),
            _ => Some(Patience::Lease),
        }
    }

    pub(super) fn calls(&mut self, section: &Section, ctx: Context) {
        let may_sleep = section.may_sleep(self.map) && cpu::masks().context() == P;
        let call = Call {
            actor: machine::actor(),
            role: if section.write {
                Role::Writer
            } else {
                Role::Reader
            },
            may_sleep,
            has_slept: false,
            patience: self.patience(section, ctx, may_sleep),
            made_at: self.tick(),
            stale_loads: word::stale_loads(),
            is_warned: self.uc_has(CONTENDED),
            is_covered: false,
            is_at_gate: false,
            is_long: false,
            has_one_kind_of_holder: true,
            is_at_rest: false,
            first_paused_at: None,
            clock: None,
            preemptions: [0; 2],
            debt: Debt::default(),
            passed_by: Vec::new(),
            most_passes: section.most_passes,
            holds: 1,
        };
        self.calls.push(call);
    }

    pub(super) fn enters(&mut self) {
        let me = self.take_mine().expect("it has called");
        let is_after = |time: Option<u64>| time.is_some_and(|time| time < me.made_at);
        let could_know = me.is_warned && word::stale_loads() == me.stale_loads;

        for other in &mut self.calls {
            let (actor, debt) = (other.actor, &other.debt);
            if [me.role, other.role] == [Role::Reader; 2] || sched::is_signalled(actor) {
                continue;
            }
            let owed_since = me
                .patience
                .and_then(|it| debt.since[it as usize][me.role as usize]);
            assert!(
                !(could_know && is_after(owed_since)),
                "G4: actor {actor} is passed, though it has been away for only {} ns",
                debt.away_ns
            );
            if is_after(other.first_paused_at) {
                other.holds += u32::from(me.role == Role::Reader);
                assert!(other.holds <= self.most_holds, "G4: writers convoy");
                other.passed_by.push(me.actor);
                let passes = other.passed_by.iter().filter(|&&it| it == me.actor).count();
                assert!(
                    passes <= other.most_passes,
                    "G4: actor {actor} is passed {passes} times by actor {}",
                    me.actor
                );
            }
        }
    }

    pub(super) fn returns(&mut self) {
        self.take_mine();
    }

    /// The running actor waits. It `is_outside` if that is neither a short wait nor one at a stage.
    pub(super) fn waits(&mut self, is_outside: bool) {
        let (now, is_shut) = (self.tick(), Gate(word::peek(self.gate)).is_shut());
        let is_covered = is_shut && self.uc_has(CONTENDED);
        let me = self.mine().expect("it has called");
        me.is_covered |= is_outside && is_covered;
        assert!(
            !me.is_at_gate || me.clock.is_some(),
            "G4: a wait at the gate does not count"
        );
        me.is_at_rest = true;
        me.first_paused_at.get_or_insert(now);
        me.debt.is_watched = false;
        // A reader that may sleep is counted instead, and so is next in any case.
        if me.is_long && is_outside && !(me.may_sleep && me.role == Role::Reader) {
            self.renew_debt(now);
        }
        let me = self.mine().expect("it has called");
        me.has_slept |= wait::is_asleep();
        me.debt.leapt_ns = 0;
        // The debt binds those that the word warns, so it must warn all whenever all is quiet.
        if self.calls.iter().all(|call| call.is_at_rest) {
            assert!(
                !is_shut || is_covered,
                "G4: newcomers cannot tell that somebody waits"
            );
        }
    }

    /// The running actor waits long for those who are inside.
    fn renew_debt(&mut self, now: u64) {
        let is_sifting = self.uc_has(SIFTING);
        let me = self.mine().expect("it has called");
        let holders = match me.role {
            Role::Writer if is_sifting => Role::Reader,
            _ => Role::Writer,
        };
        let [first, last] = me.clock.expect("G4: a long wait is not timed");
        let is_owed = match me.may_sleep {
            true => (last - first >= OVERTAKEN_NS && me.has_slept) || sched::is_realtime(),
            false => last - first >= LONGEST_LEASE_NS || me.preemptions[0] != me.preemptions[1],
        };
        let shuts_gate = is_owed || !me.may_sleep || holders == Role::Reader;
        let debt = &mut me.debt;
        // The lease grows in steps of an eighth.
        let earned = (last - first).min(LONGEST_LEASE_NS) / 9 * 8;
        debt.lease_ns = if is_owed {
            earned.max(SHORT_NS)
        } else {
            SHORT_NS
        };
        debt.is_watched = !wait::is_asleep();
        // One that sleeps may have seen other holders than it has found in the end.
        let has_seen = debt.is_watched || me.has_one_kind_of_holder;
        if has_seen && shuts_gate {
            for since in &mut debt.since {
                since[holders as usize].get_or_insert(now);
            }
        }
        (debt.away_ns, debt.watched_ns) = (0, 0);
        debt.lapse(debt.leapt_ns.max(clock::peek() - last));
    }

    pub(super) fn reads_clock(&mut self) {
        if let Some(me) = self.mine() {
            let (now, preemptions) = (clock::peek(), sched::preemptions());
            let before = me.clock.map_or(preemptions, |_| me.preemptions[0]);
            me.preemptions = [before, preemptions];
            me.clock = Some([me.clock.map_or(now, |[first, _]| first), now]);
        }
    }

    pub(super) fn time_passes(&mut self, ns: u64, is_quiet: bool) {
        for call in &mut self.calls {
            if is_quiet && call.debt.is_watched && sched::is_polling(call.actor) {
                call.debt.watched_ns += ns;
            } else {
                call.debt.lapse(ns);
            }
            if !is_quiet && call.actor != machine::actor() {
                call.debt.leapt_ns += ns;
            }
        }
    }

    pub(super) fn counted(&mut self, event: Event) {
        if let Some(me) = self.mine() {
            me.is_at_gate |= event == Event::GATE_WAIT;
            me.is_long |= matches!(event, Event::READ_PARKED | Event::WRITE_QUEUED);
        }
    }

    pub(super) fn changed(&mut self, word: word::Id, old: u64, new: u64) {
        if word == self.uc && (old ^ new) & u64::from(SIFTING) != 0 {
            let actor = machine::actor();
            for call in &mut self.calls {
                call.has_one_kind_of_holder &= call.actor == actor || sched::is_asleep(call.actor);
            }
        }
        let is_cleared = word == self.uc && new & u64::from(CONTENDED) == 0;
        if let Some(me) = self.mine().filter(|me| me.is_covered && is_cleared) {
            assert!(
                word::stale_loads() != me.stale_loads,
                "G4: a waiter lets newcomers past a gate that has been shut all along"
            );
        }
        if is_cleared || (word == self.gate && !Gate(new).is_shut()) {
            self.calls.iter_mut().for_each(|it| it.is_covered = false);
        }
        if is_cleared {
            let actor = machine::actor();
            for call in self.calls.iter_mut().filter(|call| call.actor != actor) {
                call.is_warned &= call.is_at_gate;
            }
        }
        if let Some(me) = self.mine() {
            me.is_at_rest = false;
        }
    }
}
