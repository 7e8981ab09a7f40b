// SPDX-License-Identifier: GPL-2.0

//! The switches. This file is no part of this crate: it goes into the mutated copy of the model.
//!
//! `$MUTANT` is the number of the one that is on. Without it, each says when it is first reached.

use crate::algorithm::platform::AtomicRmw;
use std::cell::{Cell, RefCell};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::LazyLock;

static ON: LazyLock<Option<usize>> = LazyLock::new(|| std::env::var("MUTANT").ok()?.parse().ok());

thread_local! {
    static REACHED: RefCell<Vec<bool>> = RefCell::default();
    /// The steps that were left when the mutant last ran, and how often it has run with so many.
    static IDLE: Cell<(u64, u32)> = Cell::default();
}

#[export_name = "mutant_is_on"]
pub(crate) extern "C" fn is_on(number: usize) -> bool {
    if ON.is_none() {
        REACHED.with_borrow_mut(|reached| {
            reached.resize(reached.len().max(number + 1), false);
            if !std::mem::replace(&mut reached[number], true) {
                println!("reached {number}");
            }
        });
    }
    let is_on = *ON == Some(number);
    if is_on {
        watch_for_loop();
    }
    is_on
}

/// The machine ends any endless loop that takes steps, but a mutant may have dropped the only one.
fn watch_for_loop() {
    let (steps, (before, runs)) = (crate::machine::steps_left(), IDLE.get());
    assert!(runs < 10_000_000, "G3, G4: a loop that takes no step");
    IDLE.set((steps, if steps == before { runs + 1 } else { 0 }));
}

pub(crate) fn clear_low_byte_relaxed(word: &impl AtomicRmw<u32>) {
    let _ = word.update(Relaxed, |value| Some(value & !0xff));
}
