// SPDX-License-Identifier: GPL-2.0

//! What the typed interface needs from the lock under it.

use crate::algorithm::map::{Context, Map};
use crate::algorithm::masks::Masks;
use crate::algorithm::platform::Platform;
use crate::algorithm::wait::{GaveUp, Wait};
use crate::linux::{Irqs, Linux};
use core::marker::PhantomData;

/// A lock without its map or data. Every call on one lock passes the same map.
///
/// # Safety
///
/// A write section must exclude every other section, with acquire and release ordering. Any thread
/// may make calls on the lock, and may drop it when it is idle.
pub(crate) unsafe trait Backend {
    /// Where a reader is counted.
    type Place: Copy;

    /// Reads in `ctx`. For `None` the caller has a [`PreemptOff`], and reads in the highest context
    /// of the map that it has masked.
    fn read_lock(
        &self,
        map: Map,
        ctx: Option<Context>,
        wait: Wait,
        subclass: u32,
    ) -> Result<Self::Place, GaveUp>;

    /// Ends the read section that a lock call returned `place` for.
    fn read_unlock(&self, place: Self::Place);

    /// Disables preemption, and waits to read in whatever context is masked.
    #[inline(always)]
    fn read_lock_any(&self, map: Map, subclass: u32) -> Result<(Self::Place, PreemptOff), GaveUp> {
        let preempt = PreemptOff::new();
        Ok((self.read_lock(map, None, Wait::Forever, subclass)?, preempt))
    }

    /// Ends a read section, and then enables preemption.
    #[inline(always)]
    fn read_unlock_any(&self, place: Self::Place, _preempt: PreemptOff) {
        self.read_unlock(place);
    }

    /// Writes. `wait` is not [`Wait::Never`].
    fn write_lock(&self, map: Map, wait: Wait, subclass: u32) -> Result<Masks<Linux>, GaveUp>;

    /// Ends the write section that a lock call returned `masks` for.
    fn write_unlock(&self, map: Map, masks: &mut Masks<Linux>);

    /// The context of a late reader. The lock relies on that staying masked until its unlock.
    #[inline(always)]
    fn late_context(_place: Self::Place) -> Option<Context> {
        None
    }

    /// Has lockdep forget the preemptible read that the caller has just begun.
    fn disown(&self);

    /// Gives such a read to the caller, which is about to end it.
    fn adopt(&self);

    /// Whether a reader in `_place` is counted on its CPU.
    #[inline]
    fn is_per_cpu(_place: Self::Place) -> bool {
        false
    }

    /// Whether a reader would do anybody a favour by leaving.
    fn is_contended(&self) -> bool;

    /// The same for a writer.
    #[inline]
    fn has_waiters(&self) -> bool {
        self.is_contended()
    }
}

/// A guard undoes what was done to its CPU and task, so it may not move to another.
pub(crate) type NotSend = PhantomData<*mut ()>;

/// Keeps preemption off for as long as it lives, except on `PREEMPT_RT`, where the lock may sleep.
pub(crate) struct PreemptOff(NotSend);

impl PreemptOff {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        if !cfg!(CONFIG_PREEMPT_RT) {
            Linux::preempt_disable();
        }
        Self(PhantomData)
    }

    /// # Safety
    ///
    /// The caller must have disabled preemption, and must leave it to the result to enable it.
    #[cfg(not(any(CONFIG_PREEMPT_RT, PSRWLOCK_X86_ATOMIC)))]
    #[inline(always)]
    pub(crate) unsafe fn adopt() -> Self {
        Self(PhantomData)
    }
}

impl Drop for PreemptOff {
    #[inline(always)]
    fn drop(&mut self) {
        if !cfg!(CONFIG_PREEMPT_RT) {
            Linux::preempt_enable();
        }
    }
}

/// Keeps a context masked for as long as it lives, whatever other guards are dropped meanwhile. On
/// `PREEMPT_RT` it masks nothing, and the backend keeps softirqs off for the readers that need it.
pub(crate) struct Masked(Context, NotSend);

impl Masked {
    #[inline(always)]
    pub(crate) fn new(ctx: Context) -> Self {
        if !cfg!(CONFIG_PREEMPT_RT) {
            Masks::<Linux>::new(Irqs::Counted).set(ctx);
        }
        Self(ctx, PhantomData)
    }

    /// # Safety
    ///
    /// The caller must have forgotten a `Masked` of `ctx`, for which the result stands in.
    #[inline(always)]
    pub(crate) unsafe fn adopt(ctx: Context) -> Self {
        Self(ctx, PhantomData)
    }

    #[inline(always)]
    pub(crate) fn context(&self) -> Context {
        self.0
    }
}

impl Drop for Masked {
    #[inline(always)]
    fn drop(&mut self) {
        if !cfg!(CONFIG_PREEMPT_RT) {
            let (level, irqs) = (self.0, Irqs::Counted);
            Masks::<Linux> { level, irqs }.set(Context::Preemptible);
        }
    }
}
