// SPDX-License-Identifier: GPL-2.0

//! The two waits that are outside the queue, and have the caller's own masks.
//!
//! A newcomer waits at the [`super::gate`], once, if that is shut to it. And a wait is *long* while
//! the lock is *stalled*, by holders that have outlasted somebody's short wait. After either, the
//! waiter goes back to the queue.

use super::gate::{Gate, Round, LONGEST_LEASE_NS};
use super::map::Context::Preemptible;
use super::platform::{Atomic, AtomicRmw, Clock, Event, Key, Nap, Platform};
use super::sift::Need;
use super::sleep::Rooms;
use super::uc::{readers, CONTENDED, SIFTING, SLOW, WRITER};
use super::wait::{GaveUp, Role};
use super::waiter::{Standing, Waiter, SHORT_NS};
use super::RawLock;
use core::mem::replace;
use core::ptr::from_ref;
use core::sync::atomic::Ordering::Relaxed;

/// How long running tasks may overtake one that sleeps, which spares each of them a wakeup. It is a
/// time slice, which a task must expect to lose in any case.
pub(crate) const OVERTAKEN_NS: u64 = 4_000_000;

/// The cache misses that one poll may cost the others. A pause takes about as long as a miss.
const MISSES_PER_POLL: u32 = 2;
/// The same for one waiter's way through the lock.
const MISSES_PER_TURN: u32 = 5;

/// What a caller at the gate allows members that have the lock within reach, and do not use it. They
/// always get a short wait, in which to show that they run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Patience {
    /// No more, since it may be what keeps them from running, and cannot sleep.
    Urgent,
    /// Their lease, if one of them is owed its turn. A virtual CPU that the host has stopped is not,
    /// or a busy guest would spend its time waiting for those.
    Ordinary,
    /// Their lease in any case. It is the slow reader that they have waited for, and each that it
    /// passed would have to wait for another of its sections.
    SlowReader,
}

/// At the gate.
impl<P: Platform> Waiter<'_, P> {
    /// The round for which it has to wait there, by the word `uc`. Only its first look can find one.
    #[inline]
    pub(super) fn meets_gate(&mut self, uc: u32) -> Option<Round> {
        if self.standing == Standing::Newcomer {
            let gate = (uc & CONTENDED != 0).then(|| self.lock.gate());
            let shut = gate.filter(|gate| gate.is_shut_to(self.role));
            self.standing = shut.map_or(Standing::Past, |gate| Standing::AtGate(gate.round()));
        }
        match self.standing {
            Standing::AtGate(round) => Some(round),
            _ => None,
        }
    }

    pub(super) fn patience(&self, is_slow_reader: bool) -> Patience {
        // Passing a lone sleeper makes no convoy, and `rw_semaphore` would.
        let is_costly = !self.map.has_sleepers() || self.lock.gate().members() > 1;
        match (
            self.is_urgent() && !self.may_sleep,
            is_slow_reader && is_costly,
        ) {
            (true, _) => Patience::Urgent,
            (false, false) => Patience::Ordinary,
            (false, true) => Patience::SlowReader,
        }
    }

    /// Waits for the end of the `round` in which it has met the gate, unless it `may_pass`.
    #[cold]
    #[link_section = ".sched.text"]
    pub(super) fn pass_gate(
        &mut self,
        round: Round,
        patience: Patience,
        mut may_pass: impl FnMut() -> bool,
    ) -> Result<(), GaveUp> {
        let lock = self.lock;
        self.standing = Standing::Past;
        P::count(Event::GATE_WAIT);
        self.time.now();
        let mut gate = lock.gate();
        while gate.is_shut_in(round) && !may_pass() {
            // Members that have yet to shut out slow readers may not be running to do so.
            let is_in_reach = match lock.stalled_by() {
                Some(Role::Reader) => !gate.is_shut_to(Role::Reader),
                holders => holders.is_none(),
            };
            let end = is_in_reach.then(|| self.end_of_patience(gate, patience));
            if !end.is_some_and(|end| self.time.clock.has_reached(end)) {
                // While the members get through, a sleeper looks ever less often.
                let later = self.time.last + self.time.waited().min(OVERTAKEN_NS);
                let watch = || lock.watch_gate(round);
                self.pause(
                    Rooms::at_gate(self.role),
                    end.map(|it| it.max(later)),
                    watch,
                )?;
            } else if patience == Patience::Urgent {
                break;
            } else if lock.change_gate(gate, gate.opened()) {
                P::count(Event::LEASE_EXPIRED);
            }
            gate = lock.gate();
        }
        self.time.short_until = None;
        Ok(())
    }

    /// Whether a trylock may pass it.
    #[cold]
    pub(super) fn try_gate(&mut self) -> bool {
        let gate = self.lock.gate();
        !gate.is_shut_to(self.role)
            || (self.lock.stalled_by().is_none()
                && (self.is_urgent()
                    || self.end_of_patience(gate, Patience::Ordinary) <= self.time.last))
    }

    /// When the waiter may go ahead of the members. The first to ask starts their short wait.
    fn end_of_patience(&mut self, gate: Gate, patience: Patience) -> u64 {
        let now = self.time.now();
        let is_bound = match patience {
            Patience::Urgent => false,
            Patience::Ordinary => gate.is_owed(),
            Patience::SlowReader => true,
        };
        let grace = match patience {
            Patience::Urgent => SHORT_NS,
            // A sleeper cannot renew its lease, and needs time to wake.
            _ if self.map.has_sleepers() && gate.is_owed() => LONGEST_LEASE_NS,
            Patience::SlowReader if self.map.has_sleepers() => OVERTAKEN_NS,
            // A member that runs needs a whole short wait to find that the next holder is slow too.
            _ => 2 * SHORT_NS,
        };
        let end = gate.unused_until(grace, now).unwrap_or_else(|| {
            self.lock.change_gate(gate, gate.unused_from(now));
            now + grace
        });
        end.max(if is_bound { gate.lease_end(now) } else { 0 })
    }
}

/// The long wait.
impl<P: Platform> Waiter<'_, P> {
    /// Waits for as long as the lock is stalled for the waiter, as `stalled_by` tells, and lets
    /// another task have the CPU in any case. It shuts the gate meanwhile, unless it `is_next`.
    #[cold]
    #[link_section = ".sched.text"]
    pub(super) fn outlast(
        &mut self,
        is_next: bool,
        stalled_by: impl Fn() -> Option<Role>,
    ) -> Result<(), GaveUp> {
        let (lock, role, mut holders) = (self.lock, self.role, stalled_by());
        if self.standing == Standing::Newcomer {
            self.standing = Standing::Past;
        }
        if holders.is_none() {
            return preemptibly::<P, _>(|| Ok(()));
        }
        P::count(match role {
            Role::Reader => Event::READ_PARKED,
            Role::Writer => Event::WRITE_QUEUED,
        });
        let (mut members, mut is_crowded) = (0, false);
        while holders.is_some() || is_crowded {
            if let (Some(holders), false) = (holders, is_next) {
                self.shut_gate(holders);
            }
            self.pause(Rooms::inside(role), None, || lock.watch_holders(role))?;
            holders = stalled_by();
            // Joining a queue takes the cache line several times. So while the other members get
            // through, a spinner waits for a moment when the queue is empty.
            let before = replace(&mut members, lock.gate().members());
            is_crowded = !self.may_sleep && members < before && lock.queue.load(Relaxed) != 0;
        }
        self.time.short_until = None;
        Ok(())
    }

    /// Is a member of the present round, and shuts the gate to `holders` for as long again as it
    /// has waited.
    fn shut_gate(&mut self, holders: Role) {
        loop {
            let (old, now, waited) = (self.lock.gate(), self.time.now(), self.time.waited());
            let member = Standing::Member(old.round());
            let mut new = old.joined(self.standing != member);
            let is_owed = match self.may_sleep {
                // As for the handoff of `rw_semaphore`, it must have been woken in vain.
                true => (waited >= OVERTAKEN_NS && self.rooms != Rooms::NONE) || P::is_realtime(),
                false => waited >= LONGEST_LEASE_NS || self.time.was_preempted(),
            };
            // One that will sleep is slow to take its turn. So until it is owed one, it lets writers
            // overtake it, unless they could keep a round from ending for the readers.
            let is_spinner = self.spinning_pays().unwrap_or(!self.may_sleep);
            if is_owed || is_spinner || holders == Role::Reader || old.is_shut() {
                new = new.shut(holders, now, waited, is_owed);
            }
            if new == old || self.lock.change_gate(old, new) {
                if new.members() != old.members() {
                    self.standing = member;
                }
                break;
            }
        }
        // The writers that sleep behind it at the gate must wait for the same readers.
        if holders == Role::Reader {
            let behind = self.rooms.take(Rooms::at_gate(Role::Writer));
            self.lock.call(behind);
        }
    }

    /// Lets time go by with the caller's own masks: asleep in `room` if that pays and `watch` finds
    /// somebody to wake it, but no longer than `until`.
    #[link_section = ".sched.text"]
    fn pause(
        &mut self,
        room: Rooms,
        until: Option<u64>,
        watch: impl FnOnce() -> bool,
    ) -> Result<(), GaveUp> {
        // It spins for a writer that is running, and for a moment at a gate that is about to open.
        let spins = match self.spinning_pays() {
            Some(pays) => pays && !self.time.has_waited(OVERTAKEN_NS),
            None => !self.may_sleep || (until.is_some() && !self.time.is_short_wait_over()),
        };
        if spins {
            let pauses = self.back_off(room);
            return preemptibly::<P, _>(|| {
                P::delay(pauses);
                P::relax();
                Ok(())
            });
        }
        P::count(Event::SPIN_LOST);
        let nap = Nap {
            wait: self.wait,
            until,
            // Writers are woken by seniority, so one that was woken in vain keeps its place.
            rank: match self.role {
                Role::Writer => self.time.began(),
                Role::Reader => 0,
            },
            owner: self.owner().map(|it| Key(from_ref(it).expose_provenance())),
        };
        self.rooms.add(room);
        let must = || watch().then(|| P::count(Event::SLEEP)).is_some();
        preemptibly::<P, _>(|| P::sleep(self.lock.address().key(room), nap, must))
    }

    /// The extra pauses between two polls, so that a crowd neither swamps the lock's cache line nor
    /// comes back all at once. Those at the gate are not counted, so there may be one on every CPU.
    fn back_off(&self, room: Rooms) -> u32 {
        let others = P::cpus() - 1;
        let members = (self.lock.gate().members() as u32).saturating_sub(1);
        let at_gate = others * u32::from(Rooms::AT_GATE.contains(room));
        MISSES_PER_TURN * members.min(others) + MISSES_PER_POLL * at_gate
    }
}

impl<P: Platform> RawLock<P> {
    /// Whether a writer waits, or a reader waits for a writer.
    pub(crate) fn is_contended(&self) -> bool {
        let uc = self.uc.load(Relaxed);
        uc & (CONTENDED | SIFTING) != 0
            || (uc & WRITER != 0 && readers(uc) != 0)
            || self.gate().members() != 0
            // A sleeper may be left from an earlier round, and a flag from one that has gone.
            || self.address().has_sleepers(Rooms::flagged(uc))
    }

    /// The holders that have outlasted somebody's short wait, if they are still inside.
    #[inline]
    pub(super) fn stalled_by(&self) -> Option<Role> {
        self.stalled_at(self.uc.load(Relaxed))
    }

    /// The same for a word that has just been loaded.
    #[inline]
    pub(super) fn stalled_at(&self, uc: u32) -> Option<Role> {
        if uc & SIFTING != 0 {
            (self.sift().need() == Need::Time).then_some(Role::Reader)
        } else {
            (uc & SLOW != 0).then_some(Role::Writer)
        }
    }

    /// Tells all waiters that the writer who is inside is slow, unless there is none.
    pub(super) fn mark_slow(&self) -> bool {
        let mark = |uc: u32| (uc & WRITER != 0).then_some(uc | SLOW);
        self.uc.update(Relaxed, mark).is_ok()
    }

    /// Asks the holders that a sleeper in `role` waits for to wake it. Returns whether they will.
    fn watch_holders(&self, role: Role) -> bool {
        match self.flag_under(WRITER | SIFTING, Rooms::inside(role)) {
            None => false,
            Some(uc) if uc & WRITER != 0 => true,
            // A sift that is past its first stage ends in a write section, or is undone.
            Some(_) if !self.sift().admits(Preemptible) => true,
            Some(_) => role == Role::Writer && self.watch_sift(),
        }
    }
}

/// Runs `f` without the waiter's own `preempt_disable`.
#[inline(always)]
fn preemptibly<P: Platform, R>(f: impl FnOnce() -> R) -> R {
    P::preempt_enable();
    let result = f();
    P::preempt_disable();
    result
}
