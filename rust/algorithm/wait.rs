// SPDX-License-Identifier: GPL-2.0

//! Waiting for a word to change: by spinning, or by spinning while that may pay and then sleeping.

use super::map::{Context, Map};
use super::platform::{Atomic, AtomicRmw, Event, Platform};
use super::RawLock;
use crate::bindings as c;
use core::sync::atomic::Ordering::{Acquire, Relaxed};

/// How long a preemptible waiter spins with no running writer to watch: about what it costs to
/// sleep and be woken.
pub(crate) const SPIN_LIMIT_NS: u64 = 10_000;

/// What may end a wait before the lock is taken. Only a preemptible waiter heeds signals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub(crate) enum Wait {
    /// Do not wait at all.
    Never = c::PSRW_WAIT_NEVER,
    /// Nothing.
    Forever = c::PSRW_WAIT_FOREVER,
    /// Any signal.
    Interruptible = c::PSRW_WAIT_INTERRUPTIBLE,
    /// A fatal signal.
    Killable = c::PSRW_WAIT_KILLABLE,
}

/// A wait ended without the lock, as its [`Wait`] allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GaveUp;

/// Who waits for whom.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// A reader, for a writer.
    Reader,
    /// A writer, for other writers.
    Queued,
    /// A writer, for readers.
    Sifting,
}

/// Why a spin ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Spin {
    Won,
    TimedOut,
    /// The writer is not running, or this CPU is wanted.
    Pointless,
}

/// Somebody who waits for a lock.
pub(super) struct Waiter<'a, P: Platform> {
    pub(super) lock: &'a RawLock<P>,
    pub(super) map: Map,
    pub(super) role: Role,
    pub(super) ctx: Context,
    pub(super) wait: Wait,
}

impl<P: Platform> Waiter<'_, P> {
    /// Waits until `done` is true of `word`, whose last value it reads with acquire ordering.
    ///
    /// A sleeper first sets `flag` in a value of which `done` is false. Whoever makes `done` true
    /// must wake the word's sleepers if it finds the flag.
    pub(super) fn until(
        &self,
        word: &P::Atomic,
        flag: u32,
        done: impl Fn(u32) -> bool,
    ) -> Result<(), GaveUp> {
        // Pairs with the release of whoever makes `done` true.
        let is_done = || done(word.load(Acquire));

        if is_done() {
            return Ok(());
        }
        if self.wait == Wait::Never {
            return Err(GaveUp);
        }
        if self.ctx != Context::Preemptible {
            spin_until::<P>(is_done);
            return Ok(());
        }
        if self.spin_first(is_done) {
            return Ok(());
        }

        sleep_on::<P>(word, flag, self.wait, done)
    }

    /// Spins if that is likely to pay, and learns from the outcome. Returns whether it did pay.
    ///
    /// A spinner keeps its place in line, so none of this affects who gets the lock when.
    fn spin_first(&self, is_done: impl Fn() -> bool) -> bool {
        let spin_off = &self.lock.spin_off;
        if self.role == Role::Reader && (!P::readers_spin() || spin_off.load(Relaxed) != 0) {
            return false;
        }

        let outcome = self.spin(is_done);
        if outcome == Spin::Won {
            P::count(Event::SPIN_WON);
            if self.role == Role::Sifting {
                spin_off.store(0, Relaxed);
            }
            return true;
        }
        P::count(Event::SPIN_LOST);
        // Readers hold this lock for long, so one that waits behind a writer would spin in vain.
        // A writer that finds the lock idle, or outlasts the readers, turns spinning back on.
        if outcome == Spin::TimedOut && self.role == Role::Sifting && spin_off.load(Relaxed) == 0 {
            P::count(Event::SPIN_OFF);
            spin_off.store(1, Relaxed);
        }
        false
    }

    fn spin(&self, is_done: impl Fn() -> bool) -> Spin {
        let (mut deadline, mut spin) = (None, None);
        loop {
            // Most waits are over sooner than the clock could be read.
            for _ in 0..P::POLLS_PER_CHECK {
                P::relax();
                if is_done() {
                    return Spin::Won;
                }
            }
            if P::need_resched(&mut spin) {
                return Spin::Pointless;
            }
            match self.owner() {
                Some(task) if P::is_running(task) => {}
                Some(_) => return Spin::Pointless,
                // We may be waiting for a task that our own spinning keeps off this CPU.
                None => {
                    let now = P::now();
                    if now >= *deadline.get_or_insert(now + SPIN_LIMIT_NS) {
                        return Spin::TimedOut;
                    }
                }
            }
        }
    }

    /// The writer that holds the lock, if it is one that can be preempted.
    fn owner(&self) -> Option<usize> {
        (self.map.top() == Context::Preemptible)
            .then(|| self.lock.owner.load(Relaxed))
            .filter(|&task| task != 0)
    }
}

/// [`Waiter::until`] without the spinning, for a caller that may sleep.
pub(super) fn sleep_on<P: Platform>(
    word: &P::Atomic,
    flag: u32,
    wait: Wait,
    done: impl Fn(u32) -> bool,
) -> Result<(), GaveUp> {
    // Pairs with the release of whoever makes `done` true.
    let load = || word.load(Acquire);

    if done(load()) {
        return Ok(());
    }
    P::sleep_until(word.key(), wait, || loop {
        let value = load();
        if done(value) {
            return true;
        }
        if value & flag != 0 {
            P::count(Event::SLEEP);
            return false;
        }
        // Test again even if this succeeds. `done` may look at other words too, and they may have
        // changed while this one went away from `value` and came back.
        let _ = word.cmpxchg(value, value | flag, Relaxed);
    })
}

/// Waits without ever giving up the CPU.
pub(super) fn spin_until<P: Platform>(is_done: impl Fn() -> bool) {
    while !is_done() {
        P::relax();
    }
}
