// SPDX-License-Identifier: GPL-2.0

//! Casts of readers and writers on one psrwlock, and the rules that they are held to.

pub(crate) mod cast;
mod fairness;
pub(crate) mod lock;
pub(crate) mod percpu;
mod play;
pub(crate) mod random;
mod referee;
pub(crate) mod story;

use crate::algorithm::map::{Context, Map};

pub(crate) use Context::{Hardirq as IRQ, NonPreemptible as NP, Preemptible as P, Softirq as BH};

pub(crate) const CONTEXTS: [Context; 4] = [P, NP, BH, IRQ];

/// The map with every stage.
pub(crate) const FULL: Map = Map::new(P, &CONTEXTS);

/// Every valid map.
pub(crate) fn maps() -> Vec<Map> {
    let mut maps = Vec::new();
    for writer in CONTEXTS {
        let above = &CONTEXTS[writer as usize..];
        for set in 1..1 << above.len() {
            let chosen = (0..above.len()).filter(|at| set & 1 << at != 0);
            maps.push(Map::new(
                writer,
                &Vec::from_iter(chosen.map(|at| above[at])),
            ));
        }
    }
    assert_eq!(maps.len(), 26);
    maps
}
