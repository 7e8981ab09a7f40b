// SPDX-License-Identifier: GPL-2.0
/* The locks that play scenes. A name means the same lock as in rows.c. */
#include <linux/rwsem.h>
#include <linux/spinlock.h>

#include "scene.h"

#define ROW		irq_map_row
#define ROW_NAME	"psrwlock_irq"
#define ROW_WCTX	PSRW_PRIO_NP
#define ROW_RCTX	(PSR_NPTHREAD | PSR_BH | PSR_IRQ)
#include "../common/psrwlock_row.h"

#define ROW		sleeping_map_row
#define ROW_NAME	"psrwlock_p"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	PSR_PTHREAD
#include "../common/psrwlock_row.h"

#define ROW		full_map_row
#define ROW_NAME	"psrwlock_full"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	PSR_ALL
#include "../common/psrwlock_row.h"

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
PEER_ROW(rwsem, struct rw_semaphore, READ_P, init_rwsem,
	 down_read, up_read, down_write, up_write);

static void nothing(char *lock)
{
}

/* No lock at all: what a scene measures when nobody waits. */
PEER_ROW(empty, char, READ_ANY, nothing, nothing, nothing, nothing, nothing);

const struct lock_ops *const scene_rows[] = {
	&irq_map_row, &sleeping_map_row, &full_map_row, &rwlock_row, &rwsem_row, &empty_row,
	NULL
};
