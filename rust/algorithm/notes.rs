// SPDX-License-Identifier: GPL-2.0

//! How a reader that has no guard remembers its [`Place`].
//!
//! A late reader is never preemptible, so it can leave a note on its CPU. An unlock takes the newest
//! note for its lock. If that belongs to a reader that it has interrupted, the two swap places, and
//! the interrupted one finishes as an early reader. That is safe: a writer waits for those first.

use super::map::Context;
use super::platform::Platform;
use super::reader::Place;
use super::RawLock;
use crate::bindings as c;

const CONTEXT_BITS: usize = c::PSRW_NR_PRIO as usize - 1;

impl<P: Platform> RawLock<P> {
    /// Remembers where the caller is counted, for [`Self::read_unlock_noted`].
    pub(crate) fn note(&self, place: Place) {
        let Place::Late(ctx) = place else { return };
        let noted = P::with_notes(|notes| {
            let free = notes.note.get_mut(notes.count)?;
            *free = self.address() | ctx as usize;
            notes.count += 1;
            Some(())
        });
        if noted.is_none() {
            self.make_early(ctx);
        }
    }

    /// Ends a read section, on a CPU that may have a note about it.
    pub(crate) fn read_unlock_noted(&self) {
        let note = P::with_notes(|notes| {
            let used = notes.note.get_mut(..notes.count)?;
            let is_ours = |&note: &usize| note & !CONTEXT_BITS == self.address();
            let at = used.iter().rposition(is_ours)?;
            let note = used[at];
            used.copy_within(at + 1.., at);
            notes.count -= 1;
            Some(note)
        });
        self.read_unlock(note.map_or(Place::Early, |note| {
            Place::Late(Context::from_bits(note as u32))
        }));
    }

    fn address(&self) -> usize {
        core::ptr::from_ref(self).addr()
    }
}
