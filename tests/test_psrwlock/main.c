// SPDX-License-Identifier: GPL-2.0
/*
 * Tests and times a reader-writer lock, in the phases of Mathieu Desnoyers'
 * 2008 report. See Documentation/test-module.rst.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cpu.h>
#include <linux/cpumask.h>
#include <linux/kernel.h>
#include <linux/module.h>
#include <linux/utsname.h>

#include "clock.h"
#include "offtime.h"
#include "params.h"
#include "phase.h"

/* Raise this when a line changes in a way that would mislead a parser. */
#define LOG_FORMAT	1

static int run_phases(void)
{
	int verdict = 0, i;

	for_each_set_bit(i, &params.phases, NR_PHASES) {
		int err = phase_run(&phases[i]);

		if (err && err != -EIO)
			return err;
		verdict = verdict ?: err;
	}
	return verdict;
}

static int __init test_psrwlock_init(void)
{
	int err = params_check();

	if (err)
		return err;
	if (params.trace)
		tracing_off();

	/* The interrupt readers of a CPU that went offline would look starved. */
	cpu_hotplug_disable();
	pr_info("begin format=%d lock=%s cpus=%u kernel=%s\n", LOG_FORMAT, params.lock->name,
		num_online_cpus(), init_utsname()->release);
	params_print();

	err = clock_calibrate() ?: offtime_init() ?: run_phases();
	offtime_exit();
	cpu_hotplug_enable();

	if (err && err != -EIO)
		pr_err("FAIL: the run was cut short: %pe\n", ERR_PTR(err));
	pr_info("verdict: %s\n", err ? "FAIL" : "PASS");
	return err;
}
module_init(test_psrwlock_init);

static void __exit test_psrwlock_exit(void)
{
}
module_exit(test_psrwlock_exit);

MODULE_DESCRIPTION("Tests and times psrwlock beside rwlock_t");
MODULE_LICENSE("GPL");
