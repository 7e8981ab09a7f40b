// SPDX-License-Identifier: GPL-2.0

//! The locks that are compared.

mod kernel;
mod platform;
mod psrwlock;
mod word;

pub use kernel::Rwlock;
#[cfg(test)]
pub use kernel::Spinlock;
pub use psrwlock::Psrwlock;

/// A spinning reader-writer lock, for callers that come preemptible.
pub trait Lock: Default + 'static {
    /// Runs `section` with the lock held for reading.
    fn read(&self, section: impl FnOnce());

    /// Runs `section` with the lock held for writing.
    fn write(&self, section: impl FnOnce());
}
