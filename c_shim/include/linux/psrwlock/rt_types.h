/* SPDX-License-Identifier: GPL-2.0 */
/* A psrwlock on PREEMPT_RT. Include <linux/psrwlock_types.h> for it. */
#ifndef _LINUX_PSRWLOCK_RT_TYPES_H
#define _LINUX_PSRWLOCK_RT_TYPES_H

#include <linux/rwsem.h>
#include <linux/spinlock_types.h>

/* A lock without its map. c_shim/rt.c says which of its parts each map uses. */
struct psrwlock {
#ifdef CONFIG_DEBUG_LOCK_ALLOC
	struct lockdep_map dep_map;	/* for a map that does not use @sem */
#endif
	struct rw_semaphore sem;
	spinlock_t mutex;		/* also guards @depth */
	rwlock_t rwlock;
	/* The task that holds @mutex as a reader, and how many times. */
	struct task_struct *reader;
	unsigned long depth;
	/* The writer has disabled softirqs. */
	bool bh_off;
};

#ifdef CONFIG_DEBUG_LOCK_ALLOC
#define __PSRW_RT_DEP(...)	.dep_map = { __VA_ARGS__ },
#else
#define __PSRW_RT_DEP(...)
#endif

#define __PSRW_DEP_OFFSET(rctx)						\
	((rctx) & PSR_PTHREAD ? offsetof(struct psrwlock, sem.dep_map) :	\
				offsetof(struct psrwlock, dep_map))

#define ___PSRW_INIT(whole, p, np, ...)					\
	__PSRW_RT_DEP(.name = whole)					\
	.sem = {							\
		.rwbase = __RWBASE_INITIALIZER(psrwlock.sem),		\
		__PSRW_RT_DEP(.name = p, .wait_type_inner = LD_WAIT_SLEEP) \
	},								\
	.mutex = {							\
		.lock = __RT_MUTEX_BASE_INITIALIZER(psrwlock.mutex),	\
		__PSRW_RT_DEP(.name = np, .wait_type_inner = LD_WAIT_CONFIG) \
	},								\
	.rwlock = {							\
		.rwbase = __RWBASE_INITIALIZER(psrwlock.rwlock),	\
		__PSRW_RT_DEP(.name = whole, .key = &__lockdep_no_track__) \
	},
#define __PSRW_INIT(...)	___PSRW_INIT(__VA_ARGS__)

#endif /* _LINUX_PSRWLOCK_RT_TYPES_H */
