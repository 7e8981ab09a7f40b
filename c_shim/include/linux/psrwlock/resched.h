/* SPDX-License-Identifier: GPL-2.0 */
/* Stepping aside for a waiter, or for the scheduler. Include <linux/psrwlock.h> for it. */
#ifndef _LINUX_PSRWLOCK_RESCHED_H
#define _LINUX_PSRWLOCK_RESCHED_H

#include <linux/psrwlock/context.h>
#include <linux/sched.h>

/*
 * Whether a holder in @ctx should let go. One that is preemptible can give up
 * its CPU and keep the lock, and does so here.
 */
static __always_inline bool __psrw_should_break(bool is_contended, unsigned int ctx)
{
	if (ctx != PSRW_PRIO_P)
		return is_contended || need_resched();
	if (!is_contended)
		cond_resched();
	return is_contended;
}

/* @ctx is PSRW_PRIO_P or PSRW_PRIO_ANY. */
static __always_inline bool __psread_cond_resched(struct psrwlock *lock, unsigned int map,
						  unsigned int ctx)
	__psrw_analysis(__must_hold_shared(lock) __no_context_analysis)
{
	if (!__psrw_should_break(__psrwlock_is_contended(lock), ctx))
		return false;

	if (ctx == PSRW_PRIO_ANY) {
		__psread_leave_any(lock, map);
		cond_resched();
		__psread_enter_any(lock, map, 0);
	} else {
		__psread_leave(lock, map);
		cond_resched();
		__psread_enter(lock, map, ctx, 0);
	}
	return true;
}

static __always_inline bool __pswrite_cond_resched(struct psrwlock *lock, unsigned int map)
	__psrw_analysis(__must_hold(lock) __no_context_analysis)
{
	if (!__psrw_should_break(__psrwlock_is_contended(lock), __psrw_top(map)))
		return false;

	__pswrite_leave(lock, map);
	cond_resched();
	__pswrite_enter(lock, map, 0, NULL);
	return true;
}

#endif /* _LINUX_PSRWLOCK_RESCHED_H */
