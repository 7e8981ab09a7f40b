// SPDX-License-Identifier: GPL-2.0

//! The reader's slow paths.

use super::late::Late;
use super::map::{Context, Map};
use super::platform::{AtomicRmw, Event, Platform};
use super::uc::{check_for_leaks, READER, SIFTING, SLOW_WRITER, WQ_ACTIVE, WRITER};
use super::wait::{GaveUp, Role, Wait, Waiter};
use super::RawLock;
use core::sync::atomic::Ordering::Relaxed;

/// Where a reader is counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    /// In the uncontended word, or wherever a sifting writer has moved that count.
    Early,
    /// Among the late readers of a context.
    Late(Context),
}

impl<P: Platform> RawLock<P> {
    /// Goes on from a [`Self::read_lock_fast`] that returned `seen`.
    ///
    /// The reader is in `ctx`, or for `None` in the highest context of the map that it has masked.
    pub(crate) fn read_lock_slow(
        &self,
        map: Map,
        ctx: Option<Context>,
        wait: Wait,
        seen: u32,
    ) -> Result<Place, GaveUp> {
        let ctx = ctx.unwrap_or_else(|| map.clamp(P::context()));
        let waiter = Waiter {
            lock: self,
            map,
            role: Role::Reader,
            ctx,
            wait,
        };
        P::count(Event::read_slow(ctx));
        if seen & (WRITER | SLOW_WRITER) == 0 {
            check_for_leaks(seen);
        }

        if seen & SIFTING != 0 && self.pass_sifting_writer(&waiter)? != Place::Early {
            P::count(Event::READ_LATE);
            return Ok(Place::Late(ctx));
        }

        // We are counted, so the only writer that can be ahead of us is one that holds the lock.
        waiter
            .until(&self.uc, WQ_ACTIVE, |uc| uc & WRITER == 0)
            .inspect_err(|_| self.read_unlock(Place::Early))?;
        Ok(Place::Early)
    }

    /// Gets the reader counted, after its fast path has found a writer sifting.
    fn pass_sifting_writer(&self, waiter: &Waiter<'_, P>) -> Result<Place, GaveUp> {
        let late = self.late_readers(waiter.map, waiter.ctx);
        if late.is_some_and(Late::try_enter) {
            return Ok(Place::Late(waiter.ctx));
        }

        // From here on, any writer that finishes sifting counts us in. But the one we met may have
        // finished already, or may give up, so we also look for a way in by ourselves.
        P::count(Event::READ_PARKED);
        let phase = self.parked.join();
        let may_enter = |uc: u32| {
            uc & SIFTING == 0 || self.parked.is_granted(phase) || late.is_some_and(Late::is_open)
        };
        let place = loop {
            if let Err(gave_up) = waiter.until(&self.uc, WQ_ACTIVE, may_enter) {
                break Err(gave_up);
            }
            if self.parked.is_granted(phase) {
                P::count(Event::READ_GRANTED);
                return Ok(Place::Early);
            }
            if self.uc.fetch_add(READER, Relaxed) & SIFTING == 0 {
                break Ok(Place::Early);
            }
            if late.is_some_and(Late::try_enter) {
                break Ok(Place::Late(waiter.ctx));
            }
        };

        if self.parked.leave(phase) {
            self.read_unlock(Place::Early);
        }
        place
    }

    /// The late readers of `ctx`. The first stage has none: it is shut from the start.
    pub(super) fn late_readers(&self, map: Map, ctx: Context) -> Option<&Late<P>> {
        (ctx > map.first()).then(|| self.late_count(ctx))
    }

    fn late_count(&self, ctx: Context) -> &Late<P> {
        let [non_preemptible, softirq, hardirq] = &self.late;
        match ctx {
            Context::Hardirq => hardirq,
            Context::Softirq => softirq,
            _ => non_preemptible,
        }
    }

    /// Ends a read section. The lock may be freed before this returns.
    pub(crate) fn read_unlock(&self, place: Place) {
        let is_early = match place {
            Place::Early => true,
            Place::Late(ctx) => self.late_count(ctx).leave(),
        };
        if is_early && !self.read_unlock_fast() {
            self.read_unlock_slow();
        }
    }

    /// Goes on from a [`Self::read_unlock_fast`] that failed, and so left the reader counted.
    pub(crate) fn read_unlock_slow(&self) {
        // A writer that gives up moves the count back. It opens one word before it closes the
        // other, so this never waits for the writer, which we may have interrupted.
        while !self.early.try_add(READER.wrapping_neg()) && !self.read_unlock_fast() {
            P::relax();
        }
    }

    /// Makes an early reader of a late one. Enough of those can starve a writer.
    pub(super) fn make_early(&self, ctx: Context) {
        while self.uc.fetch_add(READER, Relaxed) & SIFTING != 0 && !self.early.try_add(READER) {
            P::relax();
        }
        self.read_unlock(Place::Late(ctx));
    }
}
