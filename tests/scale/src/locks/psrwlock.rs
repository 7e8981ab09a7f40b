// SPDX-License-Identifier: GPL-2.0

//! The shipped algorithm, called as `psread_lock_any()` and `pswrite_lock()` call it.

use super::platform::Simulated;
use super::Lock;
use crate::algorithm::map::{Context, Map};
use crate::algorithm::masks::Masks;
use crate::algorithm::sift::Place;
use crate::algorithm::wait::Wait;
use crate::algorithm::RawLock;
use crate::machine::cpu::{self, rust_slow_path as slow};

/// That of the benchmark's row `psrwlock_np`.
const MAP: Map = Map::new(Context::NonPreemptible, &[Context::NonPreemptible]);

#[derive(Default)]
pub struct Psrwlock(RawLock<Simulated>);

impl Lock for Psrwlock {
    fn read(&self, section: impl FnOnce()) {
        let lock = &self.0;
        cpu::preempt_disable();
        let place = match lock.read_lock_fast() {
            Ok(()) => Place::Early,
            Err(seen) => slow(|| lock.read_lock_slow(MAP, None, Wait::Forever, seen))
                .expect("the reader waits for ever"),
        };
        assert_eq!(place, Place::Early, "the map has one stage");
        section();
        if !lock.read_unlock_fast() {
            slow(|| lock.read_unlock_slow());
        }
        cpu::preempt_enable();
    }

    fn write(&self, section: impl FnOnce()) {
        let (lock, masks) = (&self.0, &mut Masks::new(()));
        if !lock.write_lock_fast(MAP, masks) {
            slow(|| lock.write_lock_slow(MAP, Wait::Forever, masks))
                .expect("the writer waits for ever");
        }
        section();
        if !lock.write_unlock_fast(MAP, masks) {
            slow(|| lock.write_unlock_slow(masks));
        }
    }
}
