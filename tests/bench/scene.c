// SPDX-License-Identifier: GPL-2.0
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/err.h>
#include <linux/processor.h>
#include <linux/string.h>
#include <linux/timekeeping.h>

#include "bench.h"
#include "params.h"
#include "scene.h"
#include "sleeping/scenes.h"

/* About half a microsecond of counted emulation. */
#define TURN_LOOPS	100

/*
 * Counted emulation ends a CPU's turn when it relaxes. A holder that never did
 * would make each of a waiter's polls last a whole turn, and one that did
 * nothing else would be very slow to run.
 */
void scene_relax(void)
{
	bench_hold(TURN_LOOPS);
	cpu_relax();
}

/* Until ktime_get_ns() reaches @ns. */
void scene_spin_until(u64 ns)
{
	while (ktime_get_ns() < ns)
		scene_relax();
}

static int play_size(struct guarded *guarded)
{
	scene_log(guarded, "bytes=%zu", guarded->ops->size);
	return 0;
}

static const struct scene {
	const char *name;
	int (*play)(struct guarded *guarded);
	unsigned int min_threads;
} scenes[] = {
	{ "busy", play_busy, 1 },
	{ "convoy", play_convoy, 2 },
	{ "masking", play_masking, 1 },
	{ "stream", play_stream, 2 },
	{ "size", play_size, 1 },
	{ "handoff", play_handoff, 1 },
	{ "preempted-waker", play_preempted_waker, 1 },
	{ "throttled", play_throttled, 1 },
	{ "crowd", play_crowd, 1 },
	{ "masked-reader", play_masked_reader, 1 },
	{ "masked-mix", play_masked_mix, 1 },
	{ "updaters", play_updaters, 1 },
	{ "slow-readers", play_slow_readers, 1 },
};

static const struct scene *find_scene(const char *name)
{
	for (const struct scene *scene = scenes; scene < scenes + ARRAY_SIZE(scenes); scene++)
		if (!strcmp(scene->name, name))
			return scene;
	pr_err("bad parameter scene: there is no \"%.32s\"\n", name);
	return NULL;
}

int play_scene(void)
{
	const struct scene *scene = find_scene(params.scene);
	const struct lock_ops *rows[MAX_ROWS];
	int err = 0;

	if (!scene)
		return -EINVAL;
	if (params.threads < scene->min_threads + params.readers || params.threads > params.cpus) {
		pr_err("bad parameter threads: the scene needs %u or more, and a CPU for each\n",
		       scene->min_threads + params.readers);
		return -EINVAL;
	}
	for (int i = 0; i < params.nr_rows; i++) {
		rows[i] = lock_find(scene_rows, params.rows[i]) ?:
			  lock_find(lock_table, params.rows[i]);
		if (!rows[i]) {
			pr_err("bad parameter rows: no row \"%.32s\" plays scenes\n",
			       params.rows[i]);
			return -EINVAL;
		}
	}

	for (unsigned int i = 0; !err && i < params.rounds * params.nr_rows; i++) {
		struct guarded *guarded = guarded_create(rows[i % params.nr_rows]);

		err = PTR_ERR_OR_ZERO(guarded) ?: scene->play(guarded);
		guarded_destroy(guarded);
	}
	return err;
}
