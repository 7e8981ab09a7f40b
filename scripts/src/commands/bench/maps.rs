// SPDX-License-Identifier: GPL-2.0

//! The maps that the benchmark compares with a lock of the kernel's.

/// A map, with its rows in `tests/bench/rows.c` and `scene_rows.c`.
#[derive(Clone, Copy, PartialEq)]
pub struct Map {
    /// What the tables call it.
    pub name: &'static str,
    /// The row of the psrwlock.
    pub ours: &'static str,
    /// The row of the lock that it replaces.
    pub peer: &'static str,
}

/// Threads, softirqs and hardirqs read. The peer's writers call `write_lock_irq()`.
pub const TASKLIST: Map = Map {
    name: "tasklist_lock's",
    ours: "psrwlock_irq",
    peer: "rwlock_irq",
};

/// Only threads take it, and none sleeps.
pub const SPINNING: Map = Map {
    name: "spinning",
    ours: "psrwlock_np",
    peer: "rwlock",
};

/// Only threads take it, and all may sleep.
pub const SLEEPING: Map = Map {
    name: "sleeping",
    ours: "psrwlock_p",
    peer: "rwsem",
};

impl Map {
    /// Ours, and the peer's.
    pub const fn rows(self) -> [&'static str; 2] {
        [self.ours, self.peer]
    }
}
