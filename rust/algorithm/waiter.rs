// SPDX-License-Identifier: GPL-2.0

//! The three places in which readers and writers wait.
//!
//! 1. At the [`super::gate`], once, if it is shut to them.
//! 2. In a *short* wait, with preemption off, behind the kernel's own queue.
//! 3. In a *long* wait, while the lock is *stalled* by holders that have outlasted a short one. Then
//!    they go back to the second.
//!
//! A waiter has disabled preemption once. It undoes that whenever it pauses in the first or the third.

use super::gate::{Gate, Role, Round};
use super::map::{Context, Map};
use super::platform::{Atomic, AtomicRmw, Clock, Event, Nap, Platform};
use super::sift::Need;
use super::sleep::Rooms;
use super::uc::{CONTENDED, SIFTING, SLOW, WRITER};
use super::wait::{GaveUp, Wait};
use super::RawLock;
use core::mem::{replace, take};
use core::sync::atomic::Ordering::{Acquire, Relaxed};

/// How long a wait is short: about what it costs to switch tasks and back, so that giving up the CPU
/// any sooner would gain nothing.
pub(crate) const SHORT_NS: u64 = 25_000;
/// How long running tasks may overtake one that sleeps, which spares each of them a wakeup. It is a
/// time slice, which a task must expect to lose in any case.
pub(crate) const OVERTAKEN_NS: u64 = 4_000_000;
/// The longest lease: the default period of CPU bandwidth control, after which even a throttled
/// task runs again.
pub(crate) const LONGEST_LEASE_NS: u64 = 100_000_000;

/// A pause is about a cache miss. A waiter's poll may cost the others two of those,
const PAUSES_PER_POLL: u32 = 2;
/// and its turn in the lock costs about five.
const PAUSES_PER_TURN: u32 = 5;

/// Somebody who waits for a lock.
pub(super) struct Waiter<'a, P: Platform> {
    pub(super) lock: &'a RawLock<P>,
    pub(super) map: Map,
    role: Role,
    pub(super) wait: Wait,
    /// The highest context that its caller has masked.
    pub(super) came: Context,
    pub(super) may_sleep: bool,
    clock: P::Clock,
    /// When it first looked at the clock.
    since: Option<u64>,
    /// When its short wait ends, once it has looked.
    short_until: Option<u64>,
    /// When it last did.
    last: u64,
    progress: Progress,
    /// It is the head of the queue.
    is_head: bool,
    /// The round that counts it as a member.
    round: Option<Round>,
    /// Where it has slept. A writer that is woken answers for the others in its room.
    rooms: Rooms,
    has_waited_long: bool,
    has_slept: bool,
}

/// Where a waiter is, as far as the gate goes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    Arriving,
    /// It has found the gate shut in this round.
    AtGate(Round),
    /// It never looks at the gate again.
    Past,
}

impl<'a, P: Platform> Waiter<'a, P> {
    /// One that runs in `ctx` or above. The caller has disabled preemption.
    #[inline]
    pub(super) fn new(
        lock: &'a RawLock<P>,
        map: Map,
        role: Role,
        ctx: Context,
        wait: Wait,
    ) -> Self {
        Self {
            lock,
            map,
            role,
            wait,
            came: P::caller_context().max(ctx),
            may_sleep: false,
            clock: P::Clock::default(),
            since: None,
            short_until: None,
            last: 0,
            progress: Progress::Arriving,
            is_head: false,
            round: None,
            rooms: Rooms::NONE,
            has_waited_long: false,
            has_slept: false,
        }
    }

    /// Whether it may be what keeps another waiter from running.
    pub(super) fn is_urgent(&self) -> bool {
        self.came != Context::Preemptible || P::is_realtime()
    }

    /// Whether it may queue. One with more masked than the queue has may have interrupted somebody
    /// in it, or may hold a lock for which such an interrupt waits.
    #[inline]
    pub(super) fn may_queue(&self) -> bool {
        self.came <= self.map.queue_context()
    }

    /// Waits to be the head of the queue. Every head's wait is short, so this one ends too.
    #[inline]
    pub(super) fn join_queue(&mut self) {
        P::queue_lock(&self.lock.queue);
        self.is_head = true;
    }

    #[inline]
    pub(super) fn leave_queue(&mut self) {
        if take(&mut self.is_head) {
            P::queue_unlock(&self.lock.queue);
        }
    }

    /// Whether it has to wait at the gate, by the word `uc`. Only its first look can say so.
    #[inline]
    pub(super) fn meets_gate(&mut self, uc: u32) -> bool {
        if self.progress == Progress::Arriving {
            let gate = (uc & CONTENDED != 0).then(|| self.lock.gate());
            let shut = gate.filter(|gate| gate.is_shut_to(self.role));
            self.progress = shut.map_or(Progress::Past, |gate| Progress::AtGate(gate.round()));
        }
        self.is_at_gate()
    }

    #[inline]
    pub(super) fn is_at_gate(&self) -> bool {
        matches!(self.progress, Progress::AtGate(_))
    }

    /// Waits for the end of the round in which it has met the gate, unless it `may_pass`.
    /// One that is not `patient` allows the members no more than a short wait to show that they run.
    #[cold]
    pub(super) fn pass_gate(
        &mut self,
        is_patient: bool,
        mut may_pass: impl FnMut() -> bool,
    ) -> Result<(), GaveUp> {
        let (lock, room) = (self.lock, Rooms::at_gate(self.role));
        let Progress::AtGate(round) = replace(&mut self.progress, Progress::Past) else {
            return Ok(());
        };
        P::count(Event::GATE_WAIT);
        // Its time at the gate counts as waiting.
        self.now();
        let mut gate = lock.gate();
        while gate.round() == round && !may_pass() {
            let is_in_reach = lock.stalled_by().is_none();
            let end = is_in_reach.then(|| self.end_of_lease(gate, is_patient));
            if !end.is_some_and(|end| self.clock.has_reached(end)) {
                // While the members get through, a sleeper looks ever less often.
                let until = end.map(|end| end.max(self.last + self.waited().min(OVERTAKEN_NS)));
                self.pause(room, until, || lock.watch_gate(round))?;
            } else if !is_patient {
                break;
            } else if self.change_gate(gate, gate.opened()) {
                P::count(Event::LEASE_EXPIRED);
            }
            gate = lock.gate();
        }
        self.short_until = None;
        Ok(())
    }

    /// Whether a trylock may pass the gate.
    #[cold]
    pub(super) fn try_gate(&mut self) -> bool {
        let gate = self.lock.gate();
        if !gate.is_shut_to(self.role) {
            return true;
        }
        self.lock.stalled_by().is_none()
            && (self.is_urgent() || self.end_of_lease(gate, true) <= self.clock.now())
    }

    /// When the members will have left the lock unused for too long. The first to ask starts that time.
    fn end_of_lease(&mut self, gate: Gate, is_patient: bool) -> u64 {
        let now = self.now();
        let lease = if is_patient {
            gate.lease_ns()
        } else {
            SHORT_NS
        };
        let unused = gate.unused_ns(now).unwrap_or_else(|| {
            self.lock.change_gate(gate, gate.unused_from(now));
            0
        });
        now + lease.saturating_sub(unused)
    }

    /// Pauses after so many `polls` of a short wait, or says why that wait is over.
    #[inline]
    pub(super) fn spin(&mut self, polls: u32) -> Result<(), Over> {
        let is_wanted = self.came == Context::Preemptible && P::need_resched();
        // Most waits end before the first check, and so never read the clock.
        if (is_wanted || polls >= P::POLLS_PER_CHECK) && self.has_spun_enough() {
            return Err(Over::Long);
        }
        if is_wanted && P::preempts() {
            return Err(Over::Preempted);
        }
        P::relax();
        Ok(())
    }

    fn has_spun_enough(&mut self) -> bool {
        (self.may_sleep && self.spinning_pays() == Some(false)) || self.is_short_wait_over()
    }

    fn is_short_wait_over(&mut self) -> bool {
        let now = self.now();
        let end = *self.short_until.get_or_insert(now + SHORT_NS);
        self.clock.has_reached(end)
    }

    /// Whether one that could sleep had better spin, if that is known.
    fn spinning_pays(&self) -> Option<bool> {
        let is_allowed = self.role == Role::Writer || P::readers_spin();
        if !is_allowed || P::need_resched() || P::is_signalled(self.wait) {
            return Some(false);
        }
        let has_owner = self.map.top() == Context::Preemptible;
        let owner = has_owner.then(|| self.lock.owner.load(Relaxed));
        owner.filter(|&task| task != 0).map(P::is_running)
    }

    /// Waits for as long as the lock is stalled for the waiter, as `stalled_by` tells. It shuts the
    /// gate meanwhile, unless it `is_next` in any case. `watch` asks for a wakeup.
    #[cold]
    pub(super) fn outlast(
        &mut self,
        is_next: bool,
        stalled_by: impl Fn() -> Option<Role>,
        watch: impl Fn() -> bool,
    ) -> Result<(), GaveUp> {
        self.progress = Progress::Past;
        let mut holders = stalled_by();
        if holders.is_none() {
            return preemptibly::<P, _>(|| Ok(()));
        }
        if !replace(&mut self.has_waited_long, true) {
            P::count(match self.role {
                Role::Reader => Event::READ_PARKED,
                Role::Writer => Event::WRITE_QUEUED,
            });
        }
        let (mut members, mut is_crowded) = (0, false);
        while holders.is_some() || is_crowded {
            if let (Some(holders), false) = (holders, is_next) {
                self.shut_gate(holders);
            }
            self.pause(Rooms::inside(self.role), None, &watch)?;
            holders = stalled_by();
            // Joining a queue takes the cache line several times. So while the other members get
            // through, a spinner waits for a moment when the queue is empty.
            let before = replace(&mut members, self.lock.gate().members());
            is_crowded = !self.may_sleep && members < before && self.lock.queue.load(Relaxed) != 0;
        }
        self.short_until = None;
        self.now();
        Ok(())
    }

    /// Is a member of the present round, and shuts the gate to `holders` for as long again as it
    /// has waited.
    fn shut_gate(&mut self, holders: Role) {
        self.now();
        let waited = self.waited();
        // A sleeper is slow to take its turn. So until it is owed one, it leaves the gate open to
        // writers, and holds readers back only for the time of a wakeup.
        let is_owed = !self.may_sleep || waited >= OVERTAKEN_NS || P::is_realtime();
        let lease = match (is_owed, self.may_sleep) {
            (false, _) => SHORT_NS,
            (true, false) => waited.clamp(SHORT_NS, LONGEST_LEASE_NS),
            (true, true) => waited.clamp(OVERTAKEN_NS, LONGEST_LEASE_NS),
        };
        loop {
            let old = self.lock.gate();
            let is_member = self.round == Some(old.round());
            let mut new = if is_member { old } else { old.joined() };
            // Writers that kept joining a round would keep it from ending for the readers.
            if is_owed || holders == Role::Reader || old.is_shut() {
                new = new.shut(holders, lease);
            }
            if new == old || self.lock.change_gate(old, new) {
                self.round = (is_member || new.members() != old.members()).then(|| old.round());
                break;
            }
        }
        // The writers that were let through the gate with it must wait for the same readers.
        if holders == Role::Reader {
            self.lock
                .call(self.rooms.take(Rooms::at_gate(Role::Writer)));
        }
    }

    /// Lets time go by with the caller's own masks: asleep in `room` if that pays and `watch` finds
    /// somebody to wake it, but no longer than `until`.
    fn pause(
        &mut self,
        room: Rooms,
        until: Option<u64>,
        watch: impl Fn() -> bool,
    ) -> Result<(), GaveUp> {
        if !self.may_sleep || self.spins_on(until.is_some()) {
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
            // A writer that was woken in vain keeps its place.
            is_first: self.rooms.of_writers().contains(room),
        };
        let key = self.lock.address().key(room);
        self.rooms.add(room);
        self.has_slept = true;
        let must = || watch().then(|| P::count(Event::SLEEP)).is_some();
        preemptibly::<P, _>(|| P::sleep(key, nap, must))
    }

    /// The extra pauses between two polls, so that a crowd neither swamps the lock's cache line nor
    /// comes back all at once. Those at the gate are not counted, so there may be one on every CPU.
    fn back_off(&self, room: Rooms) -> u32 {
        let others = P::cpus() - 1;
        let members = (self.lock.gate().members() as u32).saturating_sub(1);
        let at_gate = if Rooms::AT_GATE.contains(room) {
            others
        } else {
            0
        };
        PAUSES_PER_TURN * members.min(others) + PAUSES_PER_POLL * at_gate
    }

    /// Whether one that could sleep spins outside a short wait: for a writer that is running, or for
    /// a moment if the lock `is_free`.
    fn spins_on(&mut self, is_free: bool) -> bool {
        match self.spinning_pays() {
            Some(pays) => pays && !self.has_waited(OVERTAKEN_NS),
            None => is_free && !self.is_short_wait_over(),
        }
    }

    /// Ends the wait, with the lock or without it.
    #[inline]
    pub(super) fn finish(&mut self, has_entered: bool) {
        if self.may_sleep && has_entered && !self.has_slept {
            P::count(Event::SPIN_WON);
        }
        if self.has_waited_long || self.has_slept {
            self.leave();
        }
        // Last, since the next head takes the cache line.
        self.leave_queue();
    }

    #[cold]
    fn leave(&self) {
        loop {
            let gate = self.lock.gate();
            if self.round != Some(gate.round()) || self.change_gate(gate, gate.left(self.last)) {
                break;
            }
        }
        self.lock.call(self.rooms.of_writers());
    }

    /// Changes the gate, and wakes those that sleep at it if that ends the round.
    fn change_gate(&self, old: Gate, new: Gate) -> bool {
        let is_changed = self.lock.change_gate(old, new);
        if is_changed && old.has_sleepers() && !new.has_sleepers() {
            self.lock.call(Rooms::AT_GATE);
        }
        is_changed
    }

    fn waited(&self) -> u64 {
        self.last - self.since.unwrap_or(self.last)
    }

    fn has_waited(&mut self, ns: u64) -> bool {
        let now = self.now();
        self.clock.has_reached(self.since.unwrap_or(now) + ns)
    }

    fn now(&mut self) -> u64 {
        self.last = self.clock.now();
        self.since.get_or_insert(self.last);
        self.last
    }
}

/// Why a short wait is over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Over {
    /// The holders are slow.
    Long,
    /// Another task wants the CPU.
    Preempted,
}

impl<P: Platform> RawLock<P> {
    /// The holders that have outlasted somebody's short wait, if they are still inside.
    #[inline]
    pub(super) fn stalled_by(&self) -> Option<Role> {
        // Pairs with the release that sets `SIFTING`.
        self.stalled_at(self.uc.load(Acquire))
    }

    /// The same for a word that has just been loaded with acquire ordering.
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
    pub(super) fn watch_holders(&self, role: Role) -> bool {
        match self.flag_under(WRITER | SIFTING, Rooms::inside(role)) {
            None => false,
            Some(uc) if uc & WRITER != 0 => true,
            // A sift that is past its first stage ends in a write section, or is undone.
            Some(_) if !self.sift().admits(Context::Preemptible) => true,
            Some(_) => role == Role::Writer && self.watch_sift(),
        }
    }
}

/// Runs `f` without the waiter's own `preempt_disable`.
fn preemptibly<P: Platform, R>(f: impl FnOnce() -> R) -> R {
    P::preempt_enable();
    let result = f();
    P::preempt_disable();
    result
}
