// SPDX-License-Identifier: GPL-2.0

//! The kernel's own qspinlock and qrwlock, and the calls that `c/include/scale.h` makes for them.

use std::ffi::c_int;
use std::sync::atomic::AtomicU32;

use super::Lock;
use crate::machine::cpu::{self, Access};

/// `arch_spinlock_t`. The default is unlocked.
#[derive(Default)]
#[repr(transparent)]
pub struct Spinlock(AtomicU32);

/// `arch_rwlock_t`. The default is unlocked.
#[derive(Default)]
#[repr(C)]
struct RawRwlock(AtomicU32, Spinlock);

/// `rwlock_t`. With `IRQS`, its writers call `write_lock_irq()`.
#[derive(Default)]
pub struct Rwlock<const IRQS: bool = false>(RawRwlock);

// SAFETY: `c/calls.c` defines these, and checks the sizes. They touch only the lock and the lines
// of the running machine's CPUs, and no lock here is shared between two machines.
unsafe extern "C-unwind" {
    safe fn scale_spin_lock(lock: &Spinlock);
    safe fn scale_spin_unlock(lock: &Spinlock);
    safe fn scale_read_lock(lock: &RawRwlock);
    safe fn scale_read_unlock(lock: &RawRwlock);
    safe fn scale_write_lock(lock: &RawRwlock);
    safe fn scale_write_unlock(lock: &RawRwlock);
}

impl Spinlock {
    pub fn lock(&self) {
        scale_spin_lock(self);
    }

    pub fn unlock(&self) {
        scale_spin_unlock(self);
    }
}

impl<const IRQS: bool> Lock for Rwlock<IRQS> {
    fn read(&self, section: impl FnOnce()) {
        cpu::preempt_disable();
        scale_read_lock(&self.0);
        section();
        scale_read_unlock(&self.0);
        cpu::preempt_enable();
    }

    fn write(&self, section: impl FnOnce()) {
        let switch_irqs = || cpu::charge(|costs| u64::from(IRQS) * costs.helper);
        switch_irqs();
        cpu::preempt_disable();
        scale_write_lock(&self.0);
        section();
        scale_write_unlock(&self.0);
        switch_irqs();
        cpu::preempt_enable();
    }
}

#[no_mangle]
extern "C-unwind" fn scale_load(word: *const u8) {
    cpu::access(word, Access::Load);
}

#[no_mangle]
extern "C-unwind" fn scale_store(word: *const u8) {
    cpu::access(word, Access::Store);
}

#[no_mangle]
extern "C-unwind" fn scale_rmw(word: *const u8) {
    cpu::access(word, Access::Rmw);
}

#[no_mangle]
extern "C-unwind" fn scale_slow_path() {
    cpu::charge(|costs| costs.slow_path);
}

#[no_mangle]
extern "C-unwind" fn scale_await_change() {
    cpu::await_change();
}

#[no_mangle]
extern "C-unwind" fn scale_relax() {
    cpu::relax();
}

#[no_mangle]
extern "C-unwind" fn scale_cpu() -> c_int {
    cpu::id() as c_int
}

#[no_mangle]
extern "C-unwind" fn scale_cpu_line(id: c_int) -> *mut u8 {
    cpu::line_of(id as usize)
}
