// SPDX-License-Identifier: GPL-2.0

//! Small casts under loom, whose cells report any two accesses that the lock fails to order.

use crate::algorithm::map::Map;
use crate::algorithm::platform::Event;
use crate::engine::Search;
use crate::runner::{Depth, Run};
use crate::rwlock::cast::{read, write, Cast, Section};
use crate::rwlock::lock::{Language, LANGUAGES};
use crate::rwlock::{maps, CONTEXTS, FULL, IRQ, NP, P};

fn loom(run: &Run, switches: [usize; 3]) -> Search {
    Search::Loom {
        switches: run.by_depth(switches),
    }
}

/// Every way to write on `map`.
pub(super) fn writes(map: Map) -> Vec<Section> {
    let mut all = vec![write(), write().trying()];
    all.extend(map.has_sleepers().then(|| write().interruptible()));
    all.extend(
        map.reads_in(map.writer())
            .then(|| write().downgraded(Some(map.writer()))),
    );
    all
}

/// Every way to read on `map`.
pub(super) fn reads(map: Map) -> Vec<Section> {
    let stages = CONTEXTS.into_iter().filter(|&ctx| map.reads_in(ctx));
    let mut all = Vec::from_iter(stages.flat_map(|ctx| [read(ctx), read(ctx).trying()]));
    all.extend(map.reads_in(P).then(|| read(P).interruptible()));
    all
}

/// Every unlock path against every lock path: fast, slow, woken, tried and downgraded.
pub(super) fn pairs(run: &Run) {
    let maps = match run.depth {
        Depth::Smoke => vec![Map::new(P, &[P]), Map::new(IRQ, &[IRQ])],
        _ => maps(),
    };
    for (map, language) in maps
        .into_iter()
        .flat_map(|map| LANGUAGES.map(|it| (map, it)))
    {
        let (writes, reads) = (writes(map), reads(map));
        for (at, one) in writes.iter().enumerate() {
            for other in writes[at..].iter().chain(&reads) {
                let cast = Cast::new(map, language)
                    .cpu([one.clone()])
                    .cpu([other.clone()]);
                cast.check(run, loom(run, [2, 2, 3]));
            }
        }
    }
}

/// A hardirq reader comes and goes while the writer sifts, also just after the writer has seen no
/// reader. That is where qrwlock's acquire was once in the wrong place (CVE-2021-46921).
pub(super) fn late_reader(run: &Run) {
    for language in LANGUAGES {
        let cast = Cast::new(Map::new(NP, &[NP, IRQ]), language);
        let cast = cast.cpu([read(NP).long(), read(IRQ)]).cpu([write()]);
        cast.check(run, loom(run, [2, 3, 4]))
            .assert_saw(Event::READ_LATE);
        let cast = Cast::new(FULL, language)
            .cpu([read(P).long().around(read(IRQ))])
            .cpu([write()])
            .cpu([read(IRQ)]);
        cast.check(run, loom(run, [1, 2, 3]))
            .assert_saw(Event::READ_LATE);
    }
}

/// A waiter sets its flag and gives up, and the next holder frees the lock while the unlock that
/// saw the flag is still running.
pub(super) fn free(run: &Run) {
    for language in LANGUAGES {
        for [holder, waiter] in [[write(), read(P)], [write(), write()], [read(P), write()]] {
            let cast = Cast::new(Map::new(P, &[P]), language).freed();
            let cast = cast.cpu([holder]).cpu([waiter.interruptible()]);
            let tally = cast.check(run, loom(run, [1, 2, 3]));
            tally.assert_gave_up().assert_saw(Event::WAKEUP);
        }
    }
}

/// The wakeups that other locks have lost: of a reader just before its grant, of a writer that saw
/// a trylock's count, and of a writer whose last reader leaves between its test and its flag.
pub(super) fn wakeups(run: &Run) {
    for [first, third] in [
        [read(P), read(P)],
        [write(), read(P).trying()],
        [read(P), write()],
        [write(), write()],
    ] {
        let cast = Cast::new(Map::new(P, &[P]), Language::C);
        let cast = cast.cpu([first]).cpu([write()]).cpu([third]);
        cast.check(run, loom(run, [1, 1, 2]))
            .assert_saw(Event::SLEEP);
    }
}
