/* SPDX-License-Identifier: GPL-2.0 */
/* A preemption point for test threads that never sleep. */
#ifndef PSRWLOCK_TESTS_GIVE_WAY_H
#define PSRWLOCK_TESTS_GIVE_WAY_H

#include <linux/sched.h>

/*
 * cond_resched() does nothing in a preemptible kernel, and User-Mode Linux is one
 * that does not preempt after an interrupt.
 */
static inline void give_way(void)
{
	if (need_resched())
		schedule();
}

#endif
