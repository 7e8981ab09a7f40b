// SPDX-License-Identifier: GPL-2.0
/*
 * Adds the owner of a lock to the report of a task that hangs on it. The detector
 * finds the owners of the kernel's own locks only, but it has a tracepoint.
 */
#include <linux/ratelimit.h>
#include <linux/rcupdate.h>
#include <linux/sched/debug.h>
#include <linux/sched/signal.h>
#include <linux/string.h>
#include <linux/tracepoint.h>
#include <trace/events/sched.h>

#include "helpers.h"

/* It is not exported. */
static struct tracepoint *hang;

static void show_owner(void *unused, struct task_struct *waiter)
{
	static DEFINE_RATELIMIT_STATE(limit, DEFAULT_RATELIMIT_INTERVAL, DEFAULT_RATELIMIT_BURST);
	size_t owner = psrw_awaited_owner(waiter);
	struct task_struct *process, *task;

	if (!owner || !__ratelimit(&limit))
		return;

	/* The owner may have exited with the lock held. */
	guard(rcu)();
	for_each_process_thread(process, task) {
		if ((size_t)task != owner)
			continue;
		pr_err("INFO: task %s:%d is blocked on a psrwlock likely owned by task %s:%d.\n",
		       waiter->comm, waiter->pid, task->comm, task->pid);
		sched_show_task(task);
	}
}

static void find_hang(struct tracepoint *candidate, void *unused)
{
	if (!strcmp(candidate->name, "sched_process_hang"))
		hang = candidate;
}

/* If this fails, a report only lacks the owner. */
void __init psrw_hung_task_init(void)
{
	check_trace_callback_type_sched_process_hang(show_owner);
	for_each_kernel_tracepoint(find_hang, NULL);
	if (hang && tracepoint_probe_register(hang, show_owner, NULL))
		hang = NULL;
}

void psrw_hung_task_exit(void)
{
	if (hang)
		tracepoint_probe_unregister(hang, show_owner, NULL);
	tracepoint_synchronize_unregister();
}
