// SPDX-License-Identifier: GPL-2.0

//! One per-CPU lock, called through the C header or through the calls under the Rust guards.

use super::lock::{bits, Language};
use crate::algorithm::map::{Context, Map};
use crate::algorithm::masks::Masks;
use crate::algorithm::percpu::Gate;
use crate::algorithm::platform::Atomic;
use crate::algorithm::scalable::Counters;
use crate::algorithm::wait::Wait;
use crate::backend::contract::Backend;
use crate::backend::percpu::object::{Token, UntypedPercpuLock};
use crate::bindings as c;
use crate::linux::{Irqs, Linux};
use crate::machine::cpu;
use crate::standin::scalable::CpuWords;
use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;

thread_local! {
    static READS: Cell<[u64; 2]> = const { Cell::new([0; 2]) };
}

/// The reads counted on the CPUs and in the shared lock, since this was last asked.
pub(crate) fn take_reads() -> [u64; 2] {
    READS.take()
}

/// The calls on the lock.
pub(super) struct Percpu<'a> {
    pub(super) lock: &'a UntypedPercpuLock,
    pub(super) map: Map,
    pub(super) language: Language,
}

impl Percpu<'_> {
    fn c(&self) -> *mut c::percpu_psrwlock {
        self.lock.as_ptr()
    }

    /// Gives a new lock its gate, for readers on the CPUs below `cpus`.
    pub(super) fn init(&self, cpus: usize) {
        let gate = Gate::<Linux> {
            state: Default::default(),
            remaining: Default::default(),
            head: Default::default(),
            readers: CpuWords::new(cpus),
        };
        // SAFETY: `object.rs` asserts that the layouts agree, and nobody else has the lock yet.
        unsafe {
            (&raw mut (*self.c()).gate)
                .cast::<Gate<Linux>>()
                .write(gate)
        };
    }

    /// Gives back the memory that [`Self::init`] took from the host. No use may follow.
    pub(super) fn release(&self) {
        // SAFETY: `init` wrote it, and the lock's storage is never dropped.
        drop(unsafe { std::ptr::read(&self.lock.gate().readers) });
    }

    pub(super) fn read(&self, ctx: Option<Context>, wait: Wait) -> Option<Token> {
        let token = if self.language == Language::C {
            let (map, ctx) = (self.map.bits(), bits(ctx));
            // SAFETY: The storage is allocated. The model judges all else, here and below.
            let token = unsafe { c::model_c_percpu_read_lock(self.c(), map, ctx, wait as u32) };
            (token >= 0).then_some(Token(token))
        } else {
            ctx.is_none().then(cpu::preempt_disable);
            let token = self.lock.read_lock(self.map, ctx, wait, 0).ok();
            (ctx.is_none() && token.is_none()).then(cpu::preempt_enable);
            token
        }?;
        let mut reads = READS.get();
        reads[usize::from(token != Token::PER_CPU)] += 1;
        READS.set(reads);
        Some(token)
    }

    pub(super) fn end_read(&self, ctx: Option<Context>, token: Token) {
        if self.language == Language::C {
            // SAFETY: The storage is allocated.
            unsafe { c::model_c_percpu_read_unlock(self.c(), self.map.bits(), bits(ctx), token.0) };
        } else {
            self.lock.read_unlock(token);
            ctx.is_none().then(cpu::preempt_enable);
        }
    }

    pub(super) fn write(&self, wait: Wait) -> Option<Masks<Linux>> {
        let masks = if self.language == Language::C {
            // SAFETY: The storage is allocated.
            unsafe { c::model_c_percpu_write_lock(self.c(), self.map.bits(), wait as u32) }
                .then(|| Masks::new(Irqs::Counted))
        } else {
            self.lock.write_lock(self.map, wait, 0).ok()
        }?;
        assert!(self.is_contended(), "a writer does not show");
        Some(masks)
    }

    pub(super) fn end_write(&self, masks: &mut Masks<Linux>) {
        match self.language {
            // SAFETY: The storage is allocated.
            Language::C => unsafe { c::model_c_percpu_write_unlock(self.c(), self.map.bits()) },
            Language::Rust => self.lock.write_unlock(self.map, masks),
        }
    }

    fn is_contended(&self) -> bool {
        // SAFETY: The storage is allocated.
        unsafe { c::__percpu_psrwlock_is_contended(self.c()) }
    }

    /// Waits as `percpu_psrwlock_destroy()` does, beside unlocks that are still running.
    pub(super) fn destroy(&self) {
        // SAFETY: The storage is allocated.
        unsafe { c::__percpu_psrwlock_wait_until_idle(self.c()) }
    }

    /// Drops the lock as Rust does. No call may be running, but a callback may be pending.
    pub(super) fn drop_in_place(&self) {
        // SAFETY: The model's `Drop` frees nothing, and the lock is all `UnsafeCell`.
        unsafe { self.c().cast::<UntypedPercpuLock>().drop_in_place() };
    }

    /// Fails unless the fast path has come back by itself, and no count is lost.
    pub(super) fn assert_idle(&self) {
        let gate = self.lock.gate();
        assert!(gate.is_open(), "the gate has stayed closed");
        assert!(!self.is_contended(), "a writer shows");
        let inside = gate
            .remaining
            .load(Relaxed)
            .wrapping_add(gate.readers.sum() as u32);
        assert_eq!(inside, 0, "a per-CPU count is lost");
    }
}
