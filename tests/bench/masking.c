// SPDX-License-Identifier: GPL-2.0
/*
 * Every thread goes through params.pairs short sections, back to back.
 *
 * Logs how often their CPUs turned interrupts off meanwhile, and how often
 * preemption. The latency tracers' tracepoints tell, so no lock need cooperate.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/percpu.h>
#include <linux/prandom.h>
#include <linux/string.h>
#include <linux/tracepoint.h>

#include "params.h"
#include "scene.h"

struct mask {
	const char *name;
	struct tracepoint *tracepoint;
	atomic_t count;
};

struct masking {
	struct guarded *guarded;
	struct mask masks[2];
	struct crew crew;
};

/* A thread of the scene has begun its sections on this CPU, and not finished them. */
static DEFINE_PER_CPU(bool, counting);

static void count_masking(void *data, unsigned long ip, unsigned long parent_ip)
{
	struct mask *mask = data;

	if (raw_cpu_read(counting))
		atomic_inc(&mask->count);
}

static void find_tracepoint(struct tracepoint *tracepoint, void *data)
{
	struct mask *mask = data;

	if (!strcmp(tracepoint->name, mask->name))
		mask->tracepoint = tracepoint;
}

static int watch(struct mask *mask)
{
	if (IS_ENABLED(CONFIG_TRACEPOINTS)) {
		for_each_kernel_tracepoint(find_tracepoint, mask);
		if (mask->tracepoint)
			return tracepoint_probe_register(mask->tracepoint, count_masking, mask);
	}
	pr_err("the scene needs the tracepoint %s, from the latency tracers\n", mask->name);
	return -EOPNOTSUPP;
}

/* Also after a watch() that failed. */
static void unwatch(struct mask *mask)
{
	if (IS_ENABLED(CONFIG_TRACEPOINTS) && mask->tracepoint) {
		tracepoint_probe_unregister(mask->tracepoint, count_masking, mask);
		tracepoint_synchronize_unregister();
	}
}

static void masking_thread(void *data, unsigned int index)
{
	struct masking *masking = data;
	struct guarded *guarded = masking->guarded;
	struct rnd_state random;

	prandom_seed_state(&random, index);
	crew_line_up(&masking->crew);
	this_cpu_write(counting, true);
	for (unsigned int i = 0; i < params.pairs; i++) {
		bool writes = prandom_u32_state(&random) % 100 < params.write_percent;
		enum lock_access access = writes ? WRITER : scene_read_access(guarded);

		guarded_acquire(guarded, access, WAIT_BLOCK);
		/* Under counted emulation the other CPUs now run, and find the lock held. */
		scene_relax();
		guarded_release(guarded, access);
	}
	this_cpu_write(counting, false);
}

int play_masking(struct guarded *guarded)
{
	struct masking masking = { guarded, { { "irq_disable" }, { "preempt_disable" } } };
	struct mask *irqs = &masking.masks[0], *preemption = &masking.masks[1];
	int err = watch(irqs) ?: watch(preemption);

	err = err ?: run_threads(&masking.crew, masking_thread, &masking);
	unwatch(preemption);
	unwatch(irqs);
	if (!err)
		scene_log(guarded, "irqs=%d preemption=%d", atomic_read(&irqs->count),
			  atomic_read(&preemption->count));
	return err;
}
