/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Defines the row for one context map. The map is part of a psrwlock's type,
 * and a call outside it does not build, so this file is a template. Define
 *
 *   ROW	the name of the struct lock_ops
 *   ROW_NAME	what the lock parameter calls it
 *   ROW_WCTX	the writer's context
 *   ROW_RCTX	the readers' contexts
 *
 * and include it, once for each row.
 */
#ifndef PSRWLOCK_TESTS_PSRWLOCK_ROW_H
#define PSRWLOCK_TESTS_PSRWLOCK_ROW_H

#include <linux/args.h>
#include <linux/preempt.h>
#include <linux/psrwlock.h>
#include <linux/sched.h>

#include "lock_ops.h"

/* A name that is this row's own. */
#define OWN(name)		CONCATENATE(ROW, _##name)

#define __ROW_CALL(define, ...)	define(__VA_ARGS__)
#define ROW_ACQUIRE(name, ...)	__ROW_CALL(DEFINE_ACQUIRE, OWN(name), OWN(type), __VA_ARGS__)
#define ROW_RELEASE(name, ...)	__ROW_CALL(DEFINE_RELEASE, OWN(name), OWN(type), __VA_ARGS__)

/* What holding a spinlock_t does to a thread, which on PREEMPT_RT stays preemptible. */
#ifdef CONFIG_PREEMPT_RT
#define row_atomic_begin()	migrate_disable()
#define row_atomic_end()	migrate_enable()
#else
#define row_atomic_begin()	preempt_disable()
#define row_atomic_end()	preempt_enable()
#endif

static __always_inline bool row_stay_atomic_if(bool locked)
{
	if (!locked)
		row_atomic_end();
	return locked;
}

#endif /* PSRWLOCK_TESTS_PSRWLOCK_ROW_H */

/* Never defined: it only has a type. */
extern psrwlock_t(ROW_WCTX, ROW_RCTX) OWN(type);

static int OWN(init)(void *arg)
{
	typeof(OWN(type)) *lock = arg;

	psrwlock_init(lock);
	return 0;
}

ROW_ACQUIRE(is_locked, psrwlock_is_locked(lock))

ROW_ACQUIRE(write, pswrite_lock(lock); true)
ROW_ACQUIRE(write_try, pswrite_trylock(lock))
ROW_RELEASE(write_unlock, pswrite_unlock(lock))

#if ROW_WCTX == PSRW_PRIO_P
#if defined(CONFIG_PREEMPT_RT) && (ROW_RCTX & PSR_PTHREAD)
#define ROW_WRITE_INTERRUPTIBLE	NULL
#else
#define ROW_WRITE_INTERRUPTIBLE	OWN(write_interruptible)
ROW_ACQUIRE(write_interruptible, !pswrite_lock_interruptible(lock))
#endif
ROW_ACQUIRE(write_killable, !pswrite_lock_killable(lock))
#endif

#if ROW_RCTX != PSR_NPTHREAD
ROW_RELEASE(read_unlock, psread_unlock(lock))
#endif

#if ROW_RCTX & PSR_PTHREAD
ROW_ACQUIRE(p, psread_lock(lock); true)
ROW_ACQUIRE(p_try, psread_trylock(lock))
ROW_ACQUIRE(p_interruptible, !psread_lock_interruptible(lock))
ROW_ACQUIRE(p_killable, !psread_lock_killable(lock))
ROW_RELEASE(p_downgrade, pswrite_downgrade(lock))
#endif

#if ROW_RCTX & PSR_NPTHREAD
ROW_ACQUIRE(np, row_atomic_begin(); psread_lock_inatomic(lock); true)
ROW_ACQUIRE(np_try, row_atomic_begin(); row_stay_atomic_if(psread_trylock_inatomic(lock)))
ROW_RELEASE(np_unlock, psread_unlock(lock); row_atomic_end())
ROW_ACQUIRE(any, psread_lock_any(lock); true)
ROW_ACQUIRE(any_try, psread_trylock_any(lock))
ROW_RELEASE(any_unlock, psread_unlock_any(lock))
ROW_RELEASE(any_downgrade, pswrite_downgrade_any(lock))
#endif

#if ROW_RCTX & PSR_BH
ROW_ACQUIRE(bh, psread_lock_bh(lock); true)
ROW_ACQUIRE(bh_try, psread_trylock_bh(lock))
#endif

#if ROW_RCTX & PSR_IRQ
ROW_ACQUIRE(irq, psread_lock_irq(lock); true)
ROW_ACQUIRE(irq_try, psread_trylock_irq(lock))
#endif

static const struct lock_ops ROW = {
	.name = ROW_NAME,
	.size = sizeof(OWN(type)),
	.init = OWN(init),
	.is_locked = OWN(is_locked),
	.writer_context = ROW_WCTX,
	.nests = true,
	.sifts = true,
#if ROW_WCTX == PSRW_PRIO_P
	.access[WRITER] = {
		{ OWN(write), OWN(write_try), ROW_WRITE_INTERRUPTIBLE, OWN(write_killable) },
		OWN(write_unlock)
	},
#else
	.access[WRITER] = { { OWN(write), OWN(write_try) }, OWN(write_unlock) },
#endif
#if ROW_RCTX & PSR_PTHREAD
	.access[READ_P] = {
		{ OWN(p), OWN(p_try), OWN(p_interruptible), OWN(p_killable) },
		OWN(read_unlock), OWN(p_downgrade)
	},
#endif
#if ROW_RCTX & PSR_NPTHREAD
	.access[READ_NP] = { { OWN(np), OWN(np_try) }, OWN(np_unlock) },
	.access[READ_ANY] = { { OWN(any), OWN(any_try) }, OWN(any_unlock), OWN(any_downgrade) },
#endif
#if ROW_RCTX & PSR_BH
	.access[READ_BH] = { { OWN(bh), OWN(bh_try) }, OWN(read_unlock) },
#endif
#if ROW_RCTX & PSR_IRQ
	.access[READ_IRQ] = { { OWN(irq), OWN(irq_try) }, OWN(read_unlock) },
#endif
};

#undef ROW
#undef ROW_NAME
#undef ROW_WCTX
#undef ROW_RCTX
#undef ROW_WRITE_INTERRUPTIBLE
