// SPDX-License-Identifier: GPL-2.0

//! What a reader remembers on its CPU: above all its [`Place`], if it has no guard.
//!
//! A late reader is never preemptible, so it can leave a note on its CPU. An unlock takes the newest
//! note for its lock. If that belongs to a reader that it has interrupted, the two swap places, and
//! the interrupted one finishes as an early reader. That is safe: a writer waits for those first.

use super::map::Context;
use super::platform::Platform;
use super::sift::Place;
use super::RawLock;

impl<P: Platform> RawLock<P> {
    /// Remembers where the caller is counted, for [`Self::read_unlock_noted`].
    pub(crate) fn note(&self, place: Place) {
        let Place::Late(ctx) = place else { return };
        let noted = P::with_notes(|notes| {
            *notes.lock.get_mut(notes.count)? = self.name();
            notes.context[notes.count] = ctx as u8;
            notes.count += 1;
            Some(())
        });
        if noted.is_none() {
            self.make_early(ctx);
        }
    }

    /// Ends a read section, on a CPU that may have a note about it.
    pub(crate) fn read_unlock_noted(&self) {
        let place = P::with_notes(|notes| {
            let locks = notes.lock.get_mut(..notes.count)?;
            let at = locks.iter().rposition(|&lock| lock == self.name())?;
            let ctx = Context::from_bits(notes.context[at].into());
            locks.copy_within(at + 1.., at);
            notes.context.copy_within(at + 1.., at);
            notes.count -= 1;
            Some(Place::Late(ctx))
        });
        self.read_unlock(place.unwrap_or(Place::Early));
    }

    /// Remembers that the caller has made writers wait. It does not touch the lock.
    pub(super) fn note_stall(&self) {
        P::with_notes(|notes| notes.stalled = self.name());
    }

    /// Whether the caller is likely to have done so, since it last asked.
    pub(super) fn has_stalled(&self) -> bool {
        P::with_notes(|notes| core::mem::take(&mut notes.stalled) == self.name())
    }

    fn name(&self) -> usize {
        core::ptr::from_ref(self).addr()
    }
}
