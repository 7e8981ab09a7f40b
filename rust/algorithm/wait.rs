// SPDX-License-Identifier: GPL-2.0

//! What a wait is for, and how it may end.

use crate::bindings as c;

/// What may end a wait before the lock is taken. Only a waiter that can sleep heeds signals.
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
    /// Nothing, but the waiter may be frozen while it sleeps.
    Freezable = c::PSRW_WAIT_FREEZABLE,
}

/// A wait ended without the lock, as its [`Wait`] allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GaveUp;

/// What somebody holds or wants the lock for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Reader,
    Writer,
}
