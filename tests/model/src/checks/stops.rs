// SPDX-License-Identifier: GPL-2.0

//! CPUs that stop at chosen steps around the beginning of a sift, more often than a search could
//! afford. In most, an acquire or a release in `begin_sift` is then all that orders two sections.

use super::limits::HASTY;
use super::waits::{HOLD_NS, TASKLIST};
use crate::algorithm::map::Context;
use crate::algorithm::sift::{Need, Place, Sift};
use crate::algorithm::uc::{MOVING, SIFTING};
use crate::algorithm::wait::Wait;
use crate::engine::Search;
use crate::machine::sched::Kind;
use crate::machine::wait::{self, Absence};
use crate::machine::word::{self, Data, Id};
use crate::machine::{self, clock, cpu, Observer};
use crate::runner::Run;
use crate::rwlock::lock::{Language, Lock};
use crate::rwlock::{IRQ, NP, P};
use std::cell::RefCell;
use std::rc::Rc;

/// A point in a lock call.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Point {
    /// It looks at the clock, which in a short wait is just before it would begin a sift.
    Clock,
    /// It has opened a sift, and has yet to set `SIFTING`.
    Opened,
    /// It has moved the count to the sift.
    Moved,
    /// It turns preemption on while there is a sift.
    Preemptible,
    /// It spins at this stage of a sift.
    Spins(Context),
}

struct Scene {
    lock: Lock,
    data: Data,
    began_at: u64,
    /// The stops that are still to come: an actor, where it stops, and until when.
    stops: RefCell<Vec<(usize, Point, u64)>>,
}

impl Scene {
    /// Plays `scripts`, one on each CPU. All times are in units of [`HOLD_NS`].
    fn play(scripts: &[fn(&Self)], stops: &[(usize, Point, u64)]) {
        let scene = Rc::new(Self {
            lock: Lock::new(TASKLIST, Language::Rust),
            data: Data::new(),
            began_at: clock::peek(),
            stops: stops.to_vec().into(),
        });
        machine::set_policy(HASTY);
        machine::set_observer(scene.clone());
        for (cpu, &script) in scripts.iter().enumerate() {
            let scene = scene.clone();
            machine::add_task(Kind::on(cpu), move || script(&scene));
        }
        machine::set_epilogue(move || {
            assert_eq!(scene.stops.take(), [], "some stops were missed");
            scene.lock.assert_idle();
        });
    }

    fn ns_until(&self, time: u64) -> u64 {
        (self.began_at + time * HOLD_NS).saturating_sub(clock::peek())
    }

    fn until(&self, time: u64) {
        wait::linger_for(self.ns_until(time));
    }

    /// For how long the running actor stops at `point`, if it does.
    fn stop(&self, point: Point) -> Option<u64> {
        let (mut stops, here) = (self.stops.borrow_mut(), (machine::actor(), point));
        let at = stops.iter().position(|it| (it.0, it.1) == here)?;
        Some(self.ns_until(stops.remove(at).2))
    }

    fn read(&self, ctx: Context, from: u64, to: u64) {
        self.until(from);
        cpu::masked(ctx, || {
            let ctx = (ctx != P).then_some(ctx);
            let held = self.lock.read(ctx, Wait::Forever).unwrap();
            self.until(to);
            self.data.touch(false);
            self.lock.end_read(held);
        });
    }

    /// Returns the whole units of time that had passed when it got in.
    fn write(&self, from: u64) -> u64 {
        self.until(from);
        let held = self.lock.write(Wait::Forever).unwrap();
        let time = (clock::peek() - self.began_at) / HOLD_NS;
        self.data.touch(true);
        self.lock.end_write(held);
        time
    }
}

impl Observer for Scene {
    fn changed(&self, word: Id, old: u64, new: u64) {
        let raw = self.lock.raw();
        let is_moving = word::peek(raw.uc.id()) & u64::from(MOVING) != 0;
        let point = match [old, new].map(|it| Sift(it).need() == Need::Moment) {
            _ if word != raw.sift.id() => return,
            [true, true] if is_moving => Point::Opened,
            [true, false] => Point::Moved,
            _ => return,
        };
        if let Some(ns) = self.stop(point) {
            wait::linger_for(ns);
        }
    }

    fn waits(&self, _limit: Option<u64>) {
        let stage = Sift(word::peek(self.lock.raw().sift.id())).stage();
        if let Some(ns) = self.stop(Point::Spins(stage)) {
            wait::keep_away(Absence::For(ns));
        }
    }

    fn reads_clock(&self) {
        if let Some(ns) = self.stop(Point::Clock) {
            wait::linger_for(ns);
        }
    }

    fn unmasked(&self) {
        let is_sifting = word::peek(self.lock.raw().uc.id()) & u64::from(SIFTING) != 0;
        if is_sifting && cpu::masks().context() == P {
            if let Some(ns) = self.stop(Point::Preemptible) {
                wait::linger_for(ns);
            }
        }
    }
}

/// A write section ends after a waiting writer's last look. That one opens a sift, and a reader that
/// an earlier sift has turned away enters at once. It must come after the write section.
pub(super) fn straggling_reader(run: &Run) {
    let holder = |scene: &Scene| {
        let held = scene.lock.write(Wait::Forever).unwrap();
        scene.until(2);
        scene.data.touch(true);
        let held = scene.lock.downgrade(held, None);
        scene.until(6);
        scene.lock.end_read(held);
    };
    let writer = |scene: &Scene| assert_eq!(scene.write(1), 6);
    let straggler = |scene: &Scene| {
        let raw = scene.lock.raw();
        scene.until(4);
        cpu::masked(NP, || {
            let place = raw.read_lock_slow(TASKLIST, Some(NP), Wait::Never, SIFTING);
            assert_eq!(place, Ok(Place::Late(NP)));
            scene.data.touch(false);
            raw.read_unlock(Place::Late(NP));
            // One that finds no sift any more tries the uncontended word again.
            scene.until(7);
            let place = raw.read_lock_slow(TASKLIST, Some(NP), Wait::Never, SIFTING);
            assert_eq!(place, Ok(Place::Early));
            raw.read_unlock(Place::Early);
        });
    };
    let stops = [(1, Point::Clock, 3), (1, Point::Opened, 5)];
    run.explore(Search::First, &stops, move || {
        Scene::play(&[holder, writer, straggler], &stops);
    });
}

/// A writer stops at a stage of one sift, and comes back to take the lock from the next. The last
/// reader left while that one was beginning, and the writer must come after it.
pub(super) fn straggling_writer(run: &Run) {
    let scripts: [fn(&Scene); 5] = [
        |scene| {
            scene.read(NP, 0, 4);
            scene.read(NP, 7, 9);
        },
        |scene| assert_eq!(scene.write(1), 11),
        // This one keeps the gate shut throughout, since to open it would order the two.
        |scene| assert_eq!(scene.write(2), 13),
        |scene| scene.read(IRQ, 3, 5),
        |scene| assert_eq!([6, 8].map(|from| scene.write(from)), [6, 12]),
    ];
    let stops = [
        (2, Point::Spins(P), 13),
        (1, Point::Spins(IRQ), 11),
        (4, Point::Opened, 10),
        (4, Point::Moved, 12),
    ];
    run.explore(Search::First, &stops, move || Scene::play(&scripts, &stops));
}

/// A writer has shut the gate to writers alone. It begins a sift, finds that empty, and loses its CPU.
/// Threads then read one over the other, and a second writer must not wait at the gate for them all.
pub(super) fn unattended_sift(run: &Run) {
    let scripts: [fn(&Scene); 4] = [
        |scene| {
            let held = scene.lock.write(Wait::Forever).unwrap();
            scene.until(2);
            let held = scene.lock.downgrade(held, None);
            scene.until(4);
            scene.lock.end_read(held);
            scene.read(P, 6, 9);
        },
        |scene| assert_eq!(scene.write(1), 20),
        |scene| assert_eq!(scene.write(7), 9),
        |scene| scene.read(P, 8, 11),
    ];
    let stops = [(1, Point::Moved, 5), (1, Point::Preemptible, 20)];
    run.explore(Search::First, &stops, move || Scene::play(&scripts, &stops));
}
