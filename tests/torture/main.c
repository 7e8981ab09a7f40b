// SPDX-License-Identifier: GPL-2.0
/*
 * Tortures a lock inside insmod, and fails the load if the lock fails. A lock
 * that deadlocks also keeps insmod from returning, once the stall is logged.
 * See Documentation/test-module.rst.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>
#include <linux/timekeeping.h>

#include "../lib/locks/maps.h"
#include "../lib/locks/scalable_rows.h"
#include "../lib/param.h"
#include "torture.h"

#define MAX_LOGGED_FAILURES	20

struct params params = {
	.seconds = 10,
	.irq_delay_us = 1000,
	.stall_ms = 30000,
	.seed = 1,
	.hotplug = 1,
	.signals = 1,
	.realtime = 1,
};

static char *lock_name = "all";
module_param_named(lock, lock_name, charp, 0);
MODULE_PARM_DESC(lock, "all, scalable, one of their rows, or any lock of test_psrwlock");

#define PARAM(name, low, high, help)	RANGE_PARAM(name, params.name, low, high, help)

PARAM(seconds, 0, 604800, "Length of the storm; 0 leaves it out");
PARAM(threads, 0, 1024, "Threads in the storm; 0 is two for each CPU and three more");
PARAM(irq_delay_us, 100, 100000, "Time between hardirqs, and between softirqs, over all CPUs");
PARAM(stall_ms, 100, 3600000, "How long one turn may take");
PARAM(crowd, 0, 1000000, "Readers asleep at once, after the storm; 0 leaves that out");
PARAM(seed, 0, 1000000000, "Seed for the choice of calls and holds");
PARAM(hotplug, 0, 1, "Take CPUs offline and back");
PARAM(signals, 0, 1, "Send the threads signals");
PARAM(realtime, 0, 1, "Make every fourth thread SCHED_FIFO");

/* What lock=scalable goes through, as lock=all does all_maps[]. The first row gets most time. */
static const struct lock_ops *const scalable_table[] = {
	&percpu_row, &percpu_atomic_row, &qrcu_row, NULL
};

static atomic_t failures;

void torture_fail(const char *fmt, ...)
{
	struct va_format vaf = { .fmt = fmt };
	va_list args;

	if (atomic_inc_return(&failures) > MAX_LOGGED_FAILURES)
		return;
	va_start(args, fmt);
	vaf.va = &args;
	pr_err("FAIL: %pV\n", &vaf);
	va_end(args);
}

bool torture_failed(void)
{
	return atomic_read(&failures);
}

static int torture(const struct lock_ops *const *rows)
{
	u64 start = ktime_get_ns(), acquisitions = 0;
	int err = 0;

	pr_info("begin lock=%s cpus=%u\n", lock_name, num_online_cpus());
	range_params_print();

	if (params.seconds)
		err = storm_run(rows, &acquisitions);
	if (!err && params.crowd && !torture_failed())
		err = crowd_run(rows[0], &acquisitions);
	if (err)
		torture_fail("the run was cut short: %pe", ERR_PTR(err));

	pr_info("result acquisitions=%llu failures=%d elapsed_ms=%llu\n", acquisitions,
		atomic_read(&failures), div_u64(ktime_get_ns() - start, NSEC_PER_MSEC));
	pr_info("verdict: %s\n", torture_failed() ? "FAIL" : "PASS");
	return err ?: torture_failed() ? -EIO : 0;
}

static int __init torture_psrwlock_init(void)
{
	const struct lock_ops *one[2] = {};
	const struct lock_ops *const *rows = all_maps;

	if (!strcmp(lock_name, "scalable")) {
		rows = scalable_table;
	} else if (strcmp(lock_name, "all")) {
		one[0] = lock_find(all_maps, lock_name) ?: lock_find(lock_table, lock_name);
		one[0] = one[0] ?: lock_find(scalable_table, lock_name);
		rows = one;
	}
	if (!rows[0]) {
		lock_param_refuse(lock_name, ", all, scalable, or a map such as np:np+irq");
		return -EINVAL;
	}
	if (params.crowd && !lock_offers(rows[0], READ_P)) {
		pr_err("bad parameter crowd=%u: must be 0, as %s has no preemptible readers\n",
		       params.crowd, lock_name);
		return -EINVAL;
	}
	if (params.crowd && lock_find(scalable_table, rows[0]->name)) {
		pr_err("bad parameter crowd=%u: must be 0, as readers of %s pass a waiting writer\n",
		       params.crowd, rows[0]->name);
		return -EINVAL;
	}
	if (!params.seconds && !params.crowd) {
		pr_err("bad parameter seconds=0: must be at least 1 unless there is a crowd\n");
		return -EINVAL;
	}
	return torture(rows);
}
module_init(torture_psrwlock_init);

static void __exit torture_psrwlock_exit(void)
{
}
module_exit(torture_psrwlock_exit);

MODULE_DESCRIPTION("Tortures psrwlock in every context and with every map");
MODULE_LICENSE("GPL");
