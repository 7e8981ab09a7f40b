// SPDX-License-Identifier: GPL-2.0
/*
 * The crowd: thousands of preemptible readers asleep at once, first waiting for
 * the lock and then holding it.
 *
 * 1. We read. A writer queues behind us, and the crowd behind the writer.
 * 2. We leave. The writer writes, and the whole crowd gets in and falls asleep.
 * 3. A second writer queues. It gets in only when the last of the crowd has left.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/delay.h>
#include <linux/sched/signal.h>

#include "../lib/deadline.h"
#include "torture.h"

struct crowd {
	struct guarded *guarded;
	atomic_t asked;		/* threads that are about to take the lock */
	atomic_t inside;	/* readers that hold it */
	atomic_t finished;	/* threads that have dropped it */
	struct completion leave;
	struct crew crew;
};

static void crowd_reader(void *arg, unsigned int index)
{
	struct crowd *crowd = arg;

	atomic_inc(&crowd->asked);
	guarded_acquire(crowd->guarded, READ_P, WAIT_BLOCK);
	atomic_inc(&crowd->inside);
	wait_for_completion(&crowd->leave);
	if (!guarded_agrees(crowd->guarded, 1))
		torture_fail("crowd: a reader did not come between the two writers");
	atomic_dec(&crowd->inside);
	guarded_release(crowd->guarded, READ_P);
	atomic_inc(&crowd->finished);
}

static void crowd_writer(void *arg, unsigned int index)
{
	struct crowd *crowd = arg;

	atomic_inc(&crowd->asked);
	guarded_acquire(crowd->guarded, WRITER, WAIT_BLOCK);
	if (atomic_read(&crowd->inside))
		torture_fail("crowd: a writer got in among readers");
	guarded_write(crowd->guarded, 0);
	guarded_release(crowd->guarded, WRITER);
	atomic_inc(&crowd->finished);
}

/* Waits for as long as @counter keeps moving towards @goal. */
static void await(atomic_t *counter, int goal, const char *what)
{
	struct deadline stall = deadline_in(params.stall_ms);
	int last = -1, now;

	while ((now = atomic_read(counter)) != goal) {
		if (now != last) {
			stall = deadline_in(params.stall_ms);
		} else if (deadline_passed(&stall)) {
			torture_fail("crowd: stalled with %d of %d %s", now, goal, what);
			return;
		}
		last = now;
		msleep(20);
	}
}

static void await_sleep(struct task_struct *task)
{
	struct deadline stall = deadline_in(params.stall_ms);

	while (task_is_running(task) && !torture_failed()) {
		if (deadline_passed(&stall))
			torture_fail("crowd: %s never went to sleep", task->comm);
		msleep(20);
	}
}

/* Starts @count threads, and waits until all have asked for the lock and gone to sleep. */
static int queue_up(struct crowd *crowd, void (*fn)(void *arg, unsigned int index),
		    unsigned int count)
{
	struct crew *crew = &crowd->crew;
	unsigned int first = crew->size;

	while (count--) {
		int err;

		if (signal_pending(current))
			return -EINTR;
		crew_add(crew, ANY_CPU, fn, crowd, "psrw_crowd/%u", crew->size);
		err = crew_start(crew);
		if (err && err != -EINTR)
			pr_err("crowd: no room for thread %u: see kernel.threads-max and kernel.pid_max\n",
			       crew->size);
		if (err)
			return err;
	}
	await(&crowd->asked, crew->size, "threads started");
	while (first < crew->size)
		await_sleep(crew_task(crew, first++));
	return 0;
}

static int crowd_play(struct crowd *crowd)
{
	int err;

	guarded_acquire(crowd->guarded, READ_P, WAIT_BLOCK);
	err = queue_up(crowd, crowd_writer, 1) ?: queue_up(crowd, crowd_reader, params.crowd);
	if (atomic_read(&crowd->inside) || atomic_read(&crowd->finished))
		torture_fail("crowd: somebody did not wait");
	guarded_release(crowd->guarded, READ_P);
	if (err)
		return err;

	await(&crowd->inside, params.crowd, "readers inside");
	err = queue_up(crowd, crowd_writer, 1);
	if (!err && !torture_failed())
		pr_info("crowd: %d readers slept waiting for the lock, then holding it\n",
			atomic_read(&crowd->inside));
	return err;
}

int crowd_run(const struct lock_ops *ops, u64 *acquisitions)
{
	struct crowd crowd = { .guarded = guarded_create(ops) };
	int err;

	if (IS_ERR(crowd.guarded))
		return PTR_ERR(crowd.guarded);
	init_completion(&crowd.leave);
	crew_init(&crowd.crew);

	err = crowd_play(&crowd);

	complete_all(&crowd.leave);
	await(&crowd.finished, crowd.crew.size, "threads finished");
	*acquisitions += atomic_read(&crowd.finished);
	crew_stop(&crowd.crew);
	guarded_destroy(crowd.guarded);
	return err;
}
