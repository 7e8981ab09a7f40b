// SPDX-License-Identifier: GPL-2.0

//! Sleeping on a [`Key`], in the table of `c_shim/sleep.c`.
//!
//! The table takes no room in a lock, and a waker needs only an address, so it can wake after the
//! lock has been freed. The kernel's hashed waitqueues are like that too, but there a waker walks past
//! the sleepers of every other address with interrupts off. Here each bucket is a tree, ordered by
//! key and then by turn, and its lock is held for one batch of removals at most.

use super::atomic::AtomicWord;
use super::Linux;
use crate::algorithm::platform::{Atomic, Key, Nap, Platform};
use crate::algorithm::wait::{GaveUp, Wait};
use crate::bindings as c;
use core::ptr::{null_mut, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use kernel::bindings::{self as k, rb_node, task_struct};
use kernel::ffi::{c_uint, c_ulong};

/// The tasks that a waker wakes before any of them can preempt it.
const BATCH: usize = 16;
/// The most that one call wakes, which is as many as an unlock of `rw_semaphore` does.
const MOST_WOKEN: usize = 256;

/// Where a sleeper is in its tree.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Order {
    key: usize,
    rank: u64,
    /// Its number among the bucket's arrivals, from 1.
    arrival: u64,
}

impl Order {
    fn new(Key(key): Key, rank: u64, arrival: u64) -> Self {
        Self { key, rank, arrival }
    }
}

/// A task in a bucket's tree. It lives on that task's stack, and the bucket's lock guards it.
#[repr(C)]
struct Sleeper {
    /// First, so that a pointer to it is one to the sleeper.
    node: rb_node,
    order: Order,
    task: *mut task_struct,
    /// Set by a waker that has taken it out of the tree, and is done with it.
    is_out: AtomicWord,
    /// If its waker asks it to wake another batch, the last arrival that may be in that.
    unfinished: Option<u64>,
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

    /// A number above that of every earlier arrival.
    fn next_arrival(&mut self) -> u64 {
        // SAFETY: We hold the lock.
        let arrivals = unsafe { &mut (*self.0).arrivals };
        *arrivals += 1;
        *arrivals
    }

    /// The free link just before the first sleeper that `is_later`, the node that has the link, and
    /// that sleeper.
    fn search(
        &mut self,
        is_later: impl Fn(&Order) -> bool,
    ) -> (*mut *mut rb_node, *mut rb_node, *mut Sleeper) {
        let (mut parent, mut next) = (null_mut(), null_mut());
        // SAFETY: We hold the lock, and by the invariant each node is that of a sleeper.
        unsafe {
            let mut link = &raw mut (*self.0).sleepers.rb_root.rb_node;
            while let Some(node) = NonNull::new(*link) {
                parent = node.as_ptr();
                let sleeper = parent.cast::<Sleeper>();
                link = if is_later(&(*sleeper).order) {
                    next = sleeper;
                    &raw mut (*parent).rb_left
                } else {
                    &raw mut (*parent).rb_right
                };
            }
            (link, parent, next)
        }
    }

    /// The first sleeper whose key is not below `key`. Most often that is the first of all.
    fn first_from(&mut self, key: usize) -> *mut Sleeper {
        // SAFETY: We hold the lock, and by the invariant each node is that of a sleeper.
        unsafe {
            let first = (*self.0).sleepers.rb_leftmost.cast::<Sleeper>();
            if first.is_null() || (*first).order.key >= key {
                return first;
            }
        }
        self.search(|it| it.key >= key).2
    }

    /// Takes out the first sleepers up to `end`, and puts a counted reference to each one's task in
    /// `tasks`. It asks so many `helpers` among them to go on. Returns how many it has taken.
    fn take(&mut self, end: Order, helpers: usize, tasks: &mut [*mut task_struct]) -> usize {
        for (taken, task) in tasks.iter_mut().enumerate() {
            let it = self.first_from(end.key);
            // SAFETY: By the invariant. A sleeper, and so its task, stays until it has our lock or
            // sees the store.
            unsafe {
                if it.is_null() || (*it).order > end {
                    return taken;
                }
                c::psrw_bucket_remove(self.0, it.cast());
                *task = (*it).task;
                k::get_task_struct(*task);
                (*it).unfinished = (taken < helpers).then_some(end.arrival);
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
    let order = Order::new(key, nap.rank, bucket.next_arrival());
    let mut slot = Sleeper {
        node: rb_node::default(),
        order,
        // SAFETY: This may be called in any context.
        task: unsafe { k::get_current() },
        is_out: AtomicWord::default(),
        unfinished: None,
        owner: nap.owner,
    };
    let me = &raw mut slot;
    let (link, parent, _) = bucket.search(|it| *it > order);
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
            unsafe { c::psrw_bucket_remove(bucket.0, me.cast()) };
        }
    }
    // SAFETY: It is out of the tree, so nobody else has a pointer to it.
    if let Some(arrival) = unsafe { (*me).unfinished } {
        wake::<BATCH>(Order { arrival, ..order }, 1);
    }
    (!is_signalled).then_some(()).ok_or(GaveUp)
}

pub(super) fn has_sleepers(key: Key) -> bool {
    let mut bucket = Bucket::lock(key);
    // SAFETY: By the bucket's invariant, for as long as we hold its lock.
    unsafe { bucket.first_from(key.0).as_ref() }.is_some_and(|it| it.order.key == key.0)
}

pub(super) fn wake_one(key: Key) {
    wake::<1>(Order::new(key, u64::MAX, u64::MAX), 0);
}

/// Those that it wakes may go back to sleep as fast as it wakes them, so it stops at the present end.
///
/// It may lose its CPU after any batch, so it asks some of them to start chains of further batches.
/// Few chains keep the run queues short.
pub(super) fn wake_all(key: Key) {
    let end = Order::new(key, 0, Bucket::lock(key).next_arrival());
    let helpers = |batch| if batch == 0 { BATCH } else { 1 };
    let _ = (0..MOST_WOKEN / BATCH).all(|batch| wake::<BATCH>(end, helpers(batch)));
}

/// Wakes up to `N` sleepers, none of which can preempt it meanwhile. Returns whether there may be more.
fn wake<const N: usize>(end: Order, helpers: usize) -> bool {
    let mut tasks = [null_mut(); N];
    Linux::preempt_disable();
    let taken = Bucket::lock(Key(end.key)).take(end, helpers, &mut tasks);
    for &task in tasks.iter().take(taken) {
        // SAFETY: We have a reference to the task, and use it up.
        unsafe {
            k::wake_up_process(task);
            k::put_task_struct(task);
        }
    }
    Linux::preempt_enable();
    taken == N
}

/// The address of the task that owns the lock on which `task` sleeps, or 0. It looks at every sleeper.
#[no_mangle]
extern "C" fn psrw_awaited_owner(task: *mut task_struct) -> usize {
    let look_in = |index| {
        let mut order = Order::default();
        loop {
            let mut bucket = Bucket::lock_nth(index);
            // SAFETY: By the bucket's invariant, for as long as we hold its lock.
            let next = unsafe { bucket.search(|it| *it > order).2.as_ref() }?;
            if next.task == task {
                // SAFETY: A lock outlives its sleepers, and this word is only accessed atomically.
                return Some(unsafe { &*(next.owner?.0 as *const AtomicWord) }.load(Relaxed));
            }
            order = next.order;
        }
    };
    (0..Bucket::COUNT).find_map(look_in).unwrap_or(0)
}
