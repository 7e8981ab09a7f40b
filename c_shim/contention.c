// SPDX-License-Identifier: GPL-2.0
/*
 * The contention tracepoints.
 *
 * perf and wchan charge a wait to the first caller outside the scheduler's text. So
 * these functions are in it, as are all between the lock's user and them or schedule().
 */
#include <linux/sched/debug.h>
#include <trace/events/lock.h>

#include "helpers.h"

void __sched __psrw_helper_contention_begin(void *lock, bool write, bool spin)
{
	trace_contention_begin(lock, (write ? LCB_F_WRITE : LCB_F_READ) |
				     (spin ? LCB_F_SPIN : 0));
}

void __sched __psrw_helper_contention_end(void *lock, int err)
{
	trace_contention_end(lock, err);
}
