// SPDX-License-Identifier: GPL-2.0

//! Casts of readers and updaters on one QRCU domain, and the rules that they are held to.
//!
//! An updater publishes a new version of some data, waits for a grace period, and overwrites the
//! old one. No reader may race with that or come after it. Whatever it has read, no section that
//! began before a grace period may outlast it. No reader may wait. Where nobody reads, no updater
//! may wait or write to the domain. No updater may sleep on the counter that new readers join.

use crate::algorithm::map::Context;
use crate::algorithm::platform::{Atomic32, AtomicRmw};
use crate::algorithm::qrcu::{RawQrcu, READER};
use crate::bindings as c;
use crate::engine::{Change, Search};
use crate::linux::Linux;
use crate::machine::sched::{self, Kind};
use crate::machine::word::{self, Data, Id};
use crate::machine::{self, cpu, wait, Observer, Tally};
use crate::runner::Run;
use crate::rwlock::lock::Language;
use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::rc::Rc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::Arc;

/// One thing that an actor does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Act {
    Read,
    /// A read that ends only when nobody else can go on.
    LongRead,
    /// A long read that chose its counter before the last flip ahead of the cast.
    StragglingRead,
    /// A read with another inside.
    NestedRead,
    /// A read that ends only when some actor has come to [`Act::Dismiss`].
    ReadUntilDismissed,
    /// Waits for that outside a section.
    AwaitDismissal,
    Dismiss,
    /// A read with an [`Act::Dismiss`] inside.
    DismissingRead,
    /// Waits until nobody else can go on.
    Delay,
    Update,
    /// An update whose CPU stops when it first sleeps, until all others have finished.
    StoppingUpdate,
    /// Frees the domain.
    Free,
}

#[derive(Clone, Debug)]
pub(crate) struct Cast {
    language: Language,
    /// The flips that the domain has behind it.
    flips: u32,
    /// The CPU, the context of a handler, and the script.
    actors: Vec<(usize, Option<Context>, Vec<Act>)>,
    cpus: usize,
}

impl Cast {
    pub(crate) fn new(language: Language, flips: u32) -> Self {
        Self {
            language,
            flips,
            actors: Vec::new(),
            cpus: 0,
        }
    }

    /// Adds a CPU with a task on it.
    pub(crate) fn cpu(mut self, script: impl Into<Vec<Act>>) -> Self {
        self.cpus += 1;
        self.add(None, script)
    }

    /// Adds a task, or a handler in `ctx`, to the last CPU.
    pub(crate) fn add(mut self, ctx: Option<Context>, script: impl Into<Vec<Act>>) -> Self {
        self.actors.push((self.cpus - 1, ctx, script.into()));
        self
    }

    /// Runs the executions that `search` chooses.
    pub(crate) fn check(&self, run: &Run, search: Search) -> Tally {
        let cast = Arc::new(self.clone());
        run.explore(search, self, move || set_up(&cast))
    }

    fn updates(&self) -> usize {
        self.count(Act::Update) + self.count(Act::StoppingUpdate)
    }

    fn count(&self, act: Act) -> usize {
        let acts = self.actors.iter().flat_map(|actor| &actor.2);
        acts.filter(|&&other| other == act).count()
    }
}

struct Play {
    language: Language,
    /// The flips ahead of the cast.
    flips: u32,
    /// Never dropped: its words go with the machine.
    domain: ManuallyDrop<RawQrcu<Linux>>,
    words: Range<usize>,
    /// The number of the published version.
    pointer: Id,
    /// Each version, and whether it is gone.
    versions: Vec<(Data, Cell<bool>)>,
    published: Cell<u32>,
    /// For each section that has begun, whether it is still open.
    sections: RefCell<Vec<bool>>,
    /// The actors that are in a read section, or in a call for one.
    readers: RefCell<Vec<usize>>,
    /// Whether any actor reads at all.
    has_readers: bool,
    /// The actor that is to stop in its next wait.
    stopping: Cell<Option<usize>>,
}

fn set_up(cast: &Arc<Cast>) {
    let first = word::new().0 + 1;
    let domain = ManuallyDrop::new(RawQrcu::<Linux>::default());
    let pointer = word::new();
    word::preset(domain.flips.id(), cast.flips.into());
    let versions = (0..=cast.updates()).map(|_| (Data::new(), Cell::new(false)));
    let acts = cast.actors.iter().flat_map(|actor| &actor.2);
    let play = Rc::new(Play {
        language: cast.language,
        flips: cast.flips,
        domain,
        words: first..pointer.0,
        pointer,
        versions: versions.collect(),
        published: Cell::new(0),
        sections: RefCell::default(),
        readers: RefCell::default(),
        has_readers: acts.count() > cast.updates(),
        stopping: Cell::new(None),
    });
    machine::set_observer(play.clone());
    wait::set_countdown(cast.count(Act::Dismiss) + cast.count(Act::DismissingRead));

    for (at, &(cpu, ctx, _)) in cast.actors.iter().enumerate() {
        let (play, cast) = (play.clone(), cast.clone());
        let body = move || cast.actors[at].2.iter().for_each(|&act| play.act(act));
        match ctx {
            None => machine::add_task(Kind::on(cpu), body),
            Some(ctx) => machine::add_handler(cpu, ctx, body),
        }
    }
    machine::set_epilogue(move || {
        let counters = play.domain.counters.each_ref();
        assert_eq!(counters.map(|it| word::peek(it.id())), [0, 0], "not idle");
    });
}

impl Play {
    fn act(&self, act: Act) {
        let masks = cpu::masks();
        match act {
            Act::Read => self.read(sched::step),
            Act::LongRead => self.read(|| self.linger()),
            Act::StragglingRead => self.section(|| self.straggle(), || self.linger()),
            Act::NestedRead => self.read(|| self.read(sched::step)),
            Act::ReadUntilDismissed => self.read(wait::until_counted_down),
            Act::AwaitDismissal => wait::until_counted_down(),
            Act::DismissingRead => self.read(wait::count_down),
            Act::Dismiss => wait::count_down(),
            Act::Delay => wait::linger(),
            Act::Update => self.update(),
            Act::StoppingUpdate => {
                self.stopping.set(Some(machine::actor()));
                self.update();
            }
            Act::Free => self.words.clone().for_each(|at| word::free(Id(at))),
        }
        assert_eq!(cpu::masks(), masks, "the masks have changed");
    }

    fn c(&self) -> *mut c::qrcu_struct {
        std::ptr::from_ref(&self.domain).cast_mut().cast()
    }

    fn lock(&self) -> u32 {
        if self.language == Language::C {
            // SAFETY: `rust/backend/qrcu.rs` asserts that the layouts agree.
            return unsafe { c::model_c_qrcu_read_lock(self.c()) } as u32;
        }
        let (index, seen) = self.domain.read_lock();
        assert!(((seen / READER) as usize) < MAX_READERS, "a wild count");
        index
    }

    fn unlock(&self, index: u32) {
        if self.language == Language::C {
            // SAFETY: As above.
            return unsafe { c::model_c_qrcu_read_unlock(self.c(), index as i32) };
        }
        let counter = self.domain.counter(index).key();
        if self.domain.read_unlock(index) {
            RawQrcu::<Linux>::wake_updater(counter);
        }
    }

    /// The rest of a read lock.
    fn straggle(&self) -> u32 {
        let index = !self.flips % 2;
        self.domain.counter(index).fetch_add(READER, Relaxed);
        word::fence();
        index
    }

    /// Waits until nobody else can go on. New readers could starve whoever then sleeps on their counter.
    fn linger(&self) {
        wait::linger();
        let current = self
            .domain
            .counter(word::peek(self.domain.flips.id()) as u32);
        let is_watched = word::peek(current.id()) as u32 & c::PSRW_QRCU_SLEEPING != 0;
        assert!(!is_watched, "an updater waits for new readers");
    }

    fn read(&self, hold: impl FnOnce()) {
        self.section(|| self.lock(), hold);
    }

    fn section(&self, lock: impl FnOnce() -> u32, hold: impl FnOnce()) {
        let me = machine::actor();
        self.readers.borrow_mut().push(me);
        let index = lock();
        let section = self.sections.borrow().len();
        self.sections.borrow_mut().push(true);

        let (data, is_gone) = &self.versions[word::load(self.pointer, Acquire) as usize];
        hold();
        assert!(!is_gone.get(), "a reader has a version that is gone");
        data.touch(false);

        self.sections.borrow_mut()[section] = false;
        self.unlock(index);
        let readers = &mut *self.readers.borrow_mut();
        readers.remove(readers.iter().position(|&it| it == me).expect("it reads"));
    }

    fn update(&self) {
        let new = self.published.get() + 1;
        self.published.set(new);
        self.versions[new as usize].0.touch(true);
        let old = word::change(self.pointer, Change::Swap(new.into()), AcqRel);

        let begun = self.sections.borrow().len();
        self.domain.synchronize();
        let outlasts = self.sections.borrow()[..begun].contains(&true);
        assert!(!outlasts, "a section outlasts a grace period");

        let (data, is_gone) = &self.versions[old as usize];
        is_gone.set(true);
        data.touch(true);
    }
}

/// More than any cast has inside at once.
const MAX_READERS: usize = 32;

impl Observer for Play {
    fn changed(&self, word: Id, _old: u64, _new: u64) {
        let is_needless = !self.has_readers && self.words.contains(&word.0);
        assert!(
            !is_needless,
            "an updater writes to a domain with no readers"
        );
    }

    fn waits(&self, _limit: Option<u64>) {
        let reads = self.readers.borrow().contains(&machine::actor());
        assert!(!reads, "a reader waits");
        assert!(self.has_readers, "an updater waits with no readers");
        if self.stopping.get() == Some(machine::actor()) {
            self.stopping.set(None);
            wait::keep_away(wait::Absence::ForGood);
        }
    }

    fn unmasked(&self) {}
}
