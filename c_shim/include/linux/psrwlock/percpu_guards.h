/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The per-CPU psrwlock's classes for guard() and scoped_guard(). Include
 * <linux/percpu_psrwlock.h> for them.
 *
 * A class has one type, and every map is another. So each constructor is also a
 * macro, which checks the map and passes it on beside the lock.
 */
#ifndef _LINUX_PSRWLOCK_PERCPU_GUARDS_H
#define _LINUX_PSRWLOCK_PERCPU_GUARDS_H

#include <linux/cleanup.h>
#include <linux/psrwlock/percpu_fast.h>

struct __percpu_psrw_ref {
	struct percpu_psrwlock *lock;
	unsigned int map;
};

#define __DEFINE_PERCPU_PSREAD_GUARD(name, ctx)				\
	DEFINE_LOCK_GUARD_1(name, struct __percpu_psrw_ref,		\
		_T->token = __percpu_psread_lock(_T->lock->lock, _T->lock->map, ctx, \
						 PSRW_WAIT_FOREVER, 0),	\
		__percpu_psread_unlock(_T->lock->lock, _T->lock->map, _T->token, \
				       (ctx) == PSRW_PRIO_ANY),		\
		int token)

__DEFINE_PERCPU_PSREAD_GUARD(percpu_psread, PSRW_PRIO_P)
__DEFINE_PERCPU_PSREAD_GUARD(percpu_psread_inatomic, PSRW_PRIO_NP)
__DEFINE_PERCPU_PSREAD_GUARD(percpu_psread_bh, PSRW_PRIO_BH)
__DEFINE_PERCPU_PSREAD_GUARD(percpu_psread_irq, PSRW_PRIO_IRQ)
__DEFINE_PERCPU_PSREAD_GUARD(percpu_psread_any, PSRW_PRIO_ANY)

DEFINE_LOCK_GUARD_1(percpu_pswrite, struct __percpu_psrw_ref,
		    __percpu_pswrite_lock(_T->lock->lock, _T->lock->map, PSRW_WAIT_FOREVER, 0),
		    __percpu_pswrite_unlock(_T->lock->lock, _T->lock->map))

/* The compound literal lives as long as the guard that is declared with it. */
#define __percpu_guard(name, ...) \
	class_##name##_constructor(&(struct __percpu_psrw_ref){ __VA_ARGS__ })

#define class_percpu_psread_constructor(lock) \
	__percpu_guard(percpu_psread, __percpu_psrw_reader(lock, PSR_PTHREAD))
#define class_percpu_psread_inatomic_constructor(lock) \
	__percpu_guard(percpu_psread_inatomic, __percpu_psrw_reader(lock, PSR_NPTHREAD))
#define class_percpu_psread_bh_constructor(lock) \
	__percpu_guard(percpu_psread_bh, __percpu_psrw_reader(lock, PSR_BH))
#define class_percpu_psread_irq_constructor(lock) \
	__percpu_guard(percpu_psread_irq, __percpu_psrw_reader(lock, PSR_IRQ))
#define class_percpu_psread_any_constructor(lock) \
	__percpu_guard(percpu_psread_any, __percpu_psrw_reader(lock, PSR_NPTHREAD))
#define class_percpu_pswrite_constructor(lock) \
	__percpu_guard(percpu_pswrite, __percpu_psrw_args(lock))

#endif /* _LINUX_PSRWLOCK_PERCPU_GUARDS_H */
