/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The calls that take tasklist_lock, which is a psrwlock with
 * CONFIG_TASKLIST_PSRWLOCK and a rwlock_t without.
 *
 * Code that is to be right with either keeps three rules:
 *
 *  - A writer comes with interrupts and softirqs on. It does not sleep.
 *  - A reader that comes with either of them off keeps it off until it unlocks.
 *  - A reader nests only in a reader that had less masked when it locked.
 */
#ifndef _LINUX_TASKLIST_LOCK_H
#define _LINUX_TASKLIST_LOCK_H

#include <linux/cleanup.h>
#include <linux/sched/task.h>

#ifdef CONFIG_TASKLIST_PSRWLOCK

#include <linux/psrwlock.h>

/* Some writers are inside rcu_read_lock(), and sysrq reads from a hardirq. */
extern psrwlock_t(PSRW_PRIO_NP, PSR_NPTHREAD | PSR_BH | PSR_IRQ) tasklist_lock;

#define DEFINE_TASKLIST_LOCK() \
	typeof(tasklist_lock) tasklist_lock = __PSRWLOCK_UNLOCKED(tasklist_lock)

#define tasklist_read_lock()		psread_lock_any(&tasklist_lock)
#define tasklist_read_trylock()		psread_trylock_any(&tasklist_lock)
#define tasklist_read_unlock()		psread_unlock_any(&tasklist_lock)

/* The map has hardirq readers, so the writer holds the lock with interrupts off. */
#define tasklist_write_lock_irq()	pswrite_lock(&tasklist_lock)
#define tasklist_write_unlock_irq()	pswrite_unlock(&tasklist_lock)

DEFINE_LOCK_GUARD_0(tasklist_read_lock, tasklist_read_lock(), tasklist_read_unlock())
DEFINE_LOCK_GUARD_0(tasklist_write_lock_irq, tasklist_write_lock_irq(), tasklist_write_unlock_irq())

#else

#define DEFINE_TASKLIST_LOCK()		DEFINE_RWLOCK(tasklist_lock)

#define tasklist_read_lock()		read_lock(&tasklist_lock)
#define tasklist_read_trylock()		read_trylock(&tasklist_lock)
#define tasklist_read_unlock()		read_unlock(&tasklist_lock)

#define tasklist_write_lock_irq()	write_lock_irq(&tasklist_lock)
#define tasklist_write_unlock_irq()	write_unlock_irq(&tasklist_lock)

/* These have the shape of rwlock_t's own guards, and so compile to the same code. */
DEFINE_LOCK_GUARD_1(tasklist_read_lock, rwlock_t, read_lock(_T->lock), read_unlock(_T->lock))
DEFINE_LOCK_GUARD_1(tasklist_write_lock_irq, rwlock_t,
		    write_lock_irq(_T->lock), write_unlock_irq(_T->lock))

#define class_tasklist_read_lock_constructor() \
	class_tasklist_read_lock_constructor(&tasklist_lock)
#define class_tasklist_write_lock_irq_constructor() \
	class_tasklist_write_lock_irq_constructor(&tasklist_lock)

#endif /* CONFIG_TASKLIST_PSRWLOCK */

#endif /* _LINUX_TASKLIST_LOCK_H */
