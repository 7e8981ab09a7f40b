// SPDX-License-Identifier: GPL-2.0

//! A depth-first search for shuttle, of every execution with a bounded number of upsets.
//!
//! Choices that nobody can avoid are free: who runs when a task blocks, which of several things
//! an upset does.

use shuttle::scheduler::{Schedule, Scheduler, Task, TaskId};
use std::sync::{Arc, Mutex, MutexGuard};

#[derive(Default)]
struct Path {
    /// Each choice so far, as the option taken and the number of options.
    choices: Vec<(usize, usize)>,
    /// How many of them this execution has replayed.
    depth: usize,
    upsets_left: u32,
    started: bool,
}

/// The search. Its clones share their place in it.
#[derive(Clone)]
pub(super) struct Bounded {
    upsets: u32,
    first_only: bool,
    path: Arc<Mutex<Path>>,
}

impl Path {
    fn pick(&mut self, count: usize) -> usize {
        if count == 1 {
            return 0;
        }
        if self.depth == self.choices.len() {
            self.choices.push((0, count));
        }
        let (taken, before) = self.choices[self.depth];
        assert_eq!(count, before, "the cast is not deterministic");
        self.depth += 1;
        taken
    }

    /// Moves on to the next execution, if there is one.
    fn advance(&mut self) -> bool {
        self.depth = 0;
        while let Some((taken, count)) = self.choices.pop() {
            if taken + 1 < count {
                self.choices.push((taken + 1, count));
                return true;
            }
        }
        !std::mem::replace(&mut self.started, true)
    }
}

impl Bounded {
    pub(super) fn new(upsets: u32) -> Self {
        let path = Arc::default();
        Self {
            upsets,
            first_only: false,
            path,
        }
    }

    pub(super) fn first() -> Self {
        Self {
            first_only: true,
            ..Self::new(0)
        }
    }

    fn path(&self) -> MutexGuard<'_, Path> {
        self.path.lock().expect("a panic ends the process")
    }

    pub(super) fn pick(&self, count: usize) -> usize {
        self.path().pick(count)
    }

    pub(super) fn upset(&self) -> bool {
        let mut path = self.path();
        let happens = path.upsets_left > 0 && path.pick(2) == 1;
        path.upsets_left -= u32::from(happens);
        happens
    }
}

impl Scheduler for Bounded {
    fn new_execution(&mut self) -> Option<Schedule> {
        let mut path = self.path();
        path.upsets_left = self.upsets;
        if self.first_only {
            path.choices.clear();
        }
        path.advance().then(|| Schedule::new(0))
    }

    fn next_task(
        &mut self,
        runnable: &[&Task],
        now: Option<TaskId>,
        yields: bool,
    ) -> Option<TaskId> {
        let tasks = runnable.iter().map(|task| task.id());
        let mut others = tasks.filter(|&task| Some(task) != now);
        let count = others.clone().count();
        if count == 0 || (count < runnable.len() && !yields) {
            return now;
        }
        others.nth(self.pick(count))
    }

    fn next_u64(&mut self) -> u64 {
        unreachable!("this search draws no random numbers")
    }
}
