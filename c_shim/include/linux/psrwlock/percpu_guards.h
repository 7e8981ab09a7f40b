/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The per-CPU psrwlock's classes for guard(), scoped_guard() and
 * scoped_cond_guard(), made as those of guards.h are. Include
 * <linux/percpu_psrwlock.h> for them.
 */
#ifndef _LINUX_PSRWLOCK_PERCPU_GUARDS_H
#define _LINUX_PSRWLOCK_PERCPU_GUARDS_H

#include <linux/psrwlock/guards.h>
#include <linux/psrwlock/percpu_context.h>

struct __percpu_psrw_guard {
	struct percpu_psrwlock *lock;
	unsigned int map;
	/* Zero if the lock is held. */
	int err;
	int token;
};

#define __DEFINE_PERCPU_PSREAD_GUARD(name, ctx, conditional, enter)	\
	__DEFINE_PSRW_CLASS(name, struct __percpu_psrw_guard, conditional, enter, \
			    __percpu_psread_leave(guard->lock, guard->map, guard->token, \
						  (ctx) == PSRW_PRIO_ANY))

/* A class that waits, and its _try form. */
#define __DEFINE_PERCPU_PSREAD_GUARDS(name, ctx)			\
	__DEFINE_PERCPU_PSREAD_GUARD(name, ctx, false,			\
		(guard->token = __percpu_psread_enter(lock, map, ctx, wait, 0), 0)) \
	__DEFINE_PERCPU_PSREAD_GUARD(name##_try, ctx, true,		\
		__percpu_psread_try(lock, map, ctx, &guard->token) ? 0 : -EBUSY)

#define __DEFINE_PERCPU_PSREAD_SIGNAL_GUARD(name)			\
	__DEFINE_PERCPU_PSREAD_GUARD(name, PSRW_PRIO_P, true,		\
		__percpu_psread_enter_or_fail(lock, map, PSRW_PRIO_P, wait, &guard->token))

#define __DEFINE_PERCPU_PSWRITE_GUARD(name, conditional, enter)		\
	__DEFINE_PSRW_CLASS(name, struct __percpu_psrw_guard, conditional, enter, \
			    __percpu_pswrite_leave(guard->lock, guard->map))

__DEFINE_PERCPU_PSREAD_GUARDS(percpu_psread, PSRW_PRIO_P)
__DEFINE_PERCPU_PSREAD_GUARDS(percpu_psread_inatomic, PSRW_PRIO_NP)
__DEFINE_PERCPU_PSREAD_GUARDS(percpu_psread_bh, PSRW_PRIO_BH)
__DEFINE_PERCPU_PSREAD_GUARDS(percpu_psread_irq, PSRW_PRIO_IRQ)
__DEFINE_PERCPU_PSREAD_GUARDS(percpu_psread_any, PSRW_PRIO_ANY)
__DEFINE_PERCPU_PSREAD_SIGNAL_GUARD(percpu_psread_intr)
__DEFINE_PERCPU_PSREAD_SIGNAL_GUARD(percpu_psread_kill)

__DEFINE_PERCPU_PSWRITE_GUARD(percpu_pswrite, false, (__percpu_pswrite_enter(lock, map, 0), 0))
__DEFINE_PERCPU_PSWRITE_GUARD(percpu_pswrite_intr, true,
			      __percpu_pswrite_enter_or_fail(lock, map, wait))
__DEFINE_PERCPU_PSWRITE_GUARD(percpu_pswrite_kill, true,
			      __percpu_pswrite_enter_or_fail(lock, map, wait))

__DEFINE_PSRW_SCOPE(percpu_psread, struct __percpu_psrw_guard, __acquires_shared,
		    __releases_shared)
__DEFINE_PSRW_SCOPE(percpu_pswrite, struct __percpu_psrw_guard, __acquires, __releases)

/* Pasted, so that @flag keeps its name for the build error. */
#define __percpu_psread_class(name, lock, flag, wait)			\
	__psrw_scope(percpu_psread, __percpu_psrw_base(lock),		\
		     __##name##_guard(__percpu_psrw_reader(lock, PSR_##flag), wait))
#define __percpu_pswrite_class(name, lock, wait)			\
	__psrw_scope(percpu_pswrite, __percpu_psrw_base(lock),		\
		     __##name##_guard(__percpu_psrw_args(lock), wait))

#define class_percpu_psread_constructor(lock) \
	__percpu_psread_class(percpu_psread, lock, PTHREAD, PSRW_WAIT_FOREVER)
#define class_percpu_psread_try_constructor(lock) \
	__percpu_psread_class(percpu_psread_try, lock, PTHREAD, PSRW_WAIT_NEVER)
#define class_percpu_psread_intr_constructor(lock) \
	__percpu_psread_class(percpu_psread_intr, lock, PTHREAD, PSRW_WAIT_INTERRUPTIBLE)
#define class_percpu_psread_kill_constructor(lock) \
	__percpu_psread_class(percpu_psread_kill, lock, PTHREAD, PSRW_WAIT_KILLABLE)

#define class_percpu_psread_inatomic_constructor(lock) \
	__percpu_psread_class(percpu_psread_inatomic, lock, NPTHREAD, PSRW_WAIT_FOREVER)
#define class_percpu_psread_inatomic_try_constructor(lock) \
	__percpu_psread_class(percpu_psread_inatomic_try, lock, NPTHREAD, PSRW_WAIT_NEVER)

#define class_percpu_psread_bh_constructor(lock) \
	__percpu_psread_class(percpu_psread_bh, lock, BH, PSRW_WAIT_FOREVER)
#define class_percpu_psread_bh_try_constructor(lock) \
	__percpu_psread_class(percpu_psread_bh_try, lock, BH, PSRW_WAIT_NEVER)

#define class_percpu_psread_irq_constructor(lock) \
	__percpu_psread_class(percpu_psread_irq, lock, IRQ, PSRW_WAIT_FOREVER)
#define class_percpu_psread_irq_try_constructor(lock) \
	__percpu_psread_class(percpu_psread_irq_try, lock, IRQ, PSRW_WAIT_NEVER)

#define class_percpu_psread_any_constructor(lock) \
	__percpu_psread_class(percpu_psread_any, lock, NPTHREAD, PSRW_WAIT_FOREVER)
#define class_percpu_psread_any_try_constructor(lock) \
	__percpu_psread_class(percpu_psread_any_try, lock, NPTHREAD, PSRW_WAIT_NEVER)

#define class_percpu_pswrite_constructor(lock) \
	__percpu_pswrite_class(percpu_pswrite, lock, PSRW_WAIT_FOREVER)
#define class_percpu_pswrite_intr_constructor(lock)			\
	__percpu_pswrite_class(percpu_pswrite_intr, lock,		\
			       __pswrite_interruptible(__percpu_psrw_map(lock)))
#define class_percpu_pswrite_kill_constructor(lock) \
	__percpu_pswrite_class(percpu_pswrite_kill, lock, PSRW_WAIT_KILLABLE)

#endif /* _LINUX_PSRWLOCK_PERCPU_GUARDS_H */
