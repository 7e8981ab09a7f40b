// SPDX-License-Identifier: GPL-2.0

//! The uncontended word.
//!
//! | Bits | Name            | Set by                              | Cleared by                    |
//! |------|-----------------|-------------------------------------|-------------------------------|
//! | 0    | [`WRITER`]      | a writer that takes the lock        | its unlock                    |
//! | 1    | [`SLOW_WRITER`] | a writer whose turn has come        | the same, done or giving up   |
//! | 2    | [`SIFTING`]     | that writer, at its first stage     | the same, done or giving up   |
//! | 3    | [`WQ_ACTIVE`]   | a waiter, under bit 0 or 1          | whoever ends bit 0 or 1       |
//! | 8    | [`QUEUED`]      | the first writer to join the queue  | the last to leave it          |
//! | 9-31 | [`READER`]      | each arriving reader adds one       | each leaving reader takes one |
//!
//! What the count means depends on the flags:
//!
//! - With [`WRITER`], it is the readers that wait for this writer. They are in once the bit is
//!   clear, and no other writer can get ahead of them.
//! - With [`SIFTING`], it means nothing. Fast paths still change it, see the bit, and turn to the
//!   other words. The writer discards their changes, so a reader that is turned away has nothing to
//!   undo and can hold nobody up. The count is at the top so that it can wrap meanwhile.
//! - Otherwise it is the readers inside. 23 bits cover 2^22 tasks and three interrupted contexts
//!   on each of 8,192 CPUs. Its top bit sends readers to the slow path, to [`check_for_leaks`].
//!
//! [`WRITER`] excludes bits 1 and 2. So where nobody sleeps it has the low byte to itself, and a
//! plain store can end a write section.

use crate::bindings as c;

/// A writer holds the lock.
pub(crate) const WRITER: u32 = c::PSRW_UC_WRITER;
/// A writer has the turn, and with it the words that only a sifting writer changes.
pub(crate) const SLOW_WRITER: u32 = c::PSRW_UC_SLOW_WRITER;
/// The count has moved to [`super::early`].
pub(crate) const SIFTING: u32 = c::PSRW_UC_SIFTING;
/// Somebody sleeps until the present writer is gone.
pub(crate) const WQ_ACTIVE: u32 = c::PSRW_UC_WQ_ACTIVE;
/// Writers wait for their turn, so a new one must queue too.
pub(crate) const QUEUED: u32 = c::PSRW_UC_QUEUED;
/// One reader, in this word and in every other that counts readers.
pub(crate) const READER: u32 = c::PSRW_UC_READER;
/// The bits that send an arriving reader to the slow path.
pub(crate) const READ_SLOW: u32 = c::PSRW_UC_READ_SLOW;

/// The count of `word`, still in units of [`READER`].
#[inline(always)]
pub(crate) const fn readers(word: u32) -> u32 {
    word & !(READER - 1)
}

/// Stops the kernel if the count of `word` is half as high again as any system can make it.
///
/// Safe Rust can leak read guards, and a count that wrapped would let a writer in beside a reader.
pub(crate) fn check_for_leaks(word: u32) {
    const LIMIT: u32 = c::PSRW_UC_CROWDED / 2 * 3;
    assert!(word < LIMIT, "psrwlock: millions of leaked read locks");
}
