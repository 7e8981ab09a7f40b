// SPDX-License-Identifier: GPL-2.0

//! QRCU. [`crate::qrcu`] says what every cast is held to.

use super::schedules::bounded;
use crate::algorithm::platform::Event;
use crate::engine::Search;
use crate::qrcu::Act::{
    AwaitDismissal, Delay, Dismiss, DismissingRead, Free, LongRead, NestedRead, Read,
    ReadUntilDismissed, StoppingUpdate, StragglingRead, Update,
};
use crate::qrcu::Cast;
use crate::runner::Run;
use crate::rwlock::lock::LANGUAGES;
use crate::rwlock::{BH, IRQ};

/// An empty cast for each language, with each counter current. One count of flips is about to wrap.
fn casts() -> impl Iterator<Item = Cast> {
    let both = |language| [0, u32::MAX].map(|flips| Cast::new(language, flips));
    LANGUAGES.into_iter().flat_map(both)
}

/// With no readers, updaters neither wait nor write.
pub(super) fn no_readers(run: &Run) {
    for cast in casts() {
        let cast = cast.cpu([Update, Update]).cpu([Update]);
        cast.check(run, bounded(run, [1, 2, 3]));
    }
}

/// The first barrier. A reader comes while the updater looks at the counters, and is not waited
/// for: then it must not find the old version. That takes the reader's barrier too.
pub(super) fn first_barrier(run: &Run) {
    for cast in casts() {
        let cast = cast.cpu([Update]).cpu([LongRead]);
        cast.check(run, bounded(run, [2, 4, 6]));
    }
}

/// The second barrier. The updater finds the reader gone at first sight, or just before it would
/// sleep, or after a wakeup that was not the reader's. So no lock orders the two.
pub(super) fn second_barrier(run: &Run) {
    for cast in casts() {
        let cast = cast.cpu([Read]).cpu([Update]);
        cast.check(run, bounded(run, [3, 4, 6]))
            .assert_saw(Event::SLEEP);
        let switches = run.by_depth([2, 4, 6]);
        cast.check(run, Search::Loom { switches });
    }
}

/// One updater flips between another's two lockless loads, with a reader inside throughout.
pub(super) fn flip_between_loads(run: &Run) {
    for cast in casts() {
        let cast = cast.cpu([LongRead]).cpu([Update]).cpu([Update]);
        cast.check(run, bounded(run, [1, 2, 4]))
            .assert_saw(Event::SLEEP);
    }
}

/// A reader chooses its counter before a flip and joins it after: the next updater must find it.
pub(super) fn straggler(run: &Run) {
    for cast in casts() {
        let cast = cast.cpu([LongRead]).cpu([Update, Update]).cpu([LongRead]);
        cast.check(run, bounded(run, [1, 2, 3]))
            .assert_saw(Event::SLEEP);
    }
}

/// An updater does not wait for a reader that came after it fell asleep, so none can starve it.
pub(super) fn later_readers(run: &Run) {
    for cast in casts() {
        let cast = cast.cpu([LongRead]).cpu([Update, Dismiss]);
        let cast = cast.cpu([Delay, ReadUntilDismissed]);
        cast.check(run, Search::Bounded { upsets: 0 })
            .assert_saw(Event::SLEEP);
    }
}

/// Updaters that wait together all return when the readers that they found have left, although a
/// later reader stays until they have. Taking turns, the second would wait for that one.
pub(super) fn sharing(run: &Run) {
    for cast in casts() {
        let cast = cast.cpu([LongRead]).cpu([Update, Dismiss]);
        let cast = cast.cpu([Update, Dismiss]).add(None, [Update, Dismiss]);
        let cast = cast.cpu([Delay, ReadUntilDismissed]);
        cast.check(run, Search::Bounded { upsets: 0 })
            .assert_saw(Event::SLEEP);
    }
}

/// An updater that is slow to wake finds a later reader in the counter that it slept on. It trusts
/// the flip that has made that counter current again.
pub(super) fn slow_updater(run: &Run) {
    for cast in casts().take(2) {
        let cast = cast.cpu([LongRead]).cpu([Update, Dismiss]);
        let cast = cast.cpu([Delay, LongRead]);
        cast.cpu([Delay, Update, ReadUntilDismissed])
            .check(run, bounded(run, [0, 0, 1]))
            .assert_saw(Event::SLEEP);
    }
}

/// An updater relies on what another has seen, while readers come and go between their steps.
pub(super) fn vouching(run: &Run) {
    for cast in casts() {
        let cast = cast.cpu([Read, LongRead]).cpu([Update, Update]);
        cast.cpu([Update])
            .check(run, bounded(run, [1, 2, 3]))
            .assert_saw(Event::SLEEP);
    }
}

/// A straggler joins a counter between one updater's sight of it and its flip. Another updater that
/// begins then must neither trust that flip nor stay asleep on the counter.
pub(super) fn stale_flip(run: &Run) {
    for cast in casts().take(2) {
        let cast = cast.cpu([LongRead]).cpu([Update]);
        let cast = cast.cpu([StragglingRead]).cpu([Update]);
        cast.check(run, bounded(run, [1, 1, 2]))
            .assert_saw(Event::SLEEP);
    }
}

/// An updater that is woken, and does not run, holds up no other.
pub(super) fn stopped_updater(run: &Run) {
    for cast in casts() {
        let cast = cast.cpu([LongRead]).cpu([StoppingUpdate]).cpu([Update]);
        cast.check(run, bounded(run, [1, 2, 3]))
            .assert_saw(Event::SLEEP);
    }
}

/// The updater frees the domain while the last reader's unlock is still running.
pub(super) fn free(run: &Run) {
    for cast in casts() {
        let cast = cast
            .cpu([DismissingRead])
            .cpu([AwaitDismissal, Update, Free]);
        cast.check(run, bounded(run, [2, 3, 4]))
            .assert_saw(Event::WAKEUP);
    }
}

/// Tasks that share CPUs, with softirqs and interrupts that read, also on top of an updater.
pub(super) fn crowds(run: &Run) {
    let mut rng = fastrand::Rng::with_seed(run.seed);
    for _ in 0..run.by_depth([5, 50, 2000]) {
        for mut cast in casts() {
            for _ in 0..rng.usize(1..=4) {
                let acts = [Read, LongRead, NestedRead, Update, Update];
                let mut script = || [(); 2].map(|()| acts[rng.usize(..acts.len())]);
                cast = cast.cpu(script()).add(None, script());
                cast = cast.add(Some(BH), [Read]).add(Some(IRQ), [NestedRead]);
            }
            let seed = rng.u64(..);
            cast.check(run, Search::Random { seed, runs: 10 });
        }
    }
}
