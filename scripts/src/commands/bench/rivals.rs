// SPDX-License-Identifier: GPL-2.0

//! psrwlock beside the two small changes to `rwlock_t` in `tests/lib/locks/rivals.h`.

use anyhow::Result;

use super::busy::{Played, LOADS};
use super::contended;
use super::maps::{self, Map, TASKLIST};
use crate::host::workspace::Workspace;
use crate::output::figures::Figures;

/// Each is compared with `write_lock_irq()`.
const LOCKS: [Map; 3] = [
    Map {
        versus: "psrwlock_irq_vs_rwlock_irq",
        ..TASKLIST
    },
    Map {
        name: "a qrwlock whose writer waits with interrupts on",
        ours: "irqs_on_rwlock",
        versus: "irqs_on_rwlock_vs_rwlock_irq",
        ..TASKLIST
    },
    Map {
        name: "two chained qrwlocks",
        ours: "chained_rwlock",
        versus: "chained_rwlock_vs_rwlock_irq",
        ..TASKLIST
    },
];

/// Prints and records the busy loads and the contended ones. There are no targets.
pub fn run(ws: &Workspace, figures: &mut Figures) -> Result<()> {
    let rows = maps::rows(&LOCKS);
    let played = Played::new(ws, &LOADS, &rows)?;
    println!("\nThe rivals on a busy machine (counted emulation)");
    played.report(&rows, |key, it| figures.set(&format!("rivals_{key}"), it))?;
    for lock in LOCKS {
        let worst = played.worst(lock.rows())?;
        worst.print(lock.rows());
        worst.record(&format!("rivals_busy_{}", lock.ours), "rwlock", figures);
    }

    let runs = contended::measure(ws, &LOCKS)?;
    for lock in LOCKS {
        let ratios = contended::report(&runs, "rivals", lock, figures)?;
        let key = |figure| format!("rivals_contended_{figure}_{}", lock.versus);
        figures.set(&key("worst"), ratios.min());
        figures.set(&key("mean"), ratios.geometric_mean());
    }
    Ok(())
}
