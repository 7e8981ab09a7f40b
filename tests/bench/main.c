// SPDX-License-Identifier: GPL-2.0
/*
 * Times one load, or plays one scene, on several locks. The locks take turns,
 * round after round, so that whatever drifts on the machine affects them alike.
 * Each run is one line of the log; the medians are the reader's to take.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cpumask.h>
#include <linux/delay.h>
#include <linux/module.h>

#include "../lib/param.h"
#include "bench.h"
#include "params.h"
#include "scene.h"

struct bench_params params __read_mostly = { .threads = 1, .rounds = 9, .duration_ms = 10 };

module_param_array_named(rows, params.rows, charp, &params.nr_rows, 0);
MODULE_PARM_DESC(rows, "The locks to compare");
module_param_named(scene, params.scene, charp, 0);
MODULE_PARM_DESC(scene, "In place of a timed load: one of those in scene.c");

#define PARAM(name, ...)	RANGE_PARAM(name, params.name, __VA_ARGS__)

PARAM(threads, 1, 1024, "Threads, spread evenly over the CPUs");
PARAM(cpus, 0, 1024, "How many of the CPUs to use; 0 for all");
PARAM(rounds, 1, 1000, "Runs of each lock");
PARAM(duration_ms, 1, 10000, "Length of a run");
PARAM(pairs, 0, 100000000, "Sections for each thread, in place of duration_ms");
PARAM(warm_up, 0, 100000, "Untimed sections first");
PARAM(rest_ms, 0, 10000, "Idle time before each run");
PARAM(mixed, 0, 1, "0 for empty sections of one kind, 1 for sections that use data");
PARAM(write_percent, 0, 100, "Share of writes; 0 or 100 unless mixed");
PARAM(hold_ns, 0, 1000000, "Work in each mixed section");
PARAM(pause_ns, 0, 1000000, "The longest of the random pauses between mixed sections");
PARAM(count_phases, 0, 1, "Count the runs of reads between writes");
PARAM(hold_us, 0, 100000, "The reader's hold in a convoy, and a writer's in a stream");
PARAM(readers, 0, 1024, "Threads of a convoy that read once, behind its writers");
PARAM(trace, 0, 1, "Have ftrace on during a convoy only");

/* Calls @fn in each of params.threads threads, dealt out over params.cpus CPUs. */
int run_threads(struct crew *crew, void (*fn)(void *arg, unsigned int index), void *arg)
{
	crew_init(crew);
	for (unsigned int i = 0; i < params.threads; i++)
		crew_add(crew, cpumask_nth(i % params.cpus, cpu_online_mask), fn, arg,
			 "bench_psrwlock/%u", i);
	if (params.rest_ms)
		msleep(params.rest_ms);
	return crew_run(crew);
}

static int __init bench_init(void)
{
	if (!params.nr_rows || (!params.mixed && params.write_percent % 100)) {
		pr_err("bad parameters: name some rows, and set mixed=1 to mix reads and writes\n");
		return -EINVAL;
	}
	if (params.cpus > num_online_cpus()) {
		pr_err("bad parameter cpus: only %u are online\n", num_online_cpus());
		return -EINVAL;
	}
	params.cpus = params.cpus ?: num_online_cpus();
	return params.scene ? play_scene() : time_rows();
}
module_init(bench_init);

static void __exit bench_exit(void)
{
}
module_exit(bench_exit);

MODULE_DESCRIPTION("Times psrwlock beside the kernel's own locks");
MODULE_LICENSE("GPL");
