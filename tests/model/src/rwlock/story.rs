// SPDX-License-Identifier: GPL-2.0

//! One execution in a line. Each word is a sign and the number of an actor:
//!
//! | Sign | The actor                           | Sign | The actor                                |
//! |------|-------------------------------------|------|------------------------------------------|
//! | `+`  | enters                              | `w`  | begins to wait long                      |
//! | `-`  | leaves                              | `g`  | finds the gate shut                      |
//! | `l`  | is about to enter as a late reader  | `x`  | opens it, as the lease has run out       |
//! | `f`  | begins a sift, or shuts a context   | `z`  | goes to sleep                            |
//! | `q`  | waits behind another in the queue   | `!`  | gives up, or fails a trylock             |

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
        Event::READ_PARKED | Event::WRITE_QUEUED => tell('w'),
        Event::GATE_WAIT => tell('g'),
        Event::READ_LATE => tell('l'),
        Event::SLEEP => tell('z'),
        Event::LEASE_EXPIRED => tell('x'),
        _ if CONTEXTS.map(Event::stage_wait).contains(&event) => tell('f'),
        _ => {}
    }
}
