// SPDX-License-Identifier: GPL-2.0
/* The locks that play scenes, besides lock_table[]. A name means the same lock as in rows.c. */
#include <linux/rwsem.h>
#include <linux/spinlock.h>

#include "../lib/locks/psrwlock_row.h"
#include "scene.h"
#include "sleeping/scenes.h"

PSRWLOCK_ROW(irq_map_row, "psrwlock_irq", PSRW_PRIO_NP, PSR_NPTHREAD | PSR_BH | PSR_IRQ)
PSRWLOCK_ROW(spinning_map_row, "psrwlock_np", PSRW_PRIO_NP, PSR_NPTHREAD)
PSRWLOCK_ROW(sleeping_map_row, "psrwlock_p", PSRW_PRIO_P, PSR_PTHREAD)
PSRWLOCK_ROW(thread_map_row, "psrwlock_p_np", PSRW_PRIO_P, PSR_PTHREAD | PSR_NPTHREAD)
PSRWLOCK_ROW(full_map_row, "psrwlock_full", PSRW_PRIO_P, PSR_ALL)

/* A row with the blocking calls only, which are all that a scene makes. */
#define PEER_ROW(id, type, reads_as, setup, rlock, runlock, wlock, wunlock)	\
	static int id##_setup(void *lock)					\
	{									\
		setup((type *)lock);						\
		return 0;							\
	}									\
	DEFINE_ACQUIRE(id##_read, type, rlock(lock); true)			\
	DEFINE_RELEASE(id##_read_end, type, runlock(lock))			\
	DEFINE_ACQUIRE(id##_write, type, wlock(lock); true)			\
	DEFINE_RELEASE(id##_write_end, type, wunlock(lock))			\
	static const struct lock_ops id##_row = {				\
		.name = #id,							\
		.size = sizeof(type),						\
		.init = id##_setup,						\
		.access[reads_as] = { { id##_read }, id##_read_end },		\
		.access[WRITER] = { { id##_write }, id##_write_end },		\
	}

/* Its writers leave interrupts on, because a convoy knows a waiter by its ticks. */
PEER_ROW(rwlock, rwlock_t, READ_ANY, rwlock_init,
	 read_lock, read_unlock, write_lock, write_unlock);
PEER_ROW(rwlock_irq, rwlock_t, READ_ANY, rwlock_init,
	 read_lock, read_unlock, write_lock_irq, write_unlock_irq);
PEER_ROW(rwsem, struct rw_semaphore, READ_P, init_rwsem,
	 down_read, up_read, down_write, up_write);

static void nothing(char *lock)
{
}

/* No lock at all: what a scene measures when nobody waits. */
PEER_ROW(empty, char, READ_ANY, nothing, nothing, nothing, nothing, nothing);

const struct lock_ops *const scene_rows[] = {
	&irq_map_row, &sleeping_map_row, &full_map_row, &rwlock_row, &rwsem_row, &empty_row,
	&spinning_map_row, &rwlock_irq_row,
	&thread_map_row, &percpu_map_row, &percpu_rwsem_row, &qrcu_domain_row, &srcu_domain_row,
	NULL
};
