// SPDX-License-Identifier: GPL-2.0

//! The shipped algorithm, called as `psread_lock_any()` and `pswrite_lock()` call it.

use super::platform::Simulated;
use super::Lock;
use crate::algorithm::map::Context::{Hardirq, NonPreemptible, Softirq};
use crate::algorithm::map::Map;
use crate::algorithm::masks::Masks;
use crate::algorithm::sift::Place;
use crate::algorithm::wait::Wait;
use crate::algorithm::RawLock;
use crate::machine::cpu::{self, rust_slow_path as slow};

/// It has the map of the benchmark's row `psrwlock_np`, or with `IRQS` that of `psrwlock_irq`.
#[derive(Default)]
pub struct Psrwlock<const IRQS: bool = false>(RawLock<Simulated>);

impl<const IRQS: bool> Psrwlock<IRQS> {
    const MAP: Map = match IRQS {
        true => Map::new(NonPreemptible, &[NonPreemptible, Softirq, Hardirq]),
        false => Map::new(NonPreemptible, &[NonPreemptible]),
    };
}

impl<const IRQS: bool> Lock for Psrwlock<IRQS> {
    fn read(&self, section: impl FnOnce()) {
        let lock = &self.0;
        cpu::preempt_disable();
        let place = match lock.read_lock_fast() {
            Ok(()) => Place::Early,
            Err(seen) => slow(|| lock.read_lock_slow(Self::MAP, None, Wait::Forever, seen))
                .expect("the reader waits for ever"),
        };
        assert_eq!(place, Place::Early, "only threads read");
        section();
        if !lock.read_unlock_fast() {
            slow(|| lock.read_unlock_slow());
        }
        cpu::preempt_enable();
    }

    fn write(&self, section: impl FnOnce()) {
        let (lock, masks) = (&self.0, &mut Masks::new(()));
        if !lock.write_lock_fast(Self::MAP, masks) {
            slow(|| lock.write_lock_slow(Self::MAP, Wait::Forever, masks))
                .expect("the writer waits for ever");
        }
        section();
        if !lock.write_unlock_fast(Self::MAP, masks) {
            slow(|| lock.write_unlock_slow(masks));
        }
    }
}
