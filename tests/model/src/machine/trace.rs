// SPDX-License-Identifier: GPL-2.0

//! The last steps of the execution, for the report of a failure.

use super::{with, word};
use std::cell::RefCell;
use std::collections::VecDeque;
use std::fmt::Write;
use std::panic::Location;
use std::sync::atomic::Ordering;

const LENGTH: usize = 200;

struct Line {
    cpu: usize,
    actor: usize,
    what: &'static str,
    detail: Detail,
}

enum Detail {
    None,
    Access(word::Id, u64, Ordering, &'static Location<'static>),
    Nanoseconds(u64),
}

thread_local! {
    static TRACE: RefCell<VecDeque<Line>> = RefCell::default();
}

pub(super) fn clear() {
    TRACE.with_borrow_mut(VecDeque::clear);
}

fn push(what: &'static str, detail: Detail) {
    let (cpu, actor) = with(|m| (m.task().cpu, m.task().frame.actor));
    TRACE.with_borrow_mut(|trace| {
        if trace.len() == LENGTH {
            trace.pop_front();
        }
        trace.push_back(Line {
            cpu,
            actor,
            what,
            detail,
        });
    });
}

/// Records what the current actor does.
pub(crate) fn note(what: &'static str) {
    push(what, Detail::None);
}

pub(super) fn time(ns: u64) {
    push("sees time pass", Detail::Nanoseconds(ns));
}

#[track_caller]
pub(super) fn access(what: &'static str, word: word::Id, value: u64, order: Ordering) {
    push(what, Detail::Access(word, value, order, Location::caller()));
}

/// The steps, one a line.
pub(crate) fn render() -> String {
    let mut text = String::new();
    for line in TRACE.take() {
        let _ = write!(text, "CPU {} actor {} {}", line.cpu, line.actor, line.what);
        if let Detail::Nanoseconds(ns) = line.detail {
            let _ = write!(text, ": {ns} ns");
        }
        if let Detail::Access(word::Id(word), value, order, at) = line.detail {
            let file = at.file().rsplit('/').next().unwrap_or_default();
            let _ = write!(
                text,
                " word {word}: {value:#x}, {order:?}, {file}:{}",
                at.line()
            );
        }
        text.push('\n');
    }
    text
}
