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
    /// The end of the key of a ratio between the two.
    pub versus: &'static str,
}

/// Threads, softirqs and hardirqs read. The peer's writers call `write_lock_irq()`.
pub const TASKLIST: Map = Map {
    name: "tasklist_lock's map",
    ours: "psrwlock_irq",
    peer: "rwlock_irq",
    versus: "vs_rwlock_irq",
};

/// Only threads take it, and none sleeps.
pub const SPINNING: Map = Map {
    name: "the spinning map",
    ours: "psrwlock_np",
    peer: "rwlock",
    versus: "vs_rwlock",
};

/// Only threads take it, and all may sleep.
pub const SLEEPING: Map = Map {
    name: "the sleeping map",
    ours: "psrwlock_p",
    peer: "rwsem",
    versus: "vs_rwsem",
};

/// Writers may sleep, and every context reads. Its threads call `psread_lock_any()`.
pub const FULL: Map = Map {
    name: "the full map",
    ours: "psrwlock_full",
    peer: "rwlock_irq",
    versus: "full_vs_rwlock_irq",
};

/// Every map of the benchmark.
pub const ALL: [Map; 4] = [TASKLIST, SPINNING, SLEEPING, FULL];

/// The rows of `maps`, each once.
pub fn rows(maps: &[Map]) -> Vec<&'static str> {
    let mut rows = Vec::new();
    for row in maps.iter().flat_map(|map| map.rows()) {
        if !rows.contains(&row) {
            rows.push(row);
        }
    }
    rows
}

impl Map {
    /// Ours, and the peer's.
    pub const fn rows(self) -> [&'static str; 2] {
        [self.ours, self.peer]
    }
}
