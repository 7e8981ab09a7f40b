/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The per-CPU psrwlock's inline paths. Use <linux/percpu_psrwlock.h>.
 *
 * rust/algorithm/percpu.rs has the same steps for Rust callers. A reader's
 * token is zero if it is counted on the CPUs, and positive if it holds the
 * shared lock.
 */
#ifndef _LINUX_PSRWLOCK_PERCPU_FAST_H
#define _LINUX_PSRWLOCK_PERCPU_FAST_H

#include <linux/psrwlock/fast.h>
#include <linux/psrwlock/percpu_calls.h>

static __always_inline __must_check int __percpu_psread_split(int result, int *token)
{
	if (result < 0)
		return result;
	*token = result;
	return 0;
}

#ifdef CONFIG_PREEMPT_RT
#include <linux/psrwlock/percpu_rt.h>
#else

/*
 * Counts a reader in or out on this CPU, if the gate is open and @token is
 * zero. A grace period must not end between the test and the count, so
 * preemption is off for both. That is all the ordering they need.
 */
static __always_inline bool __percpu_psread_add(struct percpu_psrwlock *lock, long delta,
						int token, bool may_be_preempted)
{
	bool open;

	if (may_be_preempted)
		preempt_disable();
	barrier();
	open = !(READ_ONCE(lock->gate.state) | token);
	/* Not __this_cpu_add(): on some machines an interrupt can split that. */
	if (likely(open))
		this_cpu_add(*lock->gate.readers, delta);
	barrier();
	if (may_be_preempted)
		preempt_enable();
	return open;
}

/* Returns a token, or an error number if @wait lets it give up. */
static __always_inline int __percpu_psread_lock(struct percpu_psrwlock *lock, unsigned int map,
						unsigned int ctx, unsigned int wait,
						unsigned int subclass)
{
	if (ctx == PSRW_PRIO_P && wait != PSRW_WAIT_NEVER)
		__psrw_might_sleep();
	if (ctx == PSRW_PRIO_ANY)
		preempt_disable();

	if (unlikely(!__percpu_psread_add(lock, 1, 0, ctx == PSRW_PRIO_P))) {
		int token = __percpu_psread_lock_slow(lock, map, ctx, wait, subclass);

		if (ctx == PSRW_PRIO_ANY && wait != PSRW_WAIT_FOREVER && token < 0)
			preempt_enable();
		return token;
	}
	__psread_dep_acquire(&lock->shared, map, ctx, subclass, wait == PSRW_WAIT_NEVER);
	__psrw_dep_acquired(&lock->shared);
	return 0;
}

static __always_inline void __percpu_psread_unlock(struct percpu_psrwlock *lock, unsigned int map,
						   int token, bool any)
{
	__psread_dep_release(&lock->shared);
	if (unlikely(!__percpu_psread_add(lock, -1, token, !any && (map & PSR_PTHREAD))))
		__percpu_psread_unlock_slow(lock, token);
	if (any)
		preempt_enable();
}

static __always_inline int __percpu_pswrite_lock(struct percpu_psrwlock *lock, unsigned int map,
						 unsigned int wait, unsigned int subclass)
{
	int err = __percpu_pswrite_close(lock, map, wait, subclass);

	if (wait != PSRW_WAIT_FOREVER && err)
		return err;
	err = __pswrite_lock(&lock->shared, map, wait, subclass, NULL);
	if (err)
		__percpu_pswrite_reopen(lock);
	return err;
}

static __always_inline void __percpu_pswrite_unlock(struct percpu_psrwlock *lock, unsigned int map)
{
	__pswrite_unlock(&lock->shared, map);
	__percpu_pswrite_reopen(lock);
}

#endif /* CONFIG_PREEMPT_RT */

#endif /* _LINUX_PSRWLOCK_PERCPU_FAST_H */
