// SPDX-License-Identifier: GPL-2.0
/*
 * psrwlock on PREEMPT_RT, for C and for Rust.
 *
 * Interrupts are threads here, so there is nothing to mask, but a waiter must
 * lend its priority to the writer. So all waiting is left to the kernel's
 * rtmutex-based locks. Readers are of two kinds: preemptible ones, which may
 * sleep, and the others, here called atomic, which must never wait for those.
 *
 *	readers in the map	preemptible one takes	atomic one takes
 *	preemptible		sem			-
 *	atomic			-			rwlock
 *	both			sem			mutex
 *
 * A writer takes sem, mutex and rwlock, in that order, as far as its map has a
 * use for them. With both kinds of reader that is a sift in two stages.
 *
 * Atomic readers cannot share rwlock in such a map. psread_unlock() has to tell
 * which kind it ends, and rwlock_t does not know who its readers are. They take
 * turns on mutex instead, and inherit priority there.
 *
 * Above rwlock, mutex is for writers alone. It keeps the next one out during a
 * downgrade, which rwlock_t does not have.
 *
 * Lockdep takes the readers of a rwlock_t here to be recursive, though a waiting
 * writer blocks a second read. So rwlock is hidden from it, and dep_map is
 * validated in its place. In other maps the assertions look at sem's own
 * lockdep map, which atomic readers therefore hold too, unchecked.
 */
#include <linux/bottom_half.h>
#include <linux/export.h>
#include <linux/psrwlock.h>
#include <linux/rbtree.h>
#include <linux/sched.h>
#include <linux/spinlock.h>

#include "subclass.h"

static bool uses_sem(unsigned int map)
{
	return map & PSR_PTHREAD;
}

static bool uses_mutex(unsigned int map)
{
	return __psrw_rctx(map) != PSR_PTHREAD;
}

static bool uses_rwlock(unsigned int map)
{
	return !uses_sem(map);
}

/*
 * Whether a writer must disable softirqs, lest one that reads runs on top of it.
 * With softirq readers at the top of the map, a spin_unlock_bh() in the write
 * section would run it. With hardirq readers that call is a misuse, but the Rust
 * guard of another lock, which has softirqs off now, may be dropped first.
 */
static bool must_hold_off_softirqs(unsigned int map)
{
	if (__psrw_top(map) == PSRW_PRIO_IRQ)
		return softirq_count() && preemptible();
	return __psrw_top(map) == PSRW_PRIO_BH;
}

/*
 * Comes before a Rust read. A softirq that took the same lock could deadlock on top
 * of it. So a softirq reader disables them itself, and so does any reader of rwlock
 * that finds them off, since it may outlive the guard that turned them off.
 * Returns whether the caller must enable softirqs after its unlock.
 */
bool __psread_hold_off_softirqs(unsigned int map, unsigned int ctx)
{
	bool inherits = ctx != PSRW_PRIO_P && uses_rwlock(map) && softirq_count();

	if (!(ctx == PSRW_PRIO_BH || inherits) || !preemptible())
		return false;
	local_bh_disable();
	return true;
}
EXPORT_SYMBOL_GPL(__psread_hold_off_softirqs);

/* The kernel's _nest_lock() calls want a lock, and not its lockdep map. */
struct any_lock {
	struct lockdep_map dep_map;
};

/* These tell lockdep of a holder of rwlock, and of an atomic reader beside sem. */
#define record_rwlock(lock, subclass, try, read, nest) \
	lock_acquire(&(lock)->dep_map, subclass, try, read, 1, nest, _RET_IP_)
#define record_beside_sem(lock, subclass) \
	lock_acquire(&(lock)->sem.dep_map, subclass, 1, 1, 0, NULL, _RET_IP_)

void __psrwlock_init(struct psrwlock *lock)
{
	init_rwsem(&lock->sem);
	spin_lock_init(&lock->mutex);
	rwlock_init(&lock->rwlock);
	lock->reader = NULL;
	lock->depth = 0;
	lock->bh_off = false;
}
EXPORT_SYMBOL_GPL(__psrwlock_init);

/* In a true hardirq, the lock would pass for that of the interrupted task. */
static bool may_try(void)
{
	return !in_hardirq() && !in_nmi();
}

/* Only a task itself makes this true, or makes it false again. */
static bool reads_under_mutex(struct psrwlock *lock)
{
	return may_try() && READ_ONCE(lock->reader) == current;
}

/* The caller holds mutex. It reads again if a softirq runs on top of it. */
static void enter_under_mutex(struct psrwlock *lock)
{
	WRITE_ONCE(lock->reader, current);
	lock->depth++;
}

static void leave_mutex(struct psrwlock *lock)
{
	lock_release(&lock->sem.dep_map, _RET_IP_);
	if (--lock->depth)
		return;
	WRITE_ONCE(lock->reader, NULL);
	spin_unlock(&lock->mutex);
}

/*
 * The freezer cannot stop a task inside an rtmutex, so this reader waits outside.
 * It polls: a writer that has only tried the lock may leave with interrupts off,
 * where it could not take the lock of a waitqueue.
 */
static void read_sem_freezable(struct psrwlock *lock)
{
	long nap = 1;

	might_sleep();
	might_lock_read(&lock->sem);
	while (!down_read_trylock(&lock->sem)) {
		set_current_state(TASK_UNINTERRUPTIBLE | TASK_FREEZABLE);
		schedule_timeout(nap);
		nap = min(2 * nap, HZ / 10);
	}
}

static int read_sem(struct psrwlock *lock, unsigned int wait, unsigned int subclass)
{
	if (wait == PSRW_WAIT_INTERRUPTIBLE)
		return down_read_interruptible(&lock->sem);
	if (wait == PSRW_WAIT_KILLABLE)
		return down_read_killable_nested(&lock->sem, subclass);
	if (wait == PSRW_WAIT_FREEZABLE)
		read_sem_freezable(lock);
	else
		down_read_nested(&lock->sem, subclass);
	return 0;
}

int __psread_lock(struct psrwlock *lock, unsigned int map, unsigned int ctx,
		  unsigned int wait, unsigned int subclass)
{
	WARN_ONCE(!may_try(), "psrwlock: on PREEMPT_RT a true hardirq cannot wait for a lock\n");

	if (ctx == PSRW_PRIO_P)
		return read_sem(lock, wait, subclass);

	if (uses_rwlock(map)) {
		record_rwlock(lock, subclass, false, true, NULL);
		read_lock(&lock->rwlock);
	} else {
		if (!reads_under_mutex(lock))
			spin_lock_nested(&lock->mutex, subclass);
		enter_under_mutex(lock);
		record_beside_sem(lock, subclass);
	}
	return 0;
}
EXPORT_SYMBOL_GPL(__psread_lock);

bool __psread_trylock(struct psrwlock *lock, unsigned int map, unsigned int ctx)
{
	/* The unlock that wakes a writer would turn interrupts on. */
	if (!may_try() || irqs_disabled())
		return false;

	if (ctx == PSRW_PRIO_P)
		return down_read_trylock(&lock->sem);

	if (uses_rwlock(map)) {
		if (!read_trylock(&lock->rwlock))
			return false;
		record_rwlock(lock, 0, true, true, NULL);
	} else {
		if (!reads_under_mutex(lock) && !spin_trylock(&lock->mutex))
			return false;
		enter_under_mutex(lock);
		record_beside_sem(lock, 0);
	}
	return true;
}
EXPORT_SYMBOL_GPL(__psread_trylock);

void __psread_unlock(struct psrwlock *lock, unsigned int map)
{
	if (uses_rwlock(map)) {
		lock_release(&lock->dep_map, _RET_IP_);
		read_unlock(&lock->rwlock);
	} else if (reads_under_mutex(lock)) {
		leave_mutex(lock);
	} else {
		/* Only a _non_owner call can come so. Waking a writer would turn them on. */
		WARN_ONCE(irqs_disabled(),
			  "psrwlock: on PREEMPT_RT a read cannot end with interrupts off\n");
		up_read(&lock->sem);
	}
}
EXPORT_SYMBOL_GPL(__psread_unlock);

/* The callers let no other than a fatal signal end this wait. */
static int write_sem(struct psrwlock *lock, unsigned int wait, unsigned int subclass,
		     struct any_lock *outer)
{
	if (wait != PSRW_WAIT_FOREVER)
		return down_write_killable_nested(&lock->sem, subclass);
	if (outer)
		down_write_nest_lock(&lock->sem, outer);
	else
		down_write_nested(&lock->sem, subclass);
	return 0;
}

int __pswrite_lock(struct psrwlock *lock, unsigned int map, unsigned int wait,
		   unsigned int subclass, struct lockdep_map *nest)
{
	struct any_lock *outer = container_of(nest, struct any_lock, dep_map);
	bool bh_off = must_hold_off_softirqs(map);

	if (__psrw_wctx(map) == PSRW_PRIO_P)
		__psrw_might_sleep();

	if (uses_sem(map) && write_sem(lock, wait, subclass, outer))
		return -EINTR;
	if (bh_off)
		local_bh_disable();
	if (uses_mutex(map) && outer)
		spin_lock_nest_lock(&lock->mutex, outer);
	else if (uses_mutex(map))
		spin_lock_nested(&lock->mutex, subclass);
	if (uses_rwlock(map)) {
		record_rwlock(lock, subclass, false, false, nest);
		write_lock(&lock->rwlock);
	}
	lock->bh_off = bh_off;
	return 0;
}
EXPORT_SYMBOL_GPL(__pswrite_lock);

bool __pswrite_trylock(struct psrwlock *lock, unsigned int map)
{
	bool bh_off = must_hold_off_softirqs(map);

	/* local_bh_disable() may take a sleeping lock. */
	if (!may_try() || (bh_off && !preemptible()))
		return false;

	if (uses_sem(map) && !down_write_trylock(&lock->sem))
		return false;
	if (bh_off)
		local_bh_disable();
	if (uses_mutex(map) && !spin_trylock(&lock->mutex))
		goto no_mutex;
	if (uses_rwlock(map)) {
		if (!write_trylock(&lock->rwlock))
			goto no_rwlock;
		record_rwlock(lock, 0, true, false, NULL);
	}
	lock->bh_off = bh_off;
	return true;

no_rwlock:
	spin_unlock(&lock->mutex);
no_mutex:
	if (bh_off)
		local_bh_enable();
	if (uses_sem(map))
		up_write(&lock->sem);
	return false;
}
EXPORT_SYMBOL_GPL(__pswrite_trylock);

/* Lets atomic readers in. A writer that has mutex above rwlock keeps it. */
static void admit_atomic_readers(struct psrwlock *lock, unsigned int map)
{
	bool bh_off = lock->bh_off;

	if (uses_rwlock(map)) {
		lock_release(&lock->dep_map, _RET_IP_);
		write_unlock(&lock->rwlock);
	} else if (uses_mutex(map) && !reads_under_mutex(lock)) {
		spin_unlock(&lock->mutex);
	}
	if (bh_off)
		local_bh_enable();
}

void __pswrite_unlock(struct psrwlock *lock, unsigned int map)
{
	if (uses_rwlock(map))
		spin_unlock(&lock->mutex);
	admit_atomic_readers(lock, map);
	if (uses_sem(map))
		up_write(&lock->sem);
}
EXPORT_SYMBOL_GPL(__pswrite_unlock);

void __pswrite_downgrade_to(struct psrwlock *lock, unsigned int map, unsigned int ctx)
{
	if (ctx != PSRW_PRIO_P && !uses_rwlock(map))
		enter_under_mutex(lock);
	admit_atomic_readers(lock, map);

	if (ctx == PSRW_PRIO_P) {
		downgrade_write(&lock->sem);
	} else if (uses_rwlock(map)) {
		read_lock(&lock->rwlock);
		spin_unlock(&lock->mutex);
		record_rwlock(lock, 0, true, true, NULL);
	} else {
		up_write(&lock->sem);
		record_beside_sem(lock, 0);
	}
}
EXPORT_SYMBOL_GPL(__pswrite_downgrade_to);

bool __psrwlock_is_locked(struct psrwlock *lock)
{
	return rwsem_is_locked(&lock->sem) || rt_mutex_base_is_locked(&lock->mutex.lock) ||
	       rw_base_is_locked(&lock->rwlock.rwbase);
}
EXPORT_SYMBOL_GPL(__psrwlock_is_locked);

bool __psrwlock_is_write_locked(struct psrwlock *lock)
{
	return rw_base_is_write_locked(&lock->sem.rwbase) ||
	       rw_base_is_write_locked(&lock->rwlock.rwbase);
}
EXPORT_SYMBOL_GPL(__psrwlock_is_write_locked);

static bool has_waiters(const struct rt_mutex_base *rtmutex)
{
	return !RB_EMPTY_ROOT(&rtmutex->waiters.rb_root);
}

/* rw_base_is_contended() alone also holds for a writer that nobody waits for. */
static bool is_contended(const struct rwbase_rt *rwbase)
{
	return has_waiters(&rwbase->rtmutex) ||
	       (rw_base_is_contended(rwbase) && !rw_base_is_write_locked(rwbase));
}

bool __psrwlock_is_contended(const struct psrwlock *lock)
{
	return is_contended(&lock->sem.rwbase) || has_waiters(&lock->mutex.lock) ||
	       is_contended(&lock->rwlock.rwbase);
}
EXPORT_SYMBOL_GPL(__psrwlock_is_contended);

/* Whether a count of readers is half way to WRITER_BIAS. Only leaked reads get it there. */
bool __psrwlock_is_crowded(struct psrwlock *lock)
{
	return (atomic_read(&lock->sem.rwbase.readers) |
		atomic_read(&lock->rwlock.rwbase.readers)) & WRITER_BIAS / 2;
}
EXPORT_SYMBOL_GPL(__psrwlock_is_crowded);

#ifdef CONFIG_DEBUG_LOCK_ALLOC

void __psrw_dep_init(struct psrwlock *lock, const char *const *names,
		     struct psrwlock_class_key *key)
{
	lockdep_init_map(&lock->dep_map, names[0], &key->lock, 0);
	lockdep_set_class_and_name(&lock->sem, &key->stage[PSRW_PRIO_P], names[1 + PSRW_PRIO_P]);
	lockdep_set_class_and_name(&lock->mutex, &key->stage[PSRW_PRIO_NP],
				   names[1 + PSRW_PRIO_NP]);
	lockdep_set_class_and_name(&lock->rwlock, &__lockdep_no_track__, names[0]);
}
EXPORT_SYMBOL_GPL(__psrw_dep_init);

void __psrw_dep_set_subclass(struct psrwlock *lock, unsigned int subclass)
{
	psrw_set_subclass(&lock->dep_map, subclass);
	psrw_set_subclass(&lock->sem.dep_map, subclass);
	psrw_set_subclass(&lock->mutex.dep_map, subclass);
}
EXPORT_SYMBOL_GPL(__psrw_dep_set_subclass);

#endif /* CONFIG_DEBUG_LOCK_ALLOC */
