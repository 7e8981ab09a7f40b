// SPDX-License-Identifier: GPL-2.0
/*
 * Each guard class beside the calls that it stands for, on a map with every
 * context. The two must compile to the same instructions.
 */
#include <linux/psrwlock.h>

typedef psrwlock_t(PSRW_PRIO_P, PSR_ALL) lock_t;

static void (*section)(void) __used;

#define PAIR(class, got_it, unlock)					\
	static __used void guard_##class(lock_t *lock)			\
	{								\
		scoped_guard(class, lock)				\
			section();					\
	}								\
	static __used void calls_##class(lock_t *lock)			\
	{								\
		if (got_it) {						\
			section();					\
			unlock(lock);					\
		}							\
	}

PAIR(psread, (psread_lock(lock), true), psread_unlock)
PAIR(psread_try, psread_trylock(lock), psread_unlock)
PAIR(psread_intr, !psread_lock_interruptible(lock), psread_unlock)
PAIR(psread_kill, !psread_lock_killable(lock), psread_unlock)
PAIR(psread_inatomic, (psread_lock_inatomic(lock), true), psread_unlock)
PAIR(psread_inatomic_try, psread_trylock_inatomic(lock), psread_unlock)
PAIR(psread_bh, (psread_lock_bh(lock), true), psread_unlock)
PAIR(psread_bh_try, psread_trylock_bh(lock), psread_unlock)
PAIR(psread_irq, (psread_lock_irq(lock), true), psread_unlock)
PAIR(psread_irq_try, psread_trylock_irq(lock), psread_unlock)
PAIR(psread_any, (psread_lock_any(lock), true), psread_unlock_any)
PAIR(psread_any_try, psread_trylock_any(lock), psread_unlock_any)
PAIR(pswrite, (pswrite_lock(lock), true), pswrite_unlock)
PAIR(pswrite_try, pswrite_trylock(lock), pswrite_unlock)
PAIR(pswrite_intr, !pswrite_lock_interruptible(lock), pswrite_unlock)
PAIR(pswrite_kill, !pswrite_lock_killable(lock), pswrite_unlock)
