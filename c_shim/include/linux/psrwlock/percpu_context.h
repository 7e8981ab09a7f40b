/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What context.h and resched.h are for the plain lock. Include
 * <linux/percpu_psrwlock.h> for it.
 */
#ifndef _LINUX_PSRWLOCK_PERCPU_CONTEXT_H
#define _LINUX_PSRWLOCK_PERCPU_CONTEXT_H

#include <linux/psrwlock/percpu_fast.h>
#include <linux/psrwlock/resched.h>

/* Returns the token. @wait cannot give up. */
static __always_inline __must_check int
__percpu_psread_enter(struct percpu_psrwlock *lock, unsigned int map, unsigned int ctx,
		      unsigned int wait, unsigned int subclass)
	__psrw_analysis(__acquires_shared(lock) __no_context_analysis)
{
	return __percpu_psread_lock(lock, map, ctx, wait, subclass);
}

static __always_inline __must_check int
__percpu_psread_enter_or_fail(struct percpu_psrwlock *lock, unsigned int map, unsigned int ctx,
			      unsigned int wait, int *token)
	__psrw_analysis(__cond_acquires_shared(0, lock) __no_context_analysis)
{
	return __percpu_psread_split(__percpu_psread_lock(lock, map, ctx, wait, 0), token);
}

static __always_inline __must_check bool
__percpu_psread_try(struct percpu_psrwlock *lock, unsigned int map, unsigned int ctx, int *token)
	__psrw_analysis(__cond_acquires_shared(true, lock) __no_context_analysis)
{
	return !__percpu_psread_enter_or_fail(lock, map, ctx, PSRW_WAIT_NEVER, token);
}

static __always_inline void
__percpu_psread_leave(struct percpu_psrwlock *lock, unsigned int map, int token, bool any)
	__psrw_analysis(__releases_shared(lock) __no_context_analysis)
{
	__percpu_psread_unlock(lock, map, token, any);
}

static __always_inline __must_check int
__percpu_psread_enter_non_owner(struct percpu_psrwlock *lock, unsigned int map)
	__psrw_analysis(__acquires_shared(lock) __no_context_analysis)
{
	int token = __percpu_psread_enter(lock, map, PSRW_PRIO_P, PSRW_WAIT_FOREVER, 0);

	__psread_dep_disown(&lock->shared);
	return token;
}

static __always_inline __must_check bool
__percpu_psread_try_non_owner(struct percpu_psrwlock *lock, unsigned int map, int *token)
	__psrw_analysis(__cond_acquires_shared(true, lock) __no_context_analysis)
{
	if (!__percpu_psread_try(lock, map, PSRW_PRIO_P, token))
		return false;
	__psread_dep_disown(&lock->shared);
	return true;
}

static __always_inline void
__percpu_psread_leave_non_owner(struct percpu_psrwlock *lock, unsigned int map, int token)
	__psrw_analysis(__releases_shared(lock) __no_context_analysis)
{
	__psread_dep_adopt(&lock->shared);
	__percpu_psread_leave(lock, map, token, false);
}

static __always_inline void
__percpu_pswrite_enter(struct percpu_psrwlock *lock, unsigned int map, unsigned int subclass)
	__psrw_analysis(__acquires(lock) __no_context_analysis)
{
	__percpu_pswrite_lock(lock, map, PSRW_WAIT_FOREVER, subclass);
}

static __always_inline __must_check int
__percpu_pswrite_enter_or_fail(struct percpu_psrwlock *lock, unsigned int map, unsigned int wait)
	__psrw_analysis(__cond_acquires(0, lock) __no_context_analysis)
{
	return __percpu_pswrite_lock(lock, map, wait, 0);
}

static __always_inline void __percpu_pswrite_leave(struct percpu_psrwlock *lock, unsigned int map)
	__psrw_analysis(__releases(lock) __no_context_analysis)
{
	__percpu_pswrite_unlock(lock, map);
}

/* @ctx is PSRW_PRIO_P or PSRW_PRIO_ANY. */
static __always_inline bool
__percpu_psread_cond_resched(struct percpu_psrwlock *lock, unsigned int map, unsigned int ctx,
			     int *token)
	__psrw_analysis(__must_hold_shared(lock) __no_context_analysis)
{
	if (!__psrw_should_break(__percpu_psrwlock_is_contended(lock), ctx))
		return false;

	__percpu_psread_leave(lock, map, *token, ctx == PSRW_PRIO_ANY);
	cond_resched();
	*token = __percpu_psread_enter(lock, map, ctx, PSRW_WAIT_FOREVER, 0);
	return true;
}

/* Behind a writer the gate is closed, so all who wait for it do so on the shared lock. */
static __always_inline bool
__percpu_pswrite_cond_resched(struct percpu_psrwlock *lock, unsigned int map)
	__psrw_analysis(__must_hold(lock) __no_context_analysis)
{
	if (!__psrw_should_break(__psrwlock_is_contended(&lock->shared), __psrw_top(map)))
		return false;

	__percpu_pswrite_leave(lock, map);
	cond_resched();
	__percpu_pswrite_enter(lock, map, 0);
	return true;
}

#endif /* _LINUX_PSRWLOCK_PERCPU_CONTEXT_H */
