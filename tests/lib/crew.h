/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A crew is a set of kernel threads. Every thread of the tests belongs to one.
 *
 * A thread whose function has returned idles until crew_stop(). Exiting is work,
 * some of it with interrupts off, and must not fall into a measurement.
 */
#ifndef PSRWLOCK_TESTS_CREW_H
#define PSRWLOCK_TESTS_CREW_H

#include <linux/kthread.h>
#include <linux/sched.h>
#include <linux/wait.h>
#include <linux/xarray.h>

#define ANY_CPU	(-1)

/**
 * struct crew - threads that are started and stopped together
 * @size: how many have been added
 * @err: why one could not be; after that, adding and starting do nothing
 */
struct crew {
	unsigned int size;
	int err;
	/* private: */
	struct xarray members;
	unsigned int started;
	atomic_t not_arrived;
	atomic_t running;
	wait_queue_head_t all_returned;
};

void crew_init(struct crew *crew);
__printf(5, 6)
struct task_struct *crew_add(struct crew *crew, int cpu, void (*fn)(void *arg, unsigned int index),
			     void *arg, const char *name, ...);
struct task_struct *crew_task(struct crew *crew, unsigned int index);
int crew_start(struct crew *crew);
void crew_wait(struct crew *crew);
bool crew_returns_within(struct crew *crew, unsigned int ms);
void crew_stop(struct crew *crew);
int crew_run(struct crew *crew);

/* The start barrier, for the threads themselves. */
bool crew_arrive(struct crew *crew);
bool crew_line_up(struct crew *crew);

/*
 * A preemption point for a thread that never sleeps. cond_resched() does nothing
 * in a preemptible kernel, and User-Mode Linux is one that does not preempt after
 * an interrupt.
 */
static inline void give_way(void)
{
	if (need_resched())
		schedule();
}

/* Whether @task sleeps as a lock's waiter does. One that idles does not count. */
static inline bool task_is_blocked(struct task_struct *task)
{
	unsigned int state = READ_ONCE(task->__state);

#ifdef CONFIG_SMP
	/* The state changes before the task has joined the waiters. */
	if (READ_ONCE(task->on_cpu))
		return false;
#endif
	return state != TASK_IDLE && (state & (TASK_NORMAL | TASK_RTLOCK_WAIT));
}

#endif
