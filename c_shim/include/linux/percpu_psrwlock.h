/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A psrwlock whose readers touch only their own CPU's memory while no writer is
 * about. The first writer pays for that with an RCU grace period.
 *
 * Each call has the contexts and the rules of its namesake in
 * <linux/psrwlock.h>. A read lock yields a token, which its unlock takes.
 */
#ifndef _LINUX_PERCPU_PSRWLOCK_H
#define _LINUX_PERCPU_PSRWLOCK_H

#include <linux/percpu_psrwlock_types.h>
#include <linux/psrwlock.h>
#include <linux/psrwlock/percpu_context.h>
#include <linux/psrwlock/percpu_fast.h>
#include <linux/psrwlock/percpu_guards.h>

/* A cast, since context analysis would take &lock->percpu for another lock. */
#define __percpu_psrw_base(lock)	((typeof(&(lock)->percpu))(lock))
#define __percpu_psrw_map(lock)		__psrw_map((lock)->shared_type)

/* The lock and its map as two arguments. */
#define __percpu_psrw_args(lock)	__percpu_psrw_base(lock), __percpu_psrw_map(lock)

/* The same, if the map has readers in @flag. */
#define __percpu_psrw_reader(lock, flag)				\
	__percpu_psrw_args(lock) + 0 * sizeof(struct {			\
		static_assert(__percpu_psrw_map(lock) & (flag),		\
			      "psrwlock: call outside the map: " #flag	\
			      " is not among the reader contexts");	\
		char nonempty;						\
	})

#define __percpu_psread(reader, ctx, subclass) \
	__percpu_psread_enter(reader, ctx, PSRW_WAIT_FOREVER, subclass)

/**
 * percpu_psrwlock_init - initialise a per-CPU lock
 * @lock: the lock
 *
 * The locks that one call site initialises share a lockdep class.
 *
 * Context: May sleep.
 * Return: 0, or -ENOMEM.
 */
#define percpu_psrwlock_init(lock) __psrw_must_check(({			\
	static struct psrwlock_class_key __key;				\
	struct percpu_psrwlock *__lock = &(lock)->percpu;		\
	int __err = __percpu_psrwlock_init(__lock);			\
									\
	__psrwlock_set_class(&__lock->shared, #lock, &__key);		\
	__err;								\
}))

/**
 * percpu_psrwlock_set_class - psrwlock_set_class() for a per-CPU lock
 * @lock: an idle lock
 * @key: a &struct psrwlock_class_key in static storage, or a registered one
 */
#define percpu_psrwlock_set_class(lock, key) \
	__psrwlock_set_class(&(lock)->percpu.shared, #key, key)

/**
 * percpu_psrwlock_destroy - free what a per-CPU lock has allocated
 * @lock: a lock that nobody holds or waits for
 *
 * Call this before the lock's memory goes, even if that is a module's data: an
 * RCU callback may still be due on it. It does nothing to a lock that is
 * zeroed, is already destroyed, or failed to initialise.
 *
 * Context: May sleep, for up to two grace periods after the last write.
 */
#define percpu_psrwlock_destroy(lock)	__percpu_psrwlock_destroy(&(lock)->percpu)

/**
 * percpu_psread_lock - read from a preemptible thread
 * @lock: a lock with %PSR_PTHREAD in its map
 *
 * Context: May sleep. The caller may sleep and migrate while it holds the lock.
 * Return: the token for percpu_psread_unlock().
 */
#define percpu_psread_lock(lock) \
	__percpu_psread(__percpu_psrw_reader(lock, PSR_PTHREAD), PSRW_PRIO_P, 0)

/**
 * percpu_psread_trylock - percpu_psread_lock(), unless it would wait
 * @lock: a lock with %PSR_PTHREAD in its map
 * @token: where to put the token
 *
 * Return: true with the lock held, or false.
 */
#define percpu_psread_trylock(lock, token) \
	__percpu_psread_try(__percpu_psrw_reader(lock, PSR_PTHREAD), PSRW_PRIO_P, token)

/**
 * percpu_psread_lock_nested - percpu_psread_lock() in a lockdep subclass
 * @lock: a lock with %PSR_PTHREAD in its map
 * @subclass: tells this lock from held ones of the same class
 *
 * Return: the token for percpu_psread_unlock().
 */
#define percpu_psread_lock_nested(lock, subclass) \
	__percpu_psread(__percpu_psrw_reader(lock, PSR_PTHREAD), PSRW_PRIO_P, subclass)

/**
 * percpu_psread_lock_interruptible - percpu_psread_lock(), unless a signal comes first
 * @lock: a lock with %PSR_PTHREAD in its map
 * @token: where to put the token
 *
 * Return: 0 with the lock held, or -EINTR.
 */
#define percpu_psread_lock_interruptible(lock, token) \
	__percpu_psread_enter_or_fail(__percpu_psrw_reader(lock, PSR_PTHREAD), \
				      PSRW_PRIO_P, PSRW_WAIT_INTERRUPTIBLE, token)

/**
 * percpu_psread_lock_killable - percpu_psread_lock(), unless a fatal signal comes first
 * @lock: a lock with %PSR_PTHREAD in its map
 * @token: where to put the token
 *
 * Return: 0 with the lock held, or -EINTR.
 */
#define percpu_psread_lock_killable(lock, token) \
	__percpu_psread_enter_or_fail(__percpu_psrw_reader(lock, PSR_PTHREAD), \
				      PSRW_PRIO_P, PSRW_WAIT_KILLABLE, token)

/**
 * percpu_psread_lock_freezable - percpu_psread_lock(), by a task that may be frozen meanwhile
 * @lock: a lock with %PSR_PTHREAD in its map
 *
 * Context: May sleep. The caller must hold no other lock.
 * Return: the token for percpu_psread_unlock().
 */
#define percpu_psread_lock_freezable(lock)				\
	__percpu_psread_enter(__percpu_psrw_reader(lock, PSR_PTHREAD),	\
			      PSRW_PRIO_P, PSRW_WAIT_FREEZABLE, 0)

/**
 * percpu_psread_lock_non_owner - percpu_psread_lock(), for somebody else to unlock
 * @lock: a lock with %PSR_PTHREAD in its map
 *
 * Return: the token for percpu_psread_unlock_non_owner().
 */
#define percpu_psread_lock_non_owner(lock) \
	__percpu_psread_enter_non_owner(__percpu_psrw_reader(lock, PSR_PTHREAD))

/**
 * percpu_psread_trylock_non_owner - percpu_psread_lock_non_owner(), unless it would wait
 * @lock: a lock with %PSR_PTHREAD in its map
 * @token: where to put the token
 *
 * Return: true with the lock held, or false.
 */
#define percpu_psread_trylock_non_owner(lock, token) \
	__percpu_psread_try_non_owner(__percpu_psrw_reader(lock, PSR_PTHREAD), token)

/**
 * percpu_psread_unlock_non_owner - end a read section that any task or handler has begun
 * @lock: a lock that was taken with one of the _non_owner calls
 * @token: what that call yielded
 *
 * Context: As for psread_unlock_non_owner().
 */
#define percpu_psread_unlock_non_owner(lock, token) \
	__percpu_psread_leave_non_owner(__percpu_psrw_reader(lock, PSR_PTHREAD), token)

/**
 * percpu_psread_lock_inatomic - read with preemption already off
 * @lock: a lock with %PSR_NPTHREAD in its map
 *
 * Context: Preemption must be off until after the unlock. This disables nothing.
 * Return: the token for percpu_psread_unlock().
 */
#define percpu_psread_lock_inatomic(lock) \
	__percpu_psread(__percpu_psrw_reader(lock, PSR_NPTHREAD), PSRW_PRIO_NP, 0)

/**
 * percpu_psread_trylock_inatomic - percpu_psread_lock_inatomic(), unless it would wait
 * @lock: a lock with %PSR_NPTHREAD in its map
 * @token: where to put the token
 *
 * Return: true with the lock held, or false.
 */
#define percpu_psread_trylock_inatomic(lock, token) \
	__percpu_psread_try(__percpu_psrw_reader(lock, PSR_NPTHREAD), PSRW_PRIO_NP, token)

/**
 * percpu_psread_lock_bh - read in a softirq, or with softirqs already off
 * @lock: a lock with %PSR_BH in its map
 *
 * Context: Softirqs must be off until after the unlock. This disables nothing.
 * Return: the token for percpu_psread_unlock().
 */
#define percpu_psread_lock_bh(lock) \
	__percpu_psread(__percpu_psrw_reader(lock, PSR_BH), PSRW_PRIO_BH, 0)

/**
 * percpu_psread_trylock_bh - percpu_psread_lock_bh(), unless it would wait
 * @lock: a lock with %PSR_BH in its map
 * @token: where to put the token
 *
 * Return: true with the lock held, or false.
 */
#define percpu_psread_trylock_bh(lock, token) \
	__percpu_psread_try(__percpu_psrw_reader(lock, PSR_BH), PSRW_PRIO_BH, token)

/**
 * percpu_psread_lock_irq - read in a hardirq, or with interrupts already off
 * @lock: a lock with %PSR_IRQ in its map
 *
 * Context: Interrupts must be off until after the unlock. This disables nothing.
 * Return: the token for percpu_psread_unlock().
 */
#define percpu_psread_lock_irq(lock) \
	__percpu_psread(__percpu_psrw_reader(lock, PSR_IRQ), PSRW_PRIO_IRQ, 0)

/**
 * percpu_psread_trylock_irq - percpu_psread_lock_irq(), unless it would wait
 * @lock: a lock with %PSR_IRQ in its map
 * @token: where to put the token
 *
 * Return: true with the lock held, or false.
 */
#define percpu_psread_trylock_irq(lock, token) \
	__percpu_psread_try(__percpu_psrw_reader(lock, PSR_IRQ), PSRW_PRIO_IRQ, token)

/**
 * percpu_psread_lock_any - read from wherever read_lock() could
 * @lock: a lock with %PSR_NPTHREAD in its map
 *
 * Context: As for psread_lock_any(). Disables preemption until the unlock.
 * Return: the token for percpu_psread_unlock_any().
 */
#define percpu_psread_lock_any(lock) \
	__percpu_psread(__percpu_psrw_reader(lock, PSR_NPTHREAD), PSRW_PRIO_ANY, 0)

/**
 * percpu_psread_trylock_any - percpu_psread_lock_any(), unless it would wait
 * @lock: a lock with %PSR_NPTHREAD in its map
 * @token: where to put the token
 *
 * Return: true with the lock held, or false.
 */
#define percpu_psread_trylock_any(lock, token) \
	__percpu_psread_try(__percpu_psrw_reader(lock, PSR_NPTHREAD), PSRW_PRIO_ANY, token)

/**
 * percpu_psread_unlock - end a read section
 * @lock: a lock that the caller took with a read call that is not _any or _non_owner
 * @token: what that call yielded
 */
#define percpu_psread_unlock(lock, token) \
	__percpu_psread_leave(__percpu_psrw_args(lock), token, false)

/**
 * percpu_psread_unlock_any - end a read section and enable preemption
 * @lock: a lock that the caller took with one of the _any calls
 * @token: what that call yielded
 */
#define percpu_psread_unlock_any(lock, token) \
	__percpu_psread_leave(__percpu_psrw_reader(lock, PSR_NPTHREAD), token, true)

/**
 * percpu_pswrite_lock - take a per-CPU lock for writing
 * @lock: the lock
 *
 * Sleeps for a grace period, unless readers are still off their fast path after
 * another writer, and then until the per-CPU readers have left. From there on it
 * is pswrite_lock(), and returns with the same masks.
 *
 * Context: May sleep.
 */
#define percpu_pswrite_lock(lock)	percpu_pswrite_lock_nested(lock, 0)

/**
 * percpu_pswrite_lock_nested - percpu_pswrite_lock() in a lockdep subclass
 * @lock: the lock
 * @subclass: tells this lock from held ones of the same class
 */
#define percpu_pswrite_lock_nested(lock, subclass) \
	__percpu_pswrite_enter(__percpu_psrw_args(lock), subclass)

/**
 * percpu_pswrite_lock_interruptible - percpu_pswrite_lock(), unless a signal comes first
 * @lock: the lock
 *
 * A signal is heeded at every stage of the wait.
 *
 * Return: 0 with the lock held, or -EINTR.
 */
#define percpu_pswrite_lock_interruptible(lock) \
	__percpu_pswrite_enter_or_fail(__percpu_psrw_args(lock), \
				       __pswrite_interruptible(__percpu_psrw_map(lock)))

/**
 * percpu_pswrite_lock_killable - percpu_pswrite_lock(), unless a fatal signal comes first
 * @lock: the lock
 *
 * A signal is heeded at every stage of the wait.
 *
 * Return: 0 with the lock held, or -EINTR.
 */
#define percpu_pswrite_lock_killable(lock) \
	__percpu_pswrite_enter_or_fail(__percpu_psrw_args(lock), PSRW_WAIT_KILLABLE)

/**
 * percpu_pswrite_unlock - end a write section
 * @lock: a lock that the caller holds for writing
 *
 * Does not sleep. Readers go back to their fast path by themselves, once a
 * grace period has gone by with no writer.
 */
#define percpu_pswrite_unlock(lock)	__percpu_pswrite_leave(__percpu_psrw_args(lock))

/**
 * percpu_psrwlock_is_contended - is a writer about?
 * @lock: the lock
 *
 * A long reader can poll this and step aside.
 *
 * Return: true if a writer waits for the lock or holds it.
 */
#define percpu_psrwlock_is_contended(lock)	__percpu_psrwlock_is_contended(&(lock)->percpu)

/**
 * cond_resched_percpu_psrwlock_read - cond_resched_psrwlock_read() for a per-CPU lock
 * @lock: a lock that the caller took with percpu_psread_lock()
 * @token: points to the caller's token, which this may replace
 *
 * Return: true if the lock was dropped.
 */
#define cond_resched_percpu_psrwlock_read(lock, token) \
	__percpu_psread_cond_resched(__percpu_psrw_reader(lock, PSR_PTHREAD), PSRW_PRIO_P, token)

/**
 * cond_resched_percpu_psrwlock_read_any - the same after percpu_psread_lock_any()
 * @lock: a lock that the caller took with percpu_psread_lock_any()
 * @token: points to the caller's token, which this may replace
 *
 * Return: true if the lock was dropped.
 */
#define cond_resched_percpu_psrwlock_read_any(lock, token) \
	__percpu_psread_cond_resched(__percpu_psrw_reader(lock, PSR_NPTHREAD), PSRW_PRIO_ANY, token)

/**
 * cond_resched_percpu_psrwlock_write - cond_resched_psrwlock_write() for a per-CPU lock
 * @lock: a lock that the caller holds for writing
 *
 * Return: true if the lock was dropped.
 */
#define cond_resched_percpu_psrwlock_write(lock) \
	__percpu_pswrite_cond_resched(__percpu_psrw_args(lock))

#endif /* _LINUX_PERCPU_PSRWLOCK_H */
