// SPDX-License-Identifier: GPL-2.0
#include <linux/completion.h>
#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/sched/task.h>
#include <linux/slab.h>

#include "crew.h"
#include "params.h"

struct crew {
	void (*work)(void *data, unsigned int index);
	void *data;
	atomic_t not_done;
	struct completion done;
};

struct member {
	struct crew *crew;
	struct task_struct *task;
	unsigned int index;
};

static int member_thread(void *arg)
{
	struct member *member = arg;
	struct crew *crew = member->crew;

	crew->work(crew->data, member->index);
	if (atomic_dec_and_test(&crew->not_done))
		complete_all(&crew->done);
	/* The work of exiting must not fall into the others' measurement. */
	wait_for_completion_state(&crew->done, TASK_IDLE);
	return 0;
}

/* Calls @work in each of params.threads threads, dealt out over params.cpus CPUs. */
int crew_run(void (*work)(void *data, unsigned int index), void *data)
{
	struct member *members = kcalloc(params.threads, sizeof(*members), GFP_KERNEL);
	struct crew crew = {
		.work = work,
		.data = data,
		.not_done = ATOMIC_INIT(params.threads),
		.done = COMPLETION_INITIALIZER_ONSTACK(crew.done),
	};
	unsigned int made;
	int err = 0;

	if (!members)
		return -ENOMEM;
	for (made = 0; made < params.threads; made++) {
		struct member *m = &members[made];

		*m = (struct member){ .crew = &crew, .index = made };
		m->task = kthread_create(member_thread, m, "bench_psrwlock/%u", made);
		err = PTR_ERR_OR_ZERO(m->task);
		if (err)
			break;
		get_task_struct(m->task);
		kthread_bind(m->task, cpumask_nth(made % params.cpus, cpu_online_mask));
	}

	if (!err) {
		if (params.rest_ms)
			msleep(params.rest_ms);
		for (unsigned int i = 0; i < made; i++)
			wake_up_process(members[i].task);
		wait_for_completion(&crew.done);
	}
	while (made--)
		kthread_stop_put(members[made].task);
	kfree(members);
	return err;
}
