// SPDX-License-Identifier: GPL-2.0

//! Sleeping on a [`Key`], in the table of `c_shim/sleep.c`.
//!
//! The table takes no room in a lock, and a waker needs only an address, so it can wake after the
//! lock has been freed. The kernel's hashed waitqueues are like that too, but there a waker walks past
//! the sleepers of every other address with interrupts off. Here each bucket is a tree, ordered by
//! key and then by place, and its lock is held for one search and one wakeup.

use super::atomic::AtomicWord;
use super::Linux;
use crate::algorithm::map::Context::Preemptible;
use crate::algorithm::platform::{Atomic, Key, Nap, Platform};
use crate::algorithm::wait::{GaveUp, Wait};
use crate::bindings as c;
use core::ptr::{null_mut, NonNull};
use core::sync::atomic::Ordering::Relaxed;
use kernel::bindings::{self as k, rb_node, task_struct};
use kernel::ffi::{c_uint, c_ulong};

/// The tasks that a waker wakes before any of them can preempt it.
const BATCH: usize = 16;

/// A task in a bucket's tree. It lives on that task's stack, and the bucket's lock guards it.
#[repr(C)]
struct Sleeper {
    /// First, so that a pointer to it is one to the sleeper.
    node: rb_node,
    key: usize,
    place: i64,
    /// Null once a waker has taken it out of the tree.
    task: *mut task_struct,
    /// The last place that its waker meant to wake, if that one was waking all.
    unfinished: Option<i64>,
    /// As in its [`Nap`].
    owner: Option<Key>,
}

/// A bucket whose lock is held.
///
/// # Invariants
///
/// Every node in its tree is that of a live [`Sleeper`].
struct Bucket(*mut c::psrw_bucket, c_ulong);

impl Bucket {
    const COUNT: c_uint = 1 << c::PSRW_BUCKET_BITS;

    fn lock(key: Key) -> Self {
        // SAFETY: This only hashes the key.
        Self::lock_nth(unsafe { c::psrw_bucket_of(key.0) })
    }

    fn lock_nth(index: c_uint) -> Self {
        let mut flags = 0;
        // SAFETY: The index is in the table. This may be called wherever a task may be woken.
        let bucket = unsafe { c::psrw_bucket_lock(index % Self::COUNT, &mut flags) };
        Self(bucket, flags)
    }

    /// A place behind all that it has given out.
    fn next_place(&mut self) -> i64 {
        // SAFETY: We hold the lock.
        let places = unsafe { &mut (*self.0).places };
        *places += 1;
        *places
    }

    /// The link at which a sleeper with this `order` belongs, the node that has the link, and the
    /// sleeper that would come next.
    fn search(&mut self, order: (usize, i64)) -> (*mut *mut rb_node, *mut rb_node, *mut Sleeper) {
        let (mut parent, mut next) = (null_mut(), null_mut());
        // SAFETY: We hold the lock, and by the invariant each node is that of a sleeper.
        unsafe {
            let mut link = &raw mut (*self.0).sleepers.rb_node;
            while let Some(node) = NonNull::new(*link) {
                parent = node.as_ptr();
                let sleeper = parent.cast::<Sleeper>();
                link = if order < ((*sleeper).key, (*sleeper).place) {
                    next = sleeper;
                    &raw mut (*parent).rb_left
                } else {
                    &raw mut (*parent).rb_right
                };
            }
            (link, parent, next)
        }
    }

    /// Wakes the first sleeper of `key`, unless its place is after `last`, and returns whether it did.
    fn wake_first(&mut self, key: Key, last: Option<i64>) -> bool {
        let (.., first) = self.search((key.0, i64::MIN));
        // SAFETY: By the invariant, and the sleeper takes our lock before it goes. So its task lives too.
        unsafe {
            if first.is_null()
                || (*first).key != key.0
                || last.is_some_and(|last| (*first).place > last)
            {
                return false;
            }
            k::rb_erase(first.cast(), &raw mut (*self.0).sleepers);
            (*first).unfinished = last;
            k::wake_up_process(core::mem::replace(&mut (*first).task, null_mut()));
        }
        true
    }
}

impl Drop for Bucket {
    fn drop(&mut self) {
        // SAFETY: We hold the lock, and these are the flags that came with it.
        unsafe { c::psrw_bucket_unlock(self.0, self.1) }
    }
}

/// The state of a task that sleeps so.
pub(super) fn state(wait: Wait) -> c_uint {
    match wait {
        Wait::Interruptible => k::TASK_INTERRUPTIBLE,
        Wait::Killable => k::TASK_KILLABLE,
        Wait::Freezable => k::TASK_UNINTERRUPTIBLE | k::TASK_FREEZABLE,
        Wait::Forever | Wait::Never => k::TASK_UNINTERRUPTIBLE,
    }
}

#[link_section = ".sched.text"]
pub(super) fn sleep(key: Key, nap: Nap, must: impl FnOnce() -> bool) -> Result<(), GaveUp> {
    let mut bucket = Bucket::lock(key);
    let place = bucket.next_place() * if nap.is_first { -1 } else { 1 };
    let mut slot = Sleeper {
        node: rb_node::default(),
        key: key.0,
        place,
        // SAFETY: This may be called in any context.
        task: unsafe { k::get_current() },
        unfinished: None,
        owner: nap.owner,
    };
    let me = &raw mut slot;
    let (link, parent, _) = bucket.search((key.0, place));
    // SAFETY: The link is the one that `search` has just found under this lock. `slot` stays where it
    // is, and is out of the tree again before this function returns.
    unsafe { c::psrw_bucket_add(bucket.0, me.cast(), parent, link, state(nap.wait)) };
    drop(bucket);

    let must = must();
    // SAFETY: Only a waiter in the preemptible context comes here.
    let is_signalled = unsafe { c::psrw_schedule(must, state(nap.wait), nap.until.unwrap_or(0)) };

    let bucket = Bucket::lock(key);
    // SAFETY: We hold the lock, and a sleeper that has its task is still in this tree.
    let unfinished = unsafe {
        if !(*me).task.is_null() {
            k::rb_erase(me.cast(), &raw mut (*bucket.0).sleepers);
        }
        (*me).unfinished
    };
    drop(bucket);
    if let Some(last) = unfinished {
        wake_up_to(key, last);
    }
    (!is_signalled).then_some(()).ok_or(GaveUp)
}

pub(super) fn wake_one(key: Key) {
    Bucket::lock(key).wake_first(key, None);
}

/// Those that it wakes may go back to sleep as fast as it wakes them, so it stops at the present end.
pub(super) fn wake_all(key: Key) {
    let last = Bucket::lock(key).next_place();
    wake_up_to(key, last);
}

/// Wakes the sleepers of `key` up to the place `last`, a batch at a time.
///
/// A waker may lose its CPU after a batch, and one that has something masked must not go on. So
/// those that it wakes go on as well.
fn wake_up_to(key: Key, last: i64) {
    let wake = |_| Bucket::lock(key).wake_first(key, Some(last));
    loop {
        Linux::preempt_disable();
        let goes_on = (0..BATCH).all(wake) && Linux::caller_context() == Preemptible;
        Linux::preempt_enable();
        if !goes_on {
            return;
        }
    }
}

/// The address of the task that owns the lock on which `task` sleeps, or 0. It looks at every sleeper.
#[no_mangle]
extern "C" fn psrw_awaited_owner(task: *mut task_struct) -> usize {
    let look_in = |index| {
        let mut order = (0, i64::MIN);
        loop {
            let mut bucket = Bucket::lock_nth(index);
            // SAFETY: By the bucket's invariant, for as long as we hold its lock.
            let next = unsafe { bucket.search(order).2.as_ref() }?;
            if next.task == task {
                // SAFETY: A lock outlives its sleepers, and this word is only accessed atomically.
                return Some(unsafe { &*(next.owner?.0 as *const AtomicWord) }.load(Relaxed));
            }
            order = (next.key, next.place);
        }
    };
    (0..Bucket::COUNT).find_map(look_in).unwrap_or(0)
}
