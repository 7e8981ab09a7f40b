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
#include <linux/kthread.h>
#include <linux/sched/signal.h>
#include <linux/sched/task.h>
#include <linux/slab.h>

#include "torture.h"

struct crowd {
	struct guarded *guarded;
	atomic_t asked;		/* threads that are about to take the lock */
	atomic_t inside;	/* readers that hold it */
	atomic_t finished;	/* threads that have dropped it */
	struct completion leave;
	unsigned int nr_tasks;
	struct task_struct *tasks[];
};

static int crowd_reader(void *arg)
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
	return 0;
}

static int crowd_writer(void *arg)
{
	struct crowd *crowd = arg;

	atomic_inc(&crowd->asked);
	guarded_acquire(crowd->guarded, WRITER, WAIT_BLOCK);
	if (atomic_read(&crowd->inside))
		torture_fail("crowd: a writer got in among readers");
	guarded_write(crowd->guarded, 0);
	guarded_release(crowd->guarded, WRITER);
	atomic_inc(&crowd->finished);
	return 0;
}

/* Waits for as long as @counter keeps moving towards @goal. */
static void await(atomic_t *counter, int goal, const char *what)
{
	unsigned long stall = 0;
	int last = -1, now;

	while ((now = atomic_read(counter)) != goal) {
		if (now != last) {
			stall = jiffies + msecs_to_jiffies(params.stall_ms);
		} else if (time_after(jiffies, stall)) {
			torture_fail("crowd: stalled with %d of %d %s", now, goal, what);
			return;
		}
		last = now;
		msleep(20);
	}
}

static void await_sleep(struct task_struct *task)
{
	unsigned long stall = jiffies + msecs_to_jiffies(params.stall_ms);

	while (task_is_running(task) && !torture_failed()) {
		if (time_after(jiffies, stall))
			torture_fail("crowd: %s never went to sleep", task->comm);
		msleep(20);
	}
}

/* Starts @count threads, and waits until all have asked for the lock and gone to sleep. */
static int queue_up(struct crowd *crowd, int (*fn)(void *), unsigned int count)
{
	unsigned int first = crowd->nr_tasks;

	while (count--) {
		struct task_struct *task;

		if (signal_pending(current))
			return -EINTR;
		task = kthread_create(fn, crowd, "psrw_crowd/%u", crowd->nr_tasks);
		if (IS_ERR(task)) {
			if (PTR_ERR(task) != -EINTR)
				pr_err("crowd: no room for thread %u: see kernel.threads-max and kernel.pid_max\n",
				       crowd->nr_tasks);
			return PTR_ERR(task);
		}
		crowd->tasks[crowd->nr_tasks++] = get_task_struct(task);
		wake_up_process(task);
	}
	await(&crowd->asked, crowd->nr_tasks, "threads started");
	while (first < crowd->nr_tasks)
		await_sleep(crowd->tasks[first++]);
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
	struct crowd *crowd = kvzalloc(struct_size(crowd, tasks, params.crowd + 2), GFP_KERNEL);
	int err;

	if (!crowd)
		return -ENOMEM;
	init_completion(&crowd->leave);
	crowd->guarded = guarded_create(ops);

	err = PTR_ERR_OR_ZERO(crowd->guarded) ?: crowd_play(crowd);

	complete_all(&crowd->leave);
	await(&crowd->finished, crowd->nr_tasks, "threads finished");
	*acquisitions += atomic_read(&crowd->finished);
	while (crowd->nr_tasks)
		kthread_stop_put(crowd->tasks[--crowd->nr_tasks]);
	guarded_destroy(crowd->guarded);
	kvfree(crowd);
	return err;
}
