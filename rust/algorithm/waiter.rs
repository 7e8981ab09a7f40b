// SPDX-License-Identifier: GPL-2.0

//! Somebody who waits for a lock, and its *short* wait: that of `rwlock_t`, with preemption off,
//! behind the kernel's own queue. [`super::long`] has the waits that are outside the queue.

use super::gate::Round;
use super::map::{Context, Map};
use super::platform::{Atomic, Clock, Event, Platform};
use super::sleep::Rooms;
use super::uc::WRITER;
use super::wait::{Role, Wait};
use super::RawLock;
use core::sync::atomic::Ordering::Relaxed;

/// How long a wait is short: about what it costs to switch tasks and back, so that giving up the CPU
/// any sooner would gain nothing. `rw_semaphore` spins as long for a reader.
pub(crate) const SHORT_NS: u64 = 10_000;

/// A reader or a writer in its slow path. It has disabled preemption once.
pub(super) struct Waiter<'a, P: Platform> {
    pub(super) lock: &'a RawLock<P>,
    pub(super) map: Map,
    pub(super) role: Role,
    pub(super) wait: Wait,
    /// The highest context that its caller has masked.
    pub(super) came: Context,
    pub(super) may_sleep: bool,
    pub(super) time: Stopwatch<P>,
    pub(super) standing: Standing,
    /// Where it has slept. A writer that is woken answers for the others in its room.
    pub(super) rooms: Rooms,
    /// It is the head of the queue.
    is_head: bool,
}

/// What a waiter is to the gate. It goes through these in order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    Newcomer,
    /// It waits for the end of this round.
    AtGate(Round),
    /// It will not be held at the gate again.
    Past,
    /// That, and this round counts it.
    Member(Round),
}

/// A waiter's time, which begins when it first looks at the clock.
#[derive(Default)]
pub(super) struct Stopwatch<P: Platform> {
    pub(super) clock: P::Clock,
    /// The time at its first look, and how often its task had been preempted by then.
    since: Option<(u64, usize)>,
    /// The time at its last look.
    pub(super) last: u64,
    /// The end of the present short wait, once it has looked in that.
    pub(super) short_until: Option<u64>,
}

impl<P: Platform> Stopwatch<P> {
    pub(super) fn now(&mut self) -> u64 {
        self.last = self.clock.now();
        self.since
            .get_or_insert_with(|| (self.last, P::preemptions()));
        self.last
    }

    /// The time at its first look.
    pub(super) fn began(&self) -> u64 {
        self.since.map_or(self.last, |(since, _)| since)
    }

    /// How long it had waited at its last look.
    pub(super) fn waited(&self) -> u64 {
        self.last - self.began()
    }

    pub(super) fn was_preempted(&self) -> bool {
        self.since
            .is_some_and(|(_, before)| before != P::preemptions())
    }

    pub(super) fn has_waited(&mut self, ns: u64) -> bool {
        self.now();
        self.clock.has_reached(self.began() + ns)
    }

    pub(super) fn is_short_wait_over(&mut self) -> bool {
        let end = self.now() + SHORT_NS;
        let end = *self.short_until.get_or_insert(end);
        self.clock.has_reached(end)
    }
}

impl<'a, P: Platform> Waiter<'a, P> {
    /// One that runs in `ctx` or above.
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
            time: Stopwatch::default(),
            standing: Standing::Newcomer,
            rooms: Rooms::NONE,
            is_head: false,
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
        if core::mem::take(&mut self.is_head) {
            P::queue_unlock(&self.lock.queue);
        }
    }

    /// Pauses after so many `polls` of a short wait, and returns whether that goes on. It ends if
    /// another task is to have the CPU, or if its time is up and `stall` finds holders to blame.
    #[inline]
    pub(super) fn spin(&mut self, polls: u32, stall: impl FnOnce() -> bool) -> bool {
        let is_wanted = self.came == Context::Preemptible && P::need_resched();
        // Most waits end within these polls, and so never read the clock.
        let is_up = (is_wanted || polls >= P::UNTIMED_POLLS)
            && (self.spinning_pays() == Some(false) || self.time.is_short_wait_over());
        let goes_on = !((is_up && stall()) || (is_wanted && P::preempts()));
        if goes_on {
            P::relax();
        }
        goes_on
    }

    /// Whether one that could sleep had better spin. `None` if it cannot sleep, or cannot tell.
    pub(super) fn spinning_pays(&self) -> Option<bool> {
        self.may_sleep.then_some(())?;
        let is_allowed = self.role == Role::Writer || P::readers_spin();
        if !is_allowed || P::need_resched() || P::is_signalled(self.wait) {
            return Some(false);
        }
        let Some(owner) = self.owner() else {
            // A writer of this map has preemption off, so it is running.
            return (self.lock.uc.load(Relaxed) & WRITER != 0).then_some(true);
        };
        let owner = owner.load(Relaxed);
        (owner != 0).then(|| P::is_running(owner))
    }

    /// The word that names the writer who is inside, if the map has one.
    pub(super) fn owner(&self) -> Option<&P::AtomicWord> {
        (self.map.top() == Context::Preemptible).then_some(&self.lock.owner)
    }

    /// Ends the wait, with the lock or without it.
    #[inline]
    pub(super) fn finish(&mut self, has_entered: bool) {
        if let Standing::Member(round) = self.standing {
            self.lock.leave_round(round, || self.time.now());
        }
        if self.rooms != Rooms::NONE {
            self.lock.call(self.rooms.of_writers());
        } else if self.may_sleep && has_entered {
            P::count(Event::SPIN_WON);
        }
        // Last, since the next head takes the cache line.
        self.leave_queue();
    }
}
