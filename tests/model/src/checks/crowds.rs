// SPDX-License-Identifier: GPL-2.0

//! Large casts, drawn at random for every map, under shuttle's random schedulers.

use super::waits::{SLEEPING, TASKLIST};
use crate::algorithm::platform::Event;
use crate::bindings as c;
use crate::engine::Search;
use crate::runner::Run;
use crate::rwlock::{maps, random, FULL};

/// The executions of each cast.
const RUNS: usize = 20;

pub(super) fn every_map(run: &Run) {
    let mut rng = fastrand::Rng::with_seed(run.seed);
    let maps = maps();
    for _ in 0..run.by_depth([15, 150, 3000]) {
        // The full map has the most paths.
        for &map in maps.iter().chain(&[FULL; 6]) {
            let seed = rng.u64(..);
            random::cast(map, seed).check(run, Search::Random { seed, runs: RUNS });
        }
    }
    for event in (0..c::PSRW_NR_EVENTS).map(Event) {
        run.total().assert_saw(event);
    }
    run.total().assert_gave_up();
}

/// More threads, on fewer maps: enough to fill the gate and every room.
pub(super) fn threads(run: &Run) {
    let mut rng = fastrand::Rng::with_seed(run.seed);
    for _ in 0..run.by_depth([50, 200, 10_000]) {
        for map in [SLEEPING, SLEEPING, FULL, TASKLIST] {
            let seed = rng.u64(..);
            random::threads(map, seed).check(run, Search::Random { seed, runs: RUNS });
        }
    }
    run.total()
        .assert_saw(Event::LEASE_EXPIRED)
        .assert_gave_up();
}
