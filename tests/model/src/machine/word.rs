// SPDX-License-Identifier: GPL-2.0

//! Shared memory: atomic words, and the plain data that a lock guards.

use super::sched::{self, State::Ready, State::Spinning};
use super::wait::Poll;
use super::{engine, observe, trace, with, yielding};
use crate::engine::Change;
use std::sync::atomic::Ordering;

/// An atomic word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Id(pub(crate) usize);

#[derive(Default)]
pub(super) struct State {
    bits: u32,
    newest: u64,
    pub(super) version: u64,
    freed: bool,
}

/// Makes a 64-bit word that holds zero.
pub(crate) fn new() -> Id {
    with_bits(u64::BITS)
}

/// The same with another width.
pub(crate) fn with_bits(bits: u32) -> Id {
    engine().new_word(bits);
    with(|m| {
        m.words.push(State {
            bits,
            ..State::default()
        });
        Id(m.words.len() - 1)
    })
}

/// Stores a value as CPU 0, behind the back of any spinner. This is no step.
pub(crate) fn preset(word: Id, value: u64) {
    engine().store(0, word.0, value, Ordering::Relaxed);
    with(|m| m.words[word.0].newest = value);
}

/// Makes any further access to `word` a failure.
pub(crate) fn free(word: Id) {
    with(|m| m.words[word.0].freed = true);
}

/// The newest value of `word`. This is no step, and orders nothing.
pub(crate) fn peek(word: Id) -> u64 {
    with(|m| m.words[word.0].newest)
}

#[track_caller]
fn accessed(what: &'static str, word: Id, value: u64, order: Ordering) {
    trace::access(what, word, value, order);
    assert!(with(|m| !m.words[word.0].freed), "G7: use after free");
}

fn was_read(word: Id, value: u64) {
    with(|m| {
        let state = &m.words[word.0];
        let version = (value == state.newest).then_some(state.version);
        m.task().frame.stale_loads += u32::from(version.is_none());
        let polls = &mut m.task().frame.polls;
        match polls.iter_mut().find(|poll| poll.word == word) {
            Some(poll) => poll.version = version.and(poll.version),
            None => polls.push(Poll { word, version }),
        }
    });
}

fn was_written(word: Id, value: u64) {
    let old = peek(word);
    with(|m| {
        m.words[word.0].newest = value;
        let version = m.words[word.0].version;
        m.words[word.0].version += 1;
        let frame = &mut m.task().frame;
        // Its own change is no news to it, but one that it has missed still is.
        let is_seen = |poll: &Poll| poll.word == word && poll.version == Some(version);
        frame.polls.retain(|poll| !is_seen(poll));
        frame.idle_polls = 0;

        let mut roused = false;
        for task in &mut m.tasks {
            if task.state == Spinning && task.frame.polls.iter().any(|poll| poll.word == word) {
                task.state = Ready;
                roused = true;
            }
        }
        if roused {
            m.dispatch();
        }
    });
    observe(|observer| observer.changed(word, old, value));
}

#[track_caller]
pub(crate) fn load(word: Id, order: Ordering) -> u64 {
    sched::step();
    let value = yielding(|engine, cpu| engine.load(cpu, word.0, order));
    accessed("loads", word, value, order);
    was_read(word, value);
    value
}

#[track_caller]
pub(crate) fn store(word: Id, value: u64, order: Ordering) {
    sched::step();
    yielding(|engine, cpu| engine.store(cpu, word.0, value, order));
    accessed("stores", word, value, order);
    was_written(word, value);
}

/// Changes a word, and returns its old value.
#[track_caller]
pub(crate) fn change(word: Id, change: Change, order: Ordering) -> u64 {
    sched::step();
    let old = yielding(|engine, cpu| engine.change(cpu, word.0, change, order));
    let Some(new) = change.apply(old, with(|m| m.words[word.0].bits)) else {
        accessed("fails to exchange", word, old, order);
        was_read(word, old);
        return old;
    };
    accessed("changes", word, new, order);
    was_written(word, new);
    was_read(word, new);
    old
}

/// How many of the running actor's loads have returned an old value.
pub(crate) fn stale_loads() -> u32 {
    with(|m| m.task().frame.stale_loads)
}

/// A full barrier.
#[track_caller]
pub(crate) fn fence() {
    sched::step();
    yielding(|engine, cpu| engine.fence(cpu));
    trace::note("fences");
}

/// Plain data. Two accesses that nothing orders are a failure, unless both are reads.
pub(crate) struct Data(usize);

impl Data {
    pub(crate) fn new() -> Self {
        engine().new_cell();
        with(|m| {
            m.cells += 1;
            Self(m.cells - 1)
        })
    }

    pub(crate) fn touch(&self, write: bool) {
        trace::note(if write {
            "writes the data"
        } else {
            "reads the data"
        });
        engine().touch(with(|m| m.task().cpu), self.0, write);
    }
}
