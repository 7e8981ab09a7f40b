// SPDX-License-Identifier: GPL-2.0
/* The kernel's rwsem as a row: the control for the maps whose writers sleep. */
#include <linux/rwsem.h>

#include "rwsem_row.h"

static int rwsem_row_init(void *lock)
{
	init_rwsem((struct rw_semaphore *)lock);
	return 0;
}

#define RWSEM_ACQUIRE(name, ...)	DEFINE_ACQUIRE(row_##name, struct rw_semaphore, __VA_ARGS__)

RWSEM_ACQUIRE(is_locked, rwsem_is_locked(lock))
RWSEM_ACQUIRE(read, down_read(lock); true)
RWSEM_ACQUIRE(read_try, down_read_trylock(lock))
RWSEM_ACQUIRE(read_interruptible, !down_read_interruptible(lock))
RWSEM_ACQUIRE(read_killable, !down_read_killable(lock))
RWSEM_ACQUIRE(write, down_write(lock); true)
RWSEM_ACQUIRE(write_try, down_write_trylock(lock))
RWSEM_ACQUIRE(write_killable, !down_write_killable(lock))
DEFINE_RELEASE(row_read_unlock, struct rw_semaphore, up_read(lock))
DEFINE_RELEASE(row_write_unlock, struct rw_semaphore, up_write(lock))

const struct lock_ops rwsem_row = {
	.name = "rwsem",
	.size = sizeof(struct rw_semaphore),
	.init = rwsem_row_init,
	.is_locked = row_is_locked,
	.writer_context = READ_P,
	.access[READ_P] = {
		{ row_read, row_read_try, row_read_interruptible, row_read_killable },
		row_read_unlock
	},
	.access[WRITER] = {
		{ row_write, row_write_try, NULL, row_write_killable },
		row_write_unlock
	},
};
