// SPDX-License-Identifier: GPL-2.0

//! The uncontended word.
//!
//! | Bits | Name          | Set by                                | Cleared by                    |
//! |------|---------------|---------------------------------------|-------------------------------|
//! | 0    | [`WRITER`]    | a writer that takes the lock          | its unlock                    |
//! | 1    | [`MOVING`]    | a writer that begins or undoes a sift | the same, a few steps later   |
//! | 2    | [`SIFTING`]   | a writer that begins a sift           | any writer that ends it       |
//! | 3    | [`SLOW`]      | a waiter, under bit 0                 | the unlock                    |
//! | 4-7  | [`ASLEEP`]    | a sleeper, under bit 0 or 2           | an unlock, or undoing a sift  |
//! | 8    | [`CONTENDED`] | a waiting writer, or a shut gate      | either, if the gate is open   |
//! | 9-31 | [`READER`]    | each arriving reader adds one         | each leaving reader takes one |
//!
//! What the count means depends on the flags:
//!
//! - With [`WRITER`], it is the readers that wait for this writer. They are in once the bit is
//!   clear, and no other writer can get ahead of them.
//! - With [`SIFTING`], it means nothing. Fast paths still change it, see the bit, and turn to the
//!   sift. Their changes are discarded, so a reader that is turned away has nothing to undo and can
//!   hold nobody up. The count is at the top so that it can wrap meanwhile.
//! - Otherwise it is the readers inside. 23 bits cover 2^22 tasks and three interrupted contexts
//!   on each of 8,192 CPUs. Its top bit sends readers to the slow path, to [`check_for_leaks`].
//!
//! Nothing in the low byte outlives a write section. So where nobody sleeps, a plain store ends one.

use crate::bindings as c;

/// A writer holds the lock.
pub(crate) const WRITER: u32 = c::PSRW_UC_WRITER;
/// The count is on its way to or from the sift, so no writer may go by it.
pub(crate) const MOVING: u32 = c::PSRW_UC_MOVING;
/// The count has moved to the [`super::sift`].
pub(crate) const SIFTING: u32 = c::PSRW_UC_SIFTING;
/// The writer that holds the lock has outlasted somebody's short wait.
pub(crate) const SLOW: u32 = c::PSRW_UC_SLOW;
/// One bit for each of the [`super::sleep`] rooms with somebody to wake when the present writer is gone.
pub(crate) const ASLEEP: u32 = c::PSRW_UC_ASLEEP;
/// A writer in its short wait *claims* to be next, or the [`super::gate`] is shut.
pub(crate) const CONTENDED: u32 = c::PSRW_UC_CONTENDED;
/// One reader.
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
