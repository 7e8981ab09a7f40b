/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The per-CPU psrwlock on PREEMPT_RT. Use <linux/percpu_psrwlock.h>.
 *
 * No priority can be lent to the grace period that closes the gate. So there is
 * no gate here, and everybody takes the shared lock.
 */
#ifndef _LINUX_PSRWLOCK_PERCPU_RT_H
#define _LINUX_PSRWLOCK_PERCPU_RT_H

#include <linux/errno.h>
#include <linux/percpu_psrwlock_types.h>
#include <linux/psrwlock/rt.h>

static inline int __percpu_psrwlock_init(struct percpu_psrwlock *lock)
{
	__psrwlock_init(&lock->shared);
	return 0;
}

static inline void __percpu_psrwlock_destroy(struct percpu_psrwlock *lock)
{
}

/* Returns the token of a reader of the shared lock, or an error number. */
static inline int __percpu_psread_lock(struct percpu_psrwlock *lock, unsigned int map,
				       unsigned int ctx, unsigned int wait, unsigned int subclass)
{
	if (wait == PSRW_WAIT_NEVER)
		return __psread_trylock(&lock->shared, map, ctx) ? 1 : -EBUSY;
	return __psread_lock(&lock->shared, map, ctx, wait, subclass) ?: 1;
}

static inline void __percpu_psread_unlock(struct percpu_psrwlock *lock, unsigned int map,
					  int token, bool any)
{
	__psread_unlock(&lock->shared, map);
}

static inline int __percpu_pswrite_lock(struct percpu_psrwlock *lock, unsigned int map,
					unsigned int wait, unsigned int subclass)
{
	return __pswrite_lock(&lock->shared, map, wait, subclass, NULL);
}

static inline void __percpu_pswrite_unlock(struct percpu_psrwlock *lock, unsigned int map)
{
	__pswrite_unlock(&lock->shared, map);
}

static inline bool __percpu_psrwlock_is_contended(struct percpu_psrwlock *lock)
{
	return __psrwlock_is_contended(&lock->shared);
}

#endif /* _LINUX_PSRWLOCK_PERCPU_RT_H */
