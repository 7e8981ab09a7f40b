// SPDX-License-Identifier: GPL-2.0

//! Sleeping on the kernel's hashed waitqueues, those of `wait_var_event()`.
//!
//! They take no room in the lock, and a waker needs only an address, so it can wake after the lock
//! has been freed. `wake_up_var()` will not do for us, though: it wakes any number of sleepers in
//! one go with interrupts off.

use crate::algorithm::platform::Key;
use crate::algorithm::wait::{GaveUp, Wait};
use core::mem::MaybeUninit;
use kernel::bindings::{self as k, wait_bit_queue_entry, wait_queue_entry, wait_queue_head};
use kernel::ffi::{c_int, c_uint, c_void};

/// The tasks woken in one section with interrupts off.
const BATCH: c_int = 4;

/// Prepares `entry` for the current task to wait on `key`, and returns the queue to put it on.
///
/// The entry is exclusive: it joins at the end, and counts against a waker's batch.
fn prepare(entry: &mut MaybeUninit<wait_bit_queue_entry>, key: Key) -> *mut wait_queue_head {
    let var = key.0 as *mut c_void;
    // SAFETY: `entry` is valid for writes, and neither function follows `var`.
    unsafe {
        k::init_wait_var_entry(entry.as_mut_ptr(), var, k::WQ_FLAG_EXCLUSIVE as c_int);
        k::__var_waitqueue(var)
    }
}

pub(super) fn until(key: Key, wait: Wait, mut ready: impl FnMut() -> bool) -> Result<(), GaveUp> {
    let state = match wait {
        Wait::Interruptible => k::TASK_INTERRUPTIBLE,
        Wait::Killable => k::TASK_KILLABLE,
        Wait::Freezable => k::TASK_UNINTERRUPTIBLE | k::TASK_FREEZABLE,
        Wait::Forever | Wait::Never => k::TASK_UNINTERRUPTIBLE,
    };
    let mut slot = MaybeUninit::uninit();
    let queue = prepare(&mut slot, key);
    // SAFETY: This only computes the address of a field.
    let entry = unsafe { &raw mut (*slot.as_mut_ptr()).wq_entry };

    let result = loop {
        // SAFETY: `entry` is initialised, and stays where it is until `finish_wait` has unlinked it.
        let signalled = unsafe { k::prepare_to_wait_event(queue, entry, state as c_int) } != 0;
        if ready() {
            break Ok(());
        }
        if signalled {
            break Err(GaveUp);
        }
        // SAFETY: Only a waiter in the preemptible context comes here.
        unsafe { k::schedule() };
    };
    // SAFETY: `entry` is initialised, and is on `queue` or on none.
    unsafe { k::finish_wait(queue, entry) };
    result
}

/// Tells lockdep, until the result is dropped, that a wakeup may come from any context.
fn waking() -> impl Sized {
    #[cfg(all(CONFIG_DEBUG_LOCK_ALLOC, not(CONFIG_PREEMPT_RT)))]
    {
        // SAFETY: This may be called in any context.
        unsafe { crate::bindings::__psrw_dep_wake_begin() };
        // SAFETY: This undoes the call above.
        kernel::types::ScopeGuard::new(|| unsafe { crate::bindings::__psrw_dep_wake_end() })
    }
}

pub(super) fn wake_one(key: Key) {
    let _waking = waking();
    let mut slot = MaybeUninit::uninit();
    let queue = prepare(&mut slot, key);
    // SAFETY: The hashed queues are static, and their entries expect a `wait_bit_key`, which
    // `prepare` has made.
    unsafe {
        k::__wake_up(
            queue,
            k::TASK_NORMAL,
            1,
            (&raw mut (*slot.as_mut_ptr()).key).cast(),
        )
    };
}

pub(super) fn wake_all(key: Key) {
    let _waking = waking();
    let mut slot = MaybeUninit::uninit();
    let queue = prepare(&mut slot, key);
    // SAFETY: This only computes the addresses of two fields.
    let (marker, wake_key) = unsafe {
        let slot = slot.as_mut_ptr();
        (&raw mut (*slot).wq_entry, (&raw mut (*slot).key).cast())
    };
    // SAFETY: The hashed queues are static, and their entries expect a `wait_bit_key`.
    let wake_batch = || unsafe { k::__wake_up(queue, k::TASK_NORMAL, BATCH, wake_key) } == BATCH;

    if !wake_batch() {
        return;
    }

    // Those we wake may go back to sleep as fast as we wake them, so mark where the queue ends now.
    // SAFETY: `marker` is initialised and ours alone until it is queued, and it stays where it is
    // until it has been unlinked below.
    unsafe {
        (*marker).func = Some(stop_own_waker);
        (*marker).private = wake_key;
        k::add_wait_queue_exclusive(queue, marker);
    }
    while wake_batch() {}
    // SAFETY: `marker` is on `queue`, since its function never unlinks it.
    unsafe { k::remove_wait_queue(queue, marker) };
}

/// The wake function of a marker: ends the scan of the waker that put it there.
///
/// # Safety
///
/// `marker` must be valid for reads.
unsafe extern "C" fn stop_own_waker(
    marker: *mut wait_queue_entry,
    _mode: c_uint,
    _flags: c_int,
    wake_key: *mut c_void,
) -> c_int {
    // SAFETY: By the contract above.
    if unsafe { (*marker).private } == wake_key {
        -1
    } else {
        0
    }
}
