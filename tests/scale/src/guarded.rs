// SPDX-License-Identifier: GPL-2.0

//! A lock and its data, with the sections of `tests/bench/rows.c`. They check that it excludes.

use std::cell::Cell;

use crate::locks::Lock;
use crate::machine::cpu::{self, Access};
use crate::machine::{OwnLine, Time, NS};

/// Only the lock and the data are the machine's to see.
#[derive(Default)]
pub struct Guarded<L> {
    lock: OwnLine<L>,
    data: OwnLine<u64>,
    readers: Cell<usize>,
    writing: Cell<bool>,
}

/// When the steps of one section came.
pub struct Visit {
    pub called: Time,
    pub entered: Time,
    pub ended: Time,
}

impl<L: Lock> Guarded<L> {
    /// Goes through one section of about `hold_ns`, and calls `note` just before the unlock.
    pub fn visit(&self, writes: bool, hold_ns: u64, note: impl FnOnce(Visit)) {
        let called = cpu::time();
        let section = |touch| {
            let entered = cpu::time();
            cpu::access(&self.data, touch);
            // Within a twentieth of the mean, so that CPUs do not keep in step.
            let mean = hold_ns * NS;
            cpu::work(cpu::random(mean - mean / 20..=mean + mean / 20));
            note(Visit {
                called,
                entered,
                ended: cpu::catch_up(),
            });
        };
        if writes {
            self.lock.0.write(|| {
                let is_alone = !self.writing.replace(true) && self.readers.get() == 0;
                assert!(is_alone, "a writer entered beside another holder");
                section(Access::Store);
                self.writing.set(false);
            });
        } else {
            self.lock.0.read(|| {
                assert!(!self.writing.get(), "a reader entered beside a writer");
                self.readers.set(self.readers.get() + 1);
                section(Access::Glance);
                self.readers.set(self.readers.get() - 1);
            });
        }
    }
}
