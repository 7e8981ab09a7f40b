// SPDX-License-Identifier: GPL-2.0

//! One execution in a line. Each word is a sign and the number of an actor:
//!
//! | Sign | The actor                           | Sign | The actor                                |
//! |------|-------------------------------------|------|------------------------------------------|
//! | `+`  | enters                              | `t`  | draws a ticket                           |
//! | `-`  | leaves                              | `z`  | goes to sleep                            |
//! | `l`  | is about to enter as a late reader  | `s`  | skips a turn                             |
//! | `f`  | begins a sift, or shuts a context   | `~`  | has waited out an ordinary time limit    |
//! | `q`  | joins the queue                     | `c`  | sets `CONTENDED`                         |
//! | `r`  | begins a turn of readers            | `!`  | has waited out the limit for convoys     |

use crate::algorithm::platform::Event;
use crate::machine;
use crate::rwlock::CONTEXTS;
use std::cell::RefCell;

thread_local! {
    static STORY: RefCell<Option<Vec<String>>> = const { RefCell::new(None) };
}

/// Starts to record.
pub(crate) fn begin() {
    STORY.set(Some(Vec::new()));
}

/// Stops, and returns the story.
pub(crate) fn end() -> String {
    STORY.take().expect("a story has begun").join(" ")
}

pub(super) fn tell(sign: char) {
    STORY.with_borrow_mut(|story| {
        if let Some(words) = story {
            words.push(format!("{sign}{}", machine::actor()));
        }
    });
}

pub(super) fn tell_event(event: Event) {
    match event {
        Event::READ_PARKED | Event::WRITE_QUEUED => tell('t'),
        Event::READ_PHASE => tell('r'),
        Event::READ_LATE => tell('l'),
        Event::SLEEP => tell('z'),
        Event::TURN_SKIPPED => tell('s'),
        _ if CONTEXTS.map(Event::stage_wait).contains(&event) => tell('f'),
        _ => {}
    }
}
