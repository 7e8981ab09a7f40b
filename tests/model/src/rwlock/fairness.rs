// SPDX-License-Identifier: GPL-2.0

//! G4: who may pass a waiter that has a ticket, and how often.

use super::cast::Cast;
use super::P;
use crate::algorithm::map::{Context, Map};
use crate::algorithm::platform::Event;
use crate::algorithm::turns::Turns;
use crate::algorithm::uc::CONTENDED;
use crate::algorithm::RawLock;
use crate::linux::Linux;
use crate::machine::{self, cpu, sched, word};

/// A lock call that has not got in yet.
struct Call {
    actor: usize,
    write: bool,
    /// A reader that waits from the first stage on.
    waits_first: bool,
    made_at: u64,
    /// The old values that its actor had read by then.
    stale_loads: u32,
    /// When it drew its ticket, unless a turn has been skipped since.
    ticket_at: Option<u64>,
    /// The actors that have passed it since then, with a later call.
    passed_by: Vec<usize>,
    /// The read sections that it has had to wait for since then.
    holds: u32,
    /// It has changed nothing since it was last seen to wait.
    is_at_rest: bool,
}

pub(super) struct Fairness {
    map: Map,
    uc: word::Id,
    turns: word::Id,
    most_holds: u32,
    now: u64,
    calls: Vec<Call>,
    /// Since when newcomers have been sent to the slow path.
    contended_at: Option<u64>,
    /// Since when somebody has been starving.
    starving_at: Option<u64>,
}

impl Fairness {
    pub(super) fn new(cast: &Cast, lock: &RawLock<Linux>) -> Self {
        Self {
            map: cast.map,
            uc: lock.uc.id(),
            turns: lock.turns.id(),
            most_holds: cast.most_holds,
            now: 0,
            calls: Vec::new(),
            contended_at: None,
            starving_at: None,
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

    pub(super) fn calls(&mut self, write: bool, ctx: Context) {
        let call = Call {
            actor: machine::actor(),
            write,
            waits_first: ctx == self.map.first() && cpu::masks().context() == P,
            made_at: self.tick(),
            stale_loads: word::stale_loads(),
            ticket_at: None,
            passed_by: Vec::new(),
            holds: 1,
            is_at_rest: false,
        };
        self.calls.push(call);
    }

    pub(super) fn enters(&mut self) {
        let me = self.take_mine().expect("it has called");
        // Where writers sleep, one that is running may pass until it sees that somebody starves.
        let bound_from = match me.write && self.map.has_sleepers() {
            true if word::stale_loads() != me.stale_loads => None,
            true => self
                .contended_at
                .zip(self.starving_at)
                .map(|(a, b)| a.max(b)),
            false => self.contended_at,
        };
        let is_after = |time: Option<u64>| time.is_some_and(|time| time < me.made_at);

        for other in &mut self.calls {
            // One that a signal has stopped is on its way back to its caller.
            if !is_after(other.ticket_at) || sched::has_given_up(other.actor) {
                continue;
            }
            other.holds += u32::from(other.write && !me.write);
            assert!(other.holds <= self.most_holds, "G4: writers convoy");
            if is_after(bound_from) && (me.write || (other.write && me.waits_first)) {
                assert!(
                    !other.passed_by.contains(&me.actor),
                    "G4: actor {} is passed a second time",
                    other.actor
                );
                other.passed_by.push(me.actor);
            }
        }
        self.check_flag();
    }

    pub(super) fn returns(&mut self) {
        self.take_mine();
    }

    pub(super) fn waits(&mut self) {
        self.mine().expect("it has called").is_at_rest = true;
        self.check_flag();
    }

    /// The bounds count from when newcomers are held up, so they must be whenever all is quiet.
    fn check_flag(&self) {
        if self.calls.iter().all(|call| call.is_at_rest) {
            let is_empty = Turns(word::peek(self.turns)).is_empty();
            assert!(
                is_empty || self.contended_at.is_some(),
                "G4: newcomers cannot tell that somebody waits"
            );
        }
    }

    pub(super) fn counted(&mut self, event: Event) {
        let now = self.tick();
        if event == Event::TURN_SKIPPED {
            self.calls.iter_mut().for_each(|call| call.ticket_at = None);
        }
        if let (Event::READ_PARKED | Event::WRITE_QUEUED, Some(me)) = (event, self.mine()) {
            (me.ticket_at, me.holds) = (Some(now), 1);
            me.passed_by.clear();
        }
    }

    pub(super) fn changed(&mut self, word: word::Id, new: u64) {
        let now = self.tick();
        let since = |time: Option<u64>, is_set: bool| is_set.then(|| time.unwrap_or(now));
        if word == self.uc {
            self.contended_at = since(self.contended_at, new & u64::from(CONTENDED) != 0);
        }
        if word == self.turns {
            self.starving_at = since(self.starving_at, Turns(new).is_starving());
        }
        if let Some(me) = self.mine() {
            me.is_at_rest = false;
        }
    }
}
