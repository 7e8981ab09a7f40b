// SPDX-License-Identifier: GPL-2.0

//! The machine's fences, RCU and per-CPU counters, for Rust and for `c/include/model.h`.

use super::atomic::Word;
use super::linux::Linux;
use crate::algorithm::map::Context;
use crate::algorithm::platform::Atomic32;
use crate::algorithm::qrcu::RawQrcu;
use crate::algorithm::scalable::{Callback, Counters, Fences, PerCpu};
use crate::bindings as c;
use crate::machine::word::{self, Id};
use crate::machine::{cpu, rcu};
use std::sync::atomic::Ordering::Relaxed;

impl Fences for Linux {
    #[track_caller]
    fn fence() {
        word::fence();
    }

    #[track_caller]
    fn fence_after_rmw() {
        word::fence();
    }
}

impl PerCpu for Linux {
    type Counters = CpuWords;
    type Head = [usize; 2];

    fn synchronize_rcu() {
        rcu::synchronize();
    }

    unsafe fn call_rcu<C: Callback>(owner: &C) {
        let owner = std::ptr::from_ref(owner);
        // SAFETY: A lock's storage lasts as long as the execution. Its words know if it is freed.
        rcu::call(move || unsafe { &*owner }.grace_period_over());
    }
}

/// A word for each CPU. It is one pointer, as in C.
#[repr(transparent)]
pub(crate) struct CpuWords(Box<Words>);

struct Words(Vec<Id>);

impl Words {
    /// The CPU that runs callbacks has no readers, and borrows a word.
    fn mine(&self) -> Id {
        self.0[cpu::number().min(self.0.len() - 1)]
    }

    /// As the kernel's generic `this_cpu_add()`. With interrupts on, counts would be lost.
    fn add(&self, delta: isize) {
        cpu::masked(Context::Hardirq, || {
            let old = word::load(self.mine(), Relaxed) as u32;
            word::store(self.mine(), old.wrapping_add(delta as u32).into(), Relaxed);
        });
    }
}

impl CpuWords {
    /// Counters for the CPUs below `cpus`.
    pub(crate) fn new(cpus: usize) -> Self {
        Self(Box::new(Words((0..cpus).map(|_| word::new()).collect())))
    }
}

impl Counters for CpuWords {
    #[track_caller]
    fn add(&self, delta: isize) {
        self.0.add(delta);
    }

    #[track_caller]
    fn sum(&self) -> usize {
        let Words(words) = &*self.0;
        let shares = words.iter().map(|&it| word::load(it, Relaxed) as u32);
        shares.fold(0, u32::wrapping_add) as i32 as usize
    }
}

#[no_mangle]
extern "C" fn model_fence() {
    word::fence();
}

#[no_mangle]
extern "C" fn model_cpu_add(words: &Words, delta: isize) {
    words.add(delta);
}

#[no_mangle]
extern "C" fn __qrcu_wake_updater(counter: &Word<u32>) {
    RawQrcu::<Linux>::wake_updater(counter.key());
}

/// The model's locks free their own words.
#[no_mangle]
extern "C" fn __percpu_psrwlock_free(_lock: *mut c::percpu_psrwlock) {}
