// SPDX-License-Identifier: GPL-2.0
/*
 * Shows a wait to the kernel's tools: the contention tracepoints, and the
 * hung-task report.
 *
 * perf and wchan charge a wait to the first caller outside the scheduler's text. So
 * these functions are in it, as are all between the lock's user and them or schedule().
 */
#include <linux/rwsem.h>
#include <linux/sched.h>
#include <linux/sched/debug.h>
#include <trace/events/lock.h>

#include "helpers.h"

#ifdef CONFIG_DETECT_HUNG_TASK_BLOCKER
#include <linux/hung_task.h>

/*
 * The report knows only the kernel's own locks. Of a rw_semaphore it reads the
 * owner and the count before it, and names the owner only if that is a live task.
 * So it gets the address of one whose owner lies on ours.
 */
static void *as_rwsem(struct psrwlock *lock)
{
	BUILD_BUG_ON(offsetof(struct rw_semaphore, count) > offsetof(struct rw_semaphore, owner));
	BUILD_BUG_ON(offsetof(struct rw_semaphore, owner) > offsetof(struct psrwlock, state.owner));
	return (void *)&lock->state.owner - offsetof(struct rw_semaphore, owner);
}

static void set_blocker(struct psrwlock *lock, bool write)
{
	hung_task_set_blocker(as_rwsem(lock),
			      write ? BLOCKER_TYPE_RWSEM_WRITER : BLOCKER_TYPE_RWSEM_READER);
}

/* The wait of a handler must not end that of the task under it. */
static void clear_blocker(struct psrwlock *lock)
{
	if (in_task() && (current->blocker & ~BLOCKER_TYPE_MASK) == (unsigned long)as_rwsem(lock))
		hung_task_clear_blocker();
}
#else
static void set_blocker(struct psrwlock *lock, bool write) { }
static void clear_blocker(struct psrwlock *lock) { }
#endif

void __sched __psrw_helper_contention_begin(void *lock, bool write, bool spin, bool is_blocker)
{
	if (is_blocker && !spin)
		set_blocker(lock, write);
	trace_contention_begin(lock, (write ? LCB_F_WRITE : LCB_F_READ) |
				     (spin ? LCB_F_SPIN : 0));
}

void __sched __psrw_helper_contention_end(void *lock, int err)
{
	clear_blocker(lock);
	trace_contention_end(lock, err);
}
