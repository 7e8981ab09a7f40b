// SPDX-License-Identifier: GPL-2.0

//! Casts drawn at random from all that a map allows.

use super::cast::{read, read_any, write, Cast, Section, Span};
use super::lock::LANGUAGES;
use super::{BH, CONTEXTS, IRQ, NP, P};
use crate::algorithm::long::OVERTAKEN_NS;
use crate::algorithm::map::{Context, Map};
use crate::algorithm::wait::Wait;
use crate::algorithm::waiter::SHORT_NS;
use crate::bindings as c;
use crate::machine::sched::Signal;
use crate::machine::wait::Absence;
use crate::machine::Policy;
use fastrand::Rng;

struct Dice {
    rng: Rng,
    map: Map,
    /// One in so many waits that can heed a signal does not.
    deaf_odds: u32,
}

/// Draws a cast of two to four CPUs, each with up to two tasks and two handlers.
pub(crate) fn cast(map: Map, seed: u64) -> Cast {
    let (mut cast, mut dice) = empty_cast(map, seed);
    for _ in 0..dice.one_of([2, 3, 3, 4]) {
        cast.cpus += 1;
        for _ in 0..dice.one_of([1, 1, 2]) {
            let signal = dice.one_of([Signal::Ordinary, Signal::Fatal]);
            cast = cast.task_of_kind(dice.once_in(5), Some(signal), dice.script(P, 3));
        }
        for _ in 0..dice.one_of([0, 1, 2]) {
            let ctx = dice.one_of([BH, IRQ]);
            cast = cast.handler(ctx, dice.script(ctx, 2));
        }
    }
    cast
}

/// Draws a cast of four to six CPUs with one task each. Most of its holds are long.
pub(crate) fn threads(map: Map, seed: u64) -> Cast {
    let (mut cast, mut dice) = empty_cast(map, seed);
    for _ in 0..dice.rng.usize(4..=6) {
        let mut script = dice.script(P, 2);
        for section in &mut script {
            section.hold = section.hold.or(dice.once_in(2).then(|| dice.span()));
        }
        cast.cpus += 1;
        cast = cast.task_of_kind(dice.once_in(3), Some(Signal::Fatal), script);
    }
    cast
}

fn empty_cast(map: Map, seed: u64) -> (Cast, Dice) {
    let mut rng = Rng::with_seed(seed);
    let deaf_odds = rng.u32(1..4);
    let mut dice = Dice {
        rng,
        map,
        deaf_odds,
    };

    let mut cast = Cast::new(map, dice.one_of(LANGUAGES));
    let max_notes = c::PSRW_MAX_NOTES as usize;
    cast.notes = dice.one_of([0, 0, 0, 1, max_notes - 1, max_notes]);
    cast.freed = dice.once_in(2);
    cast.policy = Policy {
        need_resched: dice.one_of([None, Some(false), Some(true)]),
        preempts: dice.once_in(2),
        is_guest: dice.once_in(3),
        readers_spin: dice.once_in(2),
        haste: dice.one_of([0, 0, SHORT_NS, SHORT_NS, OVERTAKEN_NS]),
    };
    (cast, dice)
}

impl Dice {
    fn once_in(&mut self, odds: u32) -> bool {
        self.rng.u32(..odds) == 0
    }

    fn one_of<T, const N: usize>(&mut self, things: [T; N]) -> T {
        self.rng.choice(things).expect("there is a choice")
    }

    /// A time on either side of each of the lock's own.
    fn ns(&mut self) -> u64 {
        self.one_of([SHORT_NS / 2, 4 * SHORT_NS, 2 * OVERTAKEN_NS])
    }

    fn span(&mut self) -> Span {
        let ns = self.ns();
        self.one_of([Span::Long, Span::Nanoseconds(ns)])
    }

    fn context(&mut self, allowed: impl Fn(Context) -> bool) -> Option<Context> {
        let allowed = Vec::from_iter(CONTEXTS.into_iter().filter(|&ctx| allowed(ctx)));
        self.rng.choice(allowed)
    }

    /// Up to `most` sections for an actor that runs in `base`.
    fn script(&mut self, base: Context, most: usize) -> Vec<Section> {
        let count = self.rng.usize(1..=most);
        let section = |_| {
            let wants_write = self.once_in(if base <= self.map.writer() { 2 } else { 8 });
            let read = self.read(base).filter(|_| !wants_write);
            let mut section = read.unwrap_or_else(|| self.write(base));
            section.hold = self.once_in(3).then(|| self.span());
            section.delay = (base == P && self.once_in(5)).then(|| self.span());
            section.absence = (base == P && self.once_in(8)).then(|| Absence::For(self.ns()));
            section
        };
        (0..count).map(section).collect()
    }

    fn wait(&mut self, can_sleep: bool) -> Wait {
        if self.once_in(6) {
            Wait::Never
        } else if can_sleep && !self.once_in(self.deaf_odds) {
            self.one_of([Wait::Interruptible, Wait::Killable])
        } else {
            Wait::Forever
        }
    }

    /// A read in `lowest` or above, if the map has one.
    fn read(&mut self, lowest: Context) -> Option<Section> {
        let map = self.map;
        let ctx = self.context(|ctx| ctx >= lowest && map.reads_in(ctx))?;
        let mut section = read(ctx).waiting(self.wait(ctx == P));
        if ctx > P && self.once_in(4) {
            section.mask = self.context(|mask| mask >= ctx)?;
        }
        if ctx > P && map.reads_in(NP) && self.once_in(4) {
            let mask = if section.mask == NP { P } else { section.mask };
            section = read_any().masked(mask).waiting(section.wait);
        }
        let above = CONTEXTS.get(section.mask.max(ctx) as usize + 1);
        let inner = above
            .filter(|_| self.once_in(5))
            .and_then(|&above| self.read(above));
        Some(inner.into_iter().fold(section, Section::around))
    }

    fn write(&mut self, base: Context) -> Section {
        let (map, own) = (self.map, self.map.writer());
        let wait = if base > own {
            Wait::Never
        } else {
            self.wait(own == P)
        };
        let highest = if wait == Wait::Never || own > P {
            IRQ
        } else {
            own
        };
        let mask = self
            .context(|mask| mask <= highest)
            .filter(|_| self.once_in(2));
        let section = write().waiting(wait).masked(mask.unwrap_or(P));

        if base.max(section.mask) > own || !self.once_in(4) {
            section
        } else if map.reads_in(NP) && self.once_in(2) {
            section.downgraded(None)
        } else if map.reads_in(own) {
            section.downgraded(Some(own))
        } else {
            section
        }
    }
}
