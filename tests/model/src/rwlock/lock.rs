// SPDX-License-Identifier: GPL-2.0

//! One lock, called through the C header or through the calls under the Rust guards.

use super::percpu::Percpu;
use crate::algorithm::gate::Gate;
use crate::algorithm::map::{Context, Map};
use crate::algorithm::masks::Masks;
use crate::algorithm::sift::Place;
use crate::algorithm::wait::Wait;
use crate::algorithm::RawLock;
use crate::backend::contract::{Backend, PreemptOff};
use crate::backend::percpu::object::{Token, UntypedPercpuLock};
use crate::backend::plain::slow;
use crate::backend::UntypedLock;
use crate::bindings as c;
use crate::linux::{Irqs, Linux};
use crate::machine::cpu;
use crate::machine::word::{self, Id};
use std::mem::MaybeUninit;
use std::ops::Range;

/// What freed memory is filled with.
const POISON: u8 = 0x6b;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Language {
    C,
    Rust,
}

pub(crate) const LANGUAGES: [Language; 2] = [Language::C, Language::Rust];

/// A read section. A context of `None` is that of `psread_lock_any()`. A per-CPU lock's has a token.
pub(crate) struct Read(Option<Context>, Place, Option<Token>);

/// A write section.
pub(crate) struct Write(Masks<Linux>);

pub(crate) struct Lock {
    pub(crate) map: Map,
    language: Language,
    per_cpu: bool,
    /// An ordinary lock uses only the shared lock of this.
    storage: Box<MaybeUninit<UntypedPercpuLock>>,
    words: Range<usize>,
}

pub(super) fn bits(ctx: Option<Context>) -> u32 {
    ctx.map_or(c::PSRW_PRIO_ANY, |ctx| ctx as u32)
}

impl Lock {
    pub(crate) fn new(map: Map, language: Language) -> Self {
        Self::with_gate(map, language, None)
    }

    /// A per-CPU lock for readers on so many `cpus`, or for `None` an ordinary one.
    pub(crate) fn with_gate(map: Map, language: Language, cpus: Option<usize>) -> Self {
        let first = word::new().0 + 1;
        let lock = Self {
            map,
            language,
            per_cpu: cpus.is_some(),
            storage: Box::new(MaybeUninit::zeroed()),
            words: first..first,
        };
        // SAFETY: `object.rs` asserts that the layouts agree, and nobody else has the lock yet.
        unsafe {
            (&raw mut (*lock.c()).state)
                .cast::<RawLock<Linux>>()
                .write(RawLock::default())
        };
        if let (Some(percpu), Some(cpus)) = (lock.percpu(), cpus) {
            percpu.init(cpus);
        }
        Self {
            words: first..word::new().0,
            ..lock
        }
    }

    fn whole(&self) -> &UntypedPercpuLock {
        // SAFETY: It is an `UnsafeCell` whose bytes have all been written.
        unsafe { self.storage.assume_init_ref() }
    }

    fn rust(&self) -> &UntypedLock {
        self.whole().shared()
    }

    pub(super) fn percpu(&self) -> Option<Percpu<'_>> {
        let (lock, map, language) = (self.whole(), self.map, self.language);
        self.per_cpu.then_some(Percpu {
            lock,
            map,
            language,
        })
    }

    fn c(&self) -> *mut c::psrwlock {
        self.rust().as_ptr()
    }

    pub(crate) fn raw(&self) -> &RawLock<Linux> {
        self.rust().raw()
    }

    /// Makes any further access a failure.
    pub(crate) fn free(&self) {
        self.words.clone().for_each(|at| word::free(Id(at)));
        // SAFETY: The storage is still allocated.
        unsafe { self.c().write_bytes(POISON, 1) };
    }

    pub(crate) fn is_contended(&self) -> bool {
        match self.language {
            // SAFETY: The storage is allocated. The model judges all else, here and below.
            Language::C => unsafe { c::model_c_is_contended(self.c()) },
            Language::Rust => self.raw().is_contended(),
        }
    }

    pub(crate) fn read(&self, ctx: Option<Context>, wait: Wait) -> Option<Read> {
        if let Some(percpu) = self.percpu() {
            return Some(Read(ctx, Place::Early, Some(percpu.read(ctx, wait)?)));
        }
        if self.language == Language::C {
            // SAFETY: The storage is allocated.
            let won =
                unsafe { c::model_c_read_lock(self.c(), self.map.bits(), bits(ctx), wait as u32) };
            return won.then_some(Read(ctx, Place::Early, None));
        }
        if ctx.is_none() && wait == Wait::Forever {
            let (place, preempt) = self.rust().read_lock_any(self.map, 0).ok()?;
            std::mem::forget(preempt);
            return Some(Read(ctx, place, None));
        }
        if ctx.is_none() {
            cpu::preempt_disable();
        }
        let place = self.rust().read_lock(self.map, ctx, wait, 0);
        if ctx.is_none() && place.is_err() {
            cpu::preempt_enable();
        }
        Some(Read(ctx, place.ok()?, None))
    }

    pub(crate) fn end_read(&self, Read(ctx, place, token): Read) {
        if let (Some(percpu), Some(token)) = (self.percpu(), token) {
            return percpu.end_read(ctx, token);
        }
        if self.language == Language::C {
            // SAFETY: The storage is allocated.
            return unsafe { c::model_c_read_unlock(self.c(), self.map.bits(), bits(ctx)) };
        }
        if ctx.is_some() {
            return self.rust().read_unlock(place);
        }
        // SAFETY: The call that began the section has left preemption off.
        let preempt = unsafe { PreemptOff::adopt() };
        self.rust().read_unlock_any(place, preempt);
    }

    pub(crate) fn write(&self, wait: Wait) -> Option<Write> {
        if let Some(percpu) = self.percpu() {
            return percpu.write(wait).map(Write);
        }
        let masks = match (self.language, wait) {
            (Language::C, _) => {
                // SAFETY: The storage is allocated.
                let won = unsafe { c::model_c_write_lock(self.c(), self.map.bits(), wait as u32) };
                won.then(|| Masks::new(Irqs::Counted))
            }
            (Language::Rust, Wait::Never) => self.rust().write_trylock(self.map).ok(),
            (Language::Rust, _) => self.rust().write_lock(self.map, wait, 0).ok(),
        };
        masks.map(Write)
    }

    pub(crate) fn end_write(&self, Write(mut masks): Write) {
        if let Some(percpu) = self.percpu() {
            return percpu.end_write(&mut masks);
        }
        match self.language {
            // SAFETY: The storage is allocated.
            Language::C => unsafe { c::model_c_write_unlock(self.c(), self.map.bits()) },
            Language::Rust => self.rust().write_unlock(self.map, &mut masks),
        }
    }

    pub(crate) fn downgrade(&self, Write(mut masks): Write, ctx: Option<Context>) -> Read {
        if self.language == Language::C {
            // SAFETY: The storage is allocated.
            unsafe { c::model_c_downgrade(self.c(), self.map.bits(), bits(ctx)) };
        } else {
            if ctx.is_none() {
                cpu::preempt_disable();
            }
            self.rust().downgrade(self.map, ctx, &mut masks);
        }
        Read(ctx, Place::Early, None)
    }

    /// Takes the lock as a writer does that has found it busy.
    pub(crate) fn write_slowly(&self) -> Write {
        let mut masks = Masks::new(Irqs::Counted);
        let (map, wait) = (self.map, Wait::Forever);
        let won = match self.language {
            // SAFETY: The storage is allocated.
            Language::C => unsafe {
                c::__pswrite_lock_slow(self.c(), map.bits(), wait as u32) == 0
            },
            Language::Rust => slow::write_lock(self.rust(), map, wait, &mut masks).is_ok(),
        };
        assert!(won, "a plain wait has failed");
        Write(masks)
    }

    /// Fails unless the lock is idle. It must stay so after a slow write.
    pub(crate) fn assert_idle(&self) {
        assert!(!self.raw().is_locked(), "the lock is not idle");
        if let Some(percpu) = self.percpu() {
            return percpu.assert_idle();
        }
        self.end_write(self.write_slowly());
        let raw = self.raw();
        let gate = Gate(word::peek(raw.gate.id()));
        let left = [word::peek(raw.sift.id()), gate.members()];
        assert!(!raw.is_locked() && left == [0, 0], "a count was left");
        assert!(!gate.is_shut(), "the gate was left shut");
        assert_eq!(word::peek(raw.queue.id()), 0, "the queue was left locked");
    }
}
