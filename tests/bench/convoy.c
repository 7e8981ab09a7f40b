// SPDX-License-Identifier: GPL-2.0
/*
 * The first thread reads back to back, with slow holds. During its first hold
 * the others come for one section each: the writers, and behind them the last
 * params.readers threads as readers. That hold lasts until all of them wait.
 *
 * Logs how many were waiting then, and the holds that the last writer waited
 * for, the first included.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/irqflags.h>
#include <linux/kernel.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/timekeeping.h>

#include "../lib/deadline.h"
#include "params.h"
#include "scene.h"

/* A caller that has run for this many ticks is well inside its call. */
#define SETTLE_TICKS	3
/* How long the first hold waits for that. */
#define PATIENCE_MS	5000
/* Writers that have waited for this many holds are starved, and the reader stops. */
#define MAX_HOLDS	100

struct caller {
	struct task_struct *task;	/* set just before the lock call */
	bool entered;
	/* The first thread's notes on it. */
	u64 runtime;
	unsigned int ticks;
};

struct convoy {
	struct guarded *guarded;
	atomic_t not_served;
	unsigned int cued;	/* the threads below this index may call */
	unsigned int holds;	/* begun so far */
	unsigned int last_writer_holds;
	unsigned int waiting;
	int err;
	struct crew crew;
	struct caller callers[];
};

static unsigned int first_late_reader(void)
{
	return params.threads - params.readers;
}

/*
 * The time since the call says nothing, because the host may have stopped the
 * caller's CPU. But its run time grows only in a tick that this CPU takes.
 */
static bool has_settled(struct caller *caller)
{
	struct task_struct *task = READ_ONCE(caller->task);
	u64 runtime;

	if (!task)
		return false;
	if (READ_ONCE(caller->entered) || !task_is_running(task))
		return true;
	runtime = READ_ONCE(task->se.sum_exec_runtime);
	if (runtime != caller->runtime) {
		caller->runtime = runtime;
		caller->ticks++;
	}
	/* The first change is from zero. */
	return caller->ticks > SETTLE_TICKS;
}

/* Cues the threads below @end, and waits until they have settled. */
static int gather(struct convoy *convoy, unsigned int end)
{
	struct deadline deadline = deadline_in(PATIENCE_MS);

	WRITE_ONCE(convoy->cued, end);
	do {
		bool all = true;

		for (unsigned int i = 1; i < end; i++)
			all &= has_settled(&convoy->callers[i]);
		if (all)
			return 0;
		scene_relax();
	} while (!deadline_passed(&deadline));
	return -ETIMEDOUT;
}

static void read_back_to_back(struct convoy *convoy)
{
	enum lock_access access = scene_read_access(convoy->guarded);

	do {
		u64 end;

		guarded_acquire(convoy->guarded, access, WAIT_BLOCK);
		/* The latency tracers are to time the waits, and not this hold. */
		stop_critical_timings();
		end = ktime_get_ns() + (u64)params.hold_us * NSEC_PER_USEC;
		if (++convoy->holds == 1) {
			convoy->err = gather(convoy, first_late_reader());
			convoy->err = gather(convoy, params.threads) ?: convoy->err;
			convoy->waiting = atomic_read(&convoy->not_served);
		}
		scene_spin_until(end);
		start_critical_timings();
		guarded_release(convoy->guarded, access);
	} while (atomic_read(&convoy->not_served) && convoy->holds < MAX_HOLDS);
}

static void call_once(struct convoy *convoy, unsigned int index)
{
	bool writes = index < first_late_reader();
	enum lock_access access = writes ? WRITER : scene_read_access(convoy->guarded);
	struct caller *caller = &convoy->callers[index];

	while (READ_ONCE(convoy->cued) <= index)
		cpu_relax();
	WRITE_ONCE(caller->task, current);
	guarded_acquire(convoy->guarded, access, WAIT_BLOCK);
	if (writes)
		convoy->last_writer_holds = convoy->holds;
	atomic_dec(&convoy->not_served);
	WRITE_ONCE(caller->entered, true);
	guarded_release(convoy->guarded, access);
}

static void convoy_thread(void *data, unsigned int index)
{
	struct convoy *convoy = data;

	if (index) {
		crew_arrive(&convoy->crew);
		call_once(convoy, index);
		return;
	}

	crew_line_up(&convoy->crew);
	if (params.trace)
		tracing_on();
	read_back_to_back(convoy);
	if (params.trace)
		tracing_off();
}

int play_convoy(struct guarded *guarded)
{
	struct convoy *convoy = kzalloc(struct_size(convoy, callers, params.threads), GFP_KERNEL);
	int err;

	if (!convoy)
		return -ENOMEM;
	convoy->guarded = guarded;
	atomic_set(&convoy->not_served, params.threads - 1);

	err = run_threads(&convoy->crew, convoy_thread, convoy) ?: convoy->err;
	if (convoy->err)
		pr_err("a waiter for %s neither slept nor took a tick\n", guarded->ops->name);
	if (!err)
		scene_log(guarded, "waiting=%u holds=%u",
			  convoy->waiting, convoy->last_writer_holds);
	kfree(convoy);
	return err;
}
