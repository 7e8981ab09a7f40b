// SPDX-License-Identifier: GPL-2.0
/*
 * A timer on each CPU is late for as long as interrupts stay off there. On a
 * writer's CPU it also wakes a real-time thread, which is late for as long as
 * preemption stays off. Either misses the start of such a stretch by up to one
 * period, and adds the machine's own latency.
 *
 * The timer does not wait for the thread, or it would be blind to all that
 * happens with preemption off.
 */
#include <linux/hrtimer.h>
#include <linux/psrwlock_compat.h>
#include <linux/slab.h>
#include <linux/smp.h>

#include "../lib/crew.h"
#include "clock.h"
#include "log.h"
#include "params.h"
#include "phase.h"
#include "probe.h"
#include "stats.h"

/**
 * struct probe - the timer and the thread of one CPU, which alone writes here
 * @timer: comes params.probe_us after it last ran
 * @thread: NULL if no writer runs on this CPU
 * @woken_for: when the timer that woke @thread was due, or 0 once @thread has run
 * @timer_late: how late @timer ran
 * @thread_late: how late @thread ran
 */
struct probe {
	struct hrtimer timer;
	struct task_struct *thread;
	ktime_t woken_for;
	struct stats timer_late;
	struct stats thread_late;
};

static struct probe *probes;	/* by CPU; NULL without params.probe_us */
static struct crew threads;

static void record(struct stats *late, ktime_t due)
{
	stats_add(late, clock_from_ns(max(ktime_sub(ktime_get(), due), 0)));
}

static enum hrtimer_restart probe_tick(struct hrtimer *timer)
{
	struct probe *probe = container_of(timer, struct probe, timer);
	ktime_t due = hrtimer_get_expires(timer);

	record(&probe->timer_late, due);
	if (probe->thread && !READ_ONCE(probe->woken_for)) {
		WRITE_ONCE(probe->woken_for, due);
		wake_up_process(probe->thread);
	}
	/* From now, so that a slow machine still has time for the load. */
	hrtimer_set_expires(timer, ktime_add_us(ktime_get(), params.probe_us));
	return HRTIMER_RESTART;
}

static void probe_thread(void *arg, unsigned int index)
{
	struct probe *probe = arg;

	for (;;) {
		set_current_state(TASK_IDLE);
		if (kthread_should_stop())
			break;
		if (!READ_ONCE(probe->woken_for)) {
			schedule();
			continue;
		}
		__set_current_state(TASK_RUNNING);
		record(&probe->thread_late, READ_ONCE(probe->woken_for));
		WRITE_ONCE(probe->woken_for, 0);
	}
	__set_current_state(TASK_RUNNING);
}

/* The caller keeps CPUs from coming and going until probes_exit(). */
int probes_init(void)
{
	unsigned int cpu;

	if (!params.probe_us)
		return 0;
	probes = kvcalloc(nr_cpu_ids, sizeof(*probes), GFP_KERNEL);
	if (!probes)
		return -ENOMEM;
	crew_init(&threads);
	for_each_online_cpu(cpu)
		hrtimer_setup(&probes[cpu].timer, probe_tick, CLOCK_MONOTONIC,
			      HRTIMER_MODE_ABS_PINNED_HARD);
	return 0;
}

/* Gives @cpu a thread, or for ANY_CPU all of them. probes_start() returns any error. */
void probes_add_thread(int cpu)
{
	unsigned int i;

	if (!probes)
		return;
	for_each_cpu(i, cpu == ANY_CPU ? cpu_online_mask : cpumask_of(cpu)) {
		struct probe *probe = &probes[i];

		if (probe->thread)
			continue;
		probe->thread = crew_add(&threads, i, probe_thread, probe, "psrw_probe/%u", i);
		if (probe->thread)
			sched_set_fifo(probe->thread);
	}
}

static void probe_arm(void *unused)
{
	hrtimer_start(&probes[smp_processor_id()].timer,
		      ktime_add_us(ktime_get(), params.probe_us), HRTIMER_MODE_ABS_PINNED_HARD);
}

int probes_start(void)
{
	if (!probes)
		return 0;
	if (crew_start(&threads))
		return threads.err;
	on_each_cpu(probe_arm, NULL, true);
	return 0;
}

void probes_stop(void)
{
	unsigned int cpu;

	if (!probes)
		return;
	for_each_online_cpu(cpu)
		hrtimer_cancel(&probes[cpu].timer);
	crew_stop(&threads);
}

void probes_exit(void)
{
	probes_stop();
	kvfree(probes);
	probes = NULL;
}

static void report(const char *phase, const char *who, unsigned int cpu, const struct stats *late,
		   u64 *longest_us)
{
	struct stats_text text;

	log_line("%s: %s on cpu %u ran %llu times, late by %s", phase, who, cpu, late->count,
		 stats_format(late, &text));
	*longest_us = max(*longest_us, clock_to_us(late->max));
}

void probes_report(const char *phase, struct result *result)
{
	unsigned int cpu;

	if (!probes)
		return;
	for_each_online_cpu(cpu) {
		struct probe *probe = &probes[cpu];

		report(phase, "timer", cpu, &probe->timer_late, &result->irqs_off_us);
		if (probe->thread)
			report(phase, "thread", cpu, &probe->thread_late, &result->preempt_off_us);
	}
}
