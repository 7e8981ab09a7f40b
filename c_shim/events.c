// SPDX-License-Identifier: GPL-2.0
/*
 * Per-CPU event counters. Each file of psrwlock_event_counts/ in debugfs gives
 * one counter's sum over all CPUs, and a write to .reset_counts zeroes them all.
 */
#include <linux/cpumask.h>
#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/percpu.h>

#include "helpers.h"

#define PER_CONTEXT(event, name)					\
	[(event) + PSRW_PRIO_P] = name "_p", [(event) + PSRW_PRIO_NP] = name "_np", \
	[(event) + PSRW_PRIO_BH] = name "_bh", [(event) + PSRW_PRIO_IRQ] = name "_irq"

static const char *const names[PSRW_NR_EVENTS] = {
	PER_CONTEXT(PSRW_EVENT_READ_SLOW, "read_slow"),
	PER_CONTEXT(PSRW_EVENT_WRITE_SLOW, "write_slow"),
	PER_CONTEXT(PSRW_EVENT_STAGE_WAIT, "stage_wait"),
	[PSRW_EVENT_READ_LATE]		= "read_late",
	[PSRW_EVENT_READ_PARKED]	= "read_parked",
	[PSRW_EVENT_WRITE_QUEUED]	= "write_queued",
	[PSRW_EVENT_SPIN_WON]		= "spin_won",
	[PSRW_EVENT_SPIN_LOST]		= "spin_lost",
	[PSRW_EVENT_SLEEP]		= "sleep",
	[PSRW_EVENT_WAKEUP]		= "wakeup",
	[PSRW_EVENT_GATE_WAIT]		= "gate_wait",
	[PSRW_EVENT_LEASE_EXPIRED]	= "lease_expired",
};

static DEFINE_PER_CPU(unsigned long, psrwlock_events[PSRW_NR_EVENTS]);
static struct dentry *dir;

void __psrw_helper_count(enum psrwlock_event event)
{
	this_cpu_inc(psrwlock_events[event]);
}

static int sum_get(void *event, u64 *sum)
{
	u64 total = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		total += READ_ONCE(per_cpu(psrwlock_events[(long)event], cpu));
	*sum = total;
	return 0;
}
DEFINE_DEBUGFS_ATTRIBUTE(sum_fops, sum_get, NULL, "%llu\n");

static int reset_set(void *unused, u64 value)
{
	int cpu, event;

	for_each_possible_cpu(cpu)
		for (event = 0; event < PSRW_NR_EVENTS; event++)
			WRITE_ONCE(per_cpu(psrwlock_events[event], cpu), 0);
	return 0;
}
DEFINE_DEBUGFS_ATTRIBUTE(reset_fops, NULL, reset_set, "%llu\n");

void __init psrw_events_init(void)
{
	long event;

	dir = debugfs_create_dir("psrwlock_event_counts", NULL);
	for (event = 0; event < PSRW_NR_EVENTS; event++)
		debugfs_create_file_unsafe(names[event], 0400, dir, (void *)event, &sum_fops);
	debugfs_create_file_unsafe(".reset_counts", 0200, dir, NULL, &reset_fops);
}

void __exit psrw_events_exit(void)
{
	debugfs_remove(dir);
}
