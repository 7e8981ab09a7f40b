/* SPDX-License-Identifier: GPL-2.0 */
/* PSRWLOCK_ROW() defines the row for one context map. */
#ifndef PSRWLOCK_TESTS_PSRWLOCK_ROW_H
#define PSRWLOCK_TESTS_PSRWLOCK_ROW_H

#include <linux/preempt.h>
#include <linux/psrwlock.h>
#include <linux/sched.h>

#include "lock_ops.h"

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

/* A call needs one of the PSR_ flags of the map, or one of these two kinds of writer. */
#define ROW_KILLABLE		(PSR_ALL + 1)
#define ROW_INTERRUPTIBLE	(ROW_KILLABLE << 1)

#define ROW_OFFERS(wctx, rctx)							\
	((wctx) != PSRW_PRIO_P ? (rctx) :					\
	 IS_ENABLED(CONFIG_PREEMPT_RT) && ((rctx) & PSR_PTHREAD) ? (rctx) | ROW_KILLABLE : \
	 (rctx) | ROW_KILLABLE | ROW_INTERRUPTIBLE)

/*
 * The map is part of a psrwlock's type, and a call outside it does not build. So
 * a call that row @id does not offer is written for a map that has what it @needs.
 * The row gets NULL in its place, and the compiler drops the function.
 */
#define ROW_LOCK(id, needs)							\
	*__builtin_choose_expr(id##_offers & (needs), (id##_t *)NULL,		\
		(psrwlock_t(PSRW_PRIO_P, (needs) & PSR_ALL ? (needs) : PSR_NPTHREAD) *)NULL)

#define ROW_FN(id, needs, name)		(id##_offers & (needs) ? id##_##name : NULL)

#define ROW_ACQUIRE(id, needs, name, ...) \
	DEFINE_ACQUIRE(id##_##name, ROW_LOCK(id, needs), __VA_ARGS__)
#define ROW_RELEASE(id, needs, name, ...) \
	DEFINE_RELEASE(id##_##name, ROW_LOCK(id, needs), __VA_ARGS__)

#define ROW_CALLS(id)								\
	DEFINE_ACQUIRE(id##_is_locked, id##_t, psrwlock_is_locked(lock))	\
	DEFINE_ACQUIRE(id##_write, id##_t, pswrite_lock(lock); true)		\
	DEFINE_ACQUIRE(id##_write_try, id##_t, pswrite_trylock(lock))		\
	DEFINE_RELEASE(id##_write_unlock, id##_t, pswrite_unlock(lock))		\
	DEFINE_RELEASE(id##_unlock, id##_t, psread_unlock(lock))		\
	ROW_ACQUIRE(id, ROW_INTERRUPTIBLE, write_intr, !pswrite_lock_interruptible(lock)) \
	ROW_ACQUIRE(id, ROW_KILLABLE, write_kill, !pswrite_lock_killable(lock))	\
	ROW_ACQUIRE(id, PSR_PTHREAD, read, psread_lock(lock); true)		\
	ROW_ACQUIRE(id, PSR_PTHREAD, try, psread_trylock(lock))			\
	ROW_ACQUIRE(id, PSR_PTHREAD, read_intr, !psread_lock_interruptible(lock)) \
	ROW_ACQUIRE(id, PSR_PTHREAD, read_kill, !psread_lock_killable(lock))	\
	ROW_RELEASE(id, PSR_PTHREAD, downgrade, pswrite_downgrade(lock))	\
	ROW_ACQUIRE(id, PSR_NPTHREAD, read_np,					\
		    row_atomic_begin(); psread_lock_inatomic(lock); true)	\
	ROW_ACQUIRE(id, PSR_NPTHREAD, try_np,					\
		    row_atomic_begin(); row_stay_atomic_if(psread_trylock_inatomic(lock))) \
	ROW_RELEASE(id, PSR_NPTHREAD, unlock_np, psread_unlock(lock); row_atomic_end()) \
	ROW_ACQUIRE(id, PSR_NPTHREAD, read_any, psread_lock_any(lock); true)	\
	ROW_ACQUIRE(id, PSR_NPTHREAD, try_any, psread_trylock_any(lock))	\
	ROW_RELEASE(id, PSR_NPTHREAD, unlock_any, psread_unlock_any(lock))	\
	ROW_RELEASE(id, PSR_NPTHREAD, downgrade_any, pswrite_downgrade_any(lock)) \
	ROW_ACQUIRE(id, PSR_BH, read_bh, psread_lock_bh(lock); true)		\
	ROW_ACQUIRE(id, PSR_BH, try_bh, psread_trylock_bh(lock))		\
	ROW_ACQUIRE(id, PSR_IRQ, read_irq, psread_lock_irq(lock); true)		\
	ROW_ACQUIRE(id, PSR_IRQ, try_irq, psread_trylock_irq(lock))

/* The calls that every kind of reader has. */
#define ROW_READER(id, needs, read, try, unlock)				\
	.acquire[WAIT_BLOCK] = ROW_FN(id, needs, read),				\
	.acquire[WAIT_TRY] = ROW_FN(id, needs, try),				\
	.release = ROW_FN(id, needs, unlock)

/* Defines the struct lock_ops @id, called @label, and the lock's type @id_t. */
#define PSRWLOCK_ROW(id, label, wctx, rctx)					\
	typedef psrwlock_t(wctx, rctx) id##_t;					\
	enum { id##_offers = ROW_OFFERS(wctx, rctx) };				\
	static int id##_init(void *arg);					\
	ROW_CALLS(id)								\
	static const struct lock_ops id = {					\
		.name = label,							\
		.size = sizeof(id##_t),						\
		.init = id##_init,						\
		.is_locked = id##_is_locked,					\
		.writer_context = wctx,						\
		.nests = true,							\
		.sifts = true,							\
		.access[READ_P] = {						\
			ROW_READER(id, PSR_PTHREAD, read, try, unlock),		\
			.acquire[WAIT_INTERRUPTIBLE] = ROW_FN(id, PSR_PTHREAD, read_intr), \
			.acquire[WAIT_KILLABLE] = ROW_FN(id, PSR_PTHREAD, read_kill), \
			.downgrade = ROW_FN(id, PSR_PTHREAD, downgrade),	\
		},								\
		.access[READ_NP] = { ROW_READER(id, PSR_NPTHREAD, read_np, try_np, unlock_np) }, \
		.access[READ_BH] = { ROW_READER(id, PSR_BH, read_bh, try_bh, unlock) }, \
		.access[READ_IRQ] = { ROW_READER(id, PSR_IRQ, read_irq, try_irq, unlock) }, \
		.access[READ_ANY] = {						\
			ROW_READER(id, PSR_NPTHREAD, read_any, try_any, unlock_any), \
			.downgrade = ROW_FN(id, PSR_NPTHREAD, downgrade_any),	\
		},								\
		.access[WRITER] = {						\
			.acquire[WAIT_BLOCK] = id##_write,			\
			.acquire[WAIT_TRY] = id##_write_try,			\
			.acquire[WAIT_INTERRUPTIBLE] = ROW_FN(id, ROW_INTERRUPTIBLE, write_intr), \
			.acquire[WAIT_KILLABLE] = ROW_FN(id, ROW_KILLABLE, write_kill), \
			.release = id##_write_unlock,				\
		},								\
	};									\
	static int id##_init(void *arg)						\
	{									\
		typeof(id##_t) *lock = arg;					\
										\
		psrwlock_init(lock);						\
		return 0;							\
	}

#endif
