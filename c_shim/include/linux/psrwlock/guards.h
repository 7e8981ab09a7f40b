/* SPDX-License-Identifier: GPL-2.0 */
/*
 * psrwlock's classes for guard(), scoped_guard() and scoped_cond_guard().
 * Include <linux/psrwlock.h> for them.
 *
 * A class has one type, and every map is another. So each constructor is a
 * macro, which checks the map and stores it beside the lock. All that reads it
 * is __always_inline, which keeps it a constant; DEFINE_LOCK_GUARD_1() does not
 * promise that on every kernel.
 */
#ifndef _LINUX_PSRWLOCK_GUARDS_H
#define _LINUX_PSRWLOCK_GUARDS_H

#include <linux/cleanup.h>
#include <linux/errno.h>
#include <linux/psrwlock/context.h>

struct __psrw_guard {
	struct psrwlock *lock;
	unsigned int map;
	/* Zero if the lock is held. */
	int err;
};

/*
 * @enter is an expression in lock, map, wait and guard, whose value is the
 * guard's err. @leave is one in guard.
 */
#define __DEFINE_PSRW_CLASS(name, type, conditional, enter, leave)	\
	__DEFINE_CLASS_IS_CONDITIONAL(name, conditional);		\
	typedef type class_##name##_t;					\
	static __always_inline type					\
	__##name##_guard(typeof_member(type, lock) lock, unsigned int map, unsigned int wait) \
		__psrw_analysis(__no_context_analysis)			\
	{								\
		type made = { lock, map }, *guard = &made;		\
									\
		guard->err = (enter);					\
		return made;						\
	}								\
	static __always_inline void class_##name##_destructor(type *guard) \
		__psrw_analysis(__no_context_analysis)			\
	{								\
		if (!guard->err)					\
			leave;						\
	}								\
	static __always_inline void *class_##name##_lock_ptr(type *guard) \
	{								\
		return guard->err ? NULL : guard;			\
	}								\
	static __always_inline int class_##name##_lock_err(type *guard) \
	{								\
		return guard->err;					\
	}

#define __DEFINE_PSRW_GUARD(name, conditional, enter, leave)		\
	__DEFINE_PSRW_CLASS(name, struct __psrw_guard, conditional, enter, \
			    leave(guard->lock, guard->map))

/* A class that waits, and its _try form. */
#define __DEFINE_PSRW_GUARDS(name, enter, try, leave)			\
	__DEFINE_PSRW_GUARD(name, false, ((enter), 0), leave)		\
	__DEFINE_PSRW_GUARD(name##_try, true, (try) ? 0 : -EBUSY, leave)

#define __DEFINE_PSREAD_GUARDS(name, ctx)				\
	__DEFINE_PSRW_GUARDS(name, __psread_enter(lock, map, ctx, 0),	\
			     __psread_try(lock, map, ctx), __psread_leave)

__DEFINE_PSREAD_GUARDS(psread, PSRW_PRIO_P)
__DEFINE_PSREAD_GUARDS(psread_inatomic, PSRW_PRIO_NP)
__DEFINE_PSREAD_GUARDS(psread_bh, PSRW_PRIO_BH)
__DEFINE_PSREAD_GUARDS(psread_irq, PSRW_PRIO_IRQ)
__DEFINE_PSRW_GUARDS(psread_any, __psread_enter_any(lock, map, 0),
		     __psread_try_any(lock, map), __psread_leave_any)
__DEFINE_PSRW_GUARDS(pswrite, __pswrite_enter(lock, map, 0, NULL),
		     __pswrite_try(lock, map), __pswrite_leave)

__DEFINE_PSRW_GUARD(psread_intr, true, __psread_enter_or_fail(lock, map, wait, 0),
		    __psread_leave)
__DEFINE_PSRW_GUARD(psread_kill, true, __psread_enter_or_fail(lock, map, wait, 0),
		    __psread_leave)
__DEFINE_PSRW_GUARD(pswrite_intr, true, __pswrite_enter_or_fail(lock, map, wait, 0),
		    __pswrite_leave)
__DEFINE_PSRW_GUARD(pswrite_kill, true, __pswrite_enter_or_fail(lock, map, wait, 0),
		    __pswrite_leave)

#ifdef WARN_CONTEXT_ANALYSIS
/*
 * The analysis cannot find a lock inside a guard. So a constructor also
 * declares a bare pointer to the lock, which holds it for the same scope.
 */
#define __DEFINE_PSRW_SCOPE(kind, type, acquires, releases)		\
	static __always_inline type					\
	__##kind##_scope_begin(type guard, typeof_member(type, lock) lock) \
		acquires(lock) __no_context_analysis { return guard; }	\
	static __always_inline void __##kind##_scope_end(type **lock)	\
		releases(*(typeof_member(type, lock) *)lock) __no_context_analysis { }

#define __psrw_scope(kind, base, guard)					\
	__##kind##_scope_begin(guard, base),				\
	*__UNIQUE_ID(scope) __cleanup(__##kind##_scope_end) = (void *)(unsigned long)(base)
#else
#define __DEFINE_PSRW_SCOPE(kind, type, acquires, releases)
#define __psrw_scope(kind, base, guard)	guard
#endif

__DEFINE_PSRW_SCOPE(psread, struct __psrw_guard, __acquires_shared, __releases_shared)
__DEFINE_PSRW_SCOPE(pswrite, struct __psrw_guard, __acquires, __releases)

/* Pasted, so that @flag keeps its name for the build error. */
#define __psread_class(name, lock, flag, wait)				\
	__psrw_scope(psread, __psrw_base(lock),				\
		     __##name##_guard(__psrw_reader(lock, PSR_##flag), wait))
#define __pswrite_class(name, lock, args, wait) \
	__psrw_scope(pswrite, __psrw_base(lock), __##name##_guard(args(lock), wait))

#define class_psread_constructor(lock) \
	__psread_class(psread, lock, PTHREAD, PSRW_WAIT_FOREVER)
#define class_psread_try_constructor(lock) \
	__psread_class(psread_try, lock, PTHREAD, PSRW_WAIT_NEVER)
#define class_psread_intr_constructor(lock) \
	__psread_class(psread_intr, lock, PTHREAD, PSRW_WAIT_INTERRUPTIBLE)
#define class_psread_kill_constructor(lock) \
	__psread_class(psread_kill, lock, PTHREAD, PSRW_WAIT_KILLABLE)

#define class_psread_inatomic_constructor(lock) \
	__psread_class(psread_inatomic, lock, NPTHREAD, PSRW_WAIT_FOREVER)
#define class_psread_inatomic_try_constructor(lock) \
	__psread_class(psread_inatomic_try, lock, NPTHREAD, PSRW_WAIT_NEVER)

#define class_psread_bh_constructor(lock) \
	__psread_class(psread_bh, lock, BH, PSRW_WAIT_FOREVER)
#define class_psread_bh_try_constructor(lock) \
	__psread_class(psread_bh_try, lock, BH, PSRW_WAIT_NEVER)

#define class_psread_irq_constructor(lock) \
	__psread_class(psread_irq, lock, IRQ, PSRW_WAIT_FOREVER)
#define class_psread_irq_try_constructor(lock) \
	__psread_class(psread_irq_try, lock, IRQ, PSRW_WAIT_NEVER)

#define class_psread_any_constructor(lock) \
	__psread_class(psread_any, lock, NPTHREAD, PSRW_WAIT_FOREVER)
#define class_psread_any_try_constructor(lock) \
	__psread_class(psread_any_try, lock, NPTHREAD, PSRW_WAIT_NEVER)

#define class_pswrite_constructor(lock) \
	__pswrite_class(pswrite, lock, __psrw_args, PSRW_WAIT_FOREVER)
#define class_pswrite_try_constructor(lock) \
	__pswrite_class(pswrite_try, lock, __psrw_args, PSRW_WAIT_NEVER)
#define class_pswrite_intr_constructor(lock)				\
	__pswrite_class(pswrite_intr, lock, __psrw_sleeping_writer,	\
			__pswrite_interruptible(__psrw_map(lock)))
#define class_pswrite_kill_constructor(lock) \
	__pswrite_class(pswrite_kill, lock, __psrw_sleeping_writer, PSRW_WAIT_KILLABLE)

#endif /* _LINUX_PSRWLOCK_GUARDS_H */
