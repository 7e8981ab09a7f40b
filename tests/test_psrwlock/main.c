// SPDX-License-Identifier: GPL-2.0
/*
 * Tests and times a reader-writer lock, in the phases of Mathieu Desnoyers'
 * 2008 report. See Documentation/test-module.rst.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cpu.h>
#include <linux/hrtimer.h>
#include <linux/kernel.h>
#include <linux/module.h>

#include "clock.h"
#include "log.h"
#include "offtime.h"
#include "params.h"
#include "phase.h"

static int run_phases(struct result *result)
{
	int verdict = 0, i;

	for_each_set_bit(i, &params.phases, NR_PHASES) {
		int err = phase_run(&phases[i], result);

		if (err && err != -EIO)
			return err;
		verdict = verdict ?: err;
	}
	return verdict;
}

/* One run, from its first line to its verdict. @result is that of its last phase. */
static int run(const struct lock_ops *lock, struct result *result)
{
	int err;

	params.lock = lock;
	log_begin();
	params_print();
	err = clock_calibrate() ?: offtime_init() ?: run_phases(result);
	offtime_exit();
	log_end(err);
	return err;
}

static void print_row(const char *what, u64 peer, u64 ours)
{
	pr_info("compare: %-28s %10llu %13llu\n", what, peer, ours);
}

/* Runs the same load on rwlock_t and on @lock, and ends with both results side by side. */
static int run_both(const struct lock_ops *lock)
{
	struct result peer, ours;
	int err = run(lock_find(lock_table, "rwlock"), &peer) ?: run(lock, &ours);

	if (err)
		return err;

	pr_info("compare: readers hold for %7u us  %10s %13s\n", params.hold_us, "rwlock_t",
		lock->name);
	print_row("longest interrupts off, us", peer.irqs_off_us, ours.irqs_off_us);
	print_row("longest preemption off, us", peer.preempt_off_us, ours.preempt_off_us);
	print_row("longest writer's wait, us", peer.writer_wait_us, ours.writer_wait_us);
	print_row("reads per second", peer.reads_per_s, ours.reads_per_s);
	print_row("writes per second", peer.writes_per_s, ours.writes_per_s);
	/* Without high-resolution timers, the probes run only at a tick. */
	pr_info("compare: the times off are sampled every %u us\n",
		max_t(unsigned int, params.probe_us, hrtimer_resolution / NSEC_PER_USEC));
	return 0;
}

static int __init test_psrwlock_init(void)
{
	struct result result;
	int err = params_check();

	if (err)
		return err;
	if (params.trace)
		tracing_off();

	/* The interrupt readers of a CPU that went offline would look starved. */
	cpu_hotplug_disable();
	err = params.compare ? run_both(params.lock) : run(params.lock, &result);
	cpu_hotplug_enable();
	return err;
}
module_init(test_psrwlock_init);

static void __exit test_psrwlock_exit(void)
{
}
module_exit(test_psrwlock_exit);

MODULE_DESCRIPTION("Tests and times psrwlock beside rwlock_t");
MODULE_LICENSE("GPL");
