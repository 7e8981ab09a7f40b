// SPDX-License-Identifier: GPL-2.0

//! Sleeping on a [`Key`], in the table of `c_shim/sleep.c`.
//!
//! The table takes no room in a lock, and a waker needs only an address, so it can wake after the
//! lock has been freed. The kernel's hashed waitqueues are like that too, but there a waker walks past
//! the sleepers of every other address with interrupts off. Here each bucket is a tree, ordered by
//! key and then by place, and its lock is held for one search and one batch of removals.

use super::atomic::AtomicWord;
use super::Linux;
use crate::algorithm::map::Context::Preemptible;
use crate::algorithm::platform::{Atomic, Key, Nap, Platform};
use crate::algorithm::wait::{GaveUp, Wait};
use crate::bindings as c;
use core::ptr::{null_mut, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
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
    task: *mut task_struct,
    /// Set by a waker that has taken it out of the tree, and is done with it.
    is_out: AtomicWord,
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

    /// Takes out the first sleepers of `key`, as far as the place `last` if there is one, and puts a
    /// counted reference to each one's task in `tasks`. Returns how many they are.
    fn take(&mut self, key: Key, last: Option<i64>, tasks: &mut [*mut task_struct]) -> usize {
        let (.., mut next) = self.search((key.0, i64::MIN));
        for (taken, task) in tasks.iter_mut().enumerate() {
            let it = next;
            // SAFETY: By the invariant. A sleeper, and so its task, stays until it has our lock or
            // sees the store.
            unsafe {
                if it.is_null() || (*it).key != key.0 || (*it).place > last.unwrap_or(i64::MAX) {
                    return taken;
                }
                next = k::rb_next(it.cast()).cast();
                k::rb_erase(it.cast(), &raw mut (*self.0).sleepers);
                *task = (*it).task;
                k::get_task_struct(*task);
                (*it).unfinished = last;
                // Pairs with the acquire in `sleep`.
                (*it).is_out.store(1, Release);
            }
        }
        tasks.len()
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
        is_out: AtomicWord::default(),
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

    // SAFETY: The word is in `slot`. The acquire pairs with the release in `take`.
    let is_out = || unsafe { (*me).is_out.load(Acquire) } != 0;
    if !is_out() {
        let bucket = Bucket::lock(key);
        if !is_out() {
            // SAFETY: We hold the lock, and the sleeper is still in this tree.
            unsafe { k::rb_erase(me.cast(), &raw mut (*bucket.0).sleepers) };
        }
    }
    // SAFETY: It is out of the tree, so nobody else has a pointer to it.
    if let Some(last) = unsafe { (*me).unfinished } {
        wake_up_to(key, last);
    }
    (!is_signalled).then_some(()).ok_or(GaveUp)
}

pub(super) fn wake_one(key: Key) {
    wake::<1>(key, None);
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
    while wake::<BATCH>(key, Some(last)) {}
}

/// Wakes up to `N` sleepers, none of which can preempt it meanwhile. Returns whether there may be
/// more, and it has nothing masked.
fn wake<const N: usize>(key: Key, last: Option<i64>) -> bool {
    let mut tasks = [null_mut(); N];
    Linux::preempt_disable();
    let taken = Bucket::lock(key).take(key, last, &mut tasks);
    for &task in tasks.iter().take(taken) {
        // SAFETY: We have a reference to the task, and use it up.
        unsafe {
            k::wake_up_process(task);
            k::put_task_struct(task);
        }
    }
    let goes_on = taken == N && Linux::caller_context() == Preemptible;
    Linux::preempt_enable();
    goes_on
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
