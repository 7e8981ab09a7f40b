// SPDX-License-Identifier: GPL-2.0
/* The scenes for QRCU and for the per-CPU lock. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include "play.h"
#include "scenes.h"

/* So many that one of them is nearly always inside. */
#define OVERLAPPING_READERS	4

#define SLOW_READERS		64
/* From the slow readers' lock calls to the writers'. */
#define STEP_US			1000
/* When the first slow reader leaves: after the writers' grace period. */
#define FIRST_LEAVES_US		30000
#define LEAVE_EVERY_US		310
#define READ_EVERY_US		500

static void read_and_overlap(void *play, unsigned int index)
{
	enum lock_access access = play_access(play, true);

	play_sleep_until(play, index * params.hold_us / OVERLAPPING_READERS);
	while (!play_is_over(play)) {
		play_lock(play, access);
		linger_for(about(params.hold_us));
		play_unlock(play, access);
	}
}

static void update(void *data, unsigned int index)
{
	struct play *play = data;

	play_sleep_until(play, params.hold_us);
	for (;;) {
		play_lock(play, WRITER);
		play_unlock(play, WRITER);
		/* From then on there are no readers to wait for. */
		if (play_is_over(play))
			break;
		atomic_inc(&play->sections);
	}
}

/* A crowd of updaters among readers that overlap. Logs the updates that finished in time. */
int play_updaters(struct guarded *guarded)
{
	struct play play;
	int err;

	play_init(&play, guarded);
	for (unsigned int i = 0; i < OVERLAPPING_READERS; i++)
		play_add(&play, 0, read_and_overlap);
	play_add_crowd(&play, sleeping.crowd, update);
	err = play_run(&play);
	if (!err)
		scene_log(guarded, "sections=%d ns=%llu", atomic_read(&play.sections),
			  (u64)params.duration_ms * NSEC_PER_MSEC);
	return err;
}

static void read_slowly(void *play, unsigned int index)
{
	play_sleep_until(play, 0);
	play_lock(play, READ_P);
	play_sleep_until(play, FIRST_LEAVES_US + index * LEAVE_EVERY_US);
	play_unlock(play, READ_P);
}

static void write_once(void *data, unsigned int index)
{
	struct play *play = data;
	unsigned long sleeps;

	play_sleep_until(play, STEP_US);
	sleeps = current->nvcsw;
	play_lock(play, WRITER);
	atomic_add(current->nvcsw - sleeps, &play->sleeps);
	linger_for(params.hold_us);
	play_unlock(play, WRITER);
	atomic_inc(&play->sections);
}

static void read_quickly(void *data, unsigned int index)
{
	struct play *play = data;

	play_sleep_until(play, STEP_US);
	while (atomic_read(&play->sections) < sleeping.crowd) {
		linger_for(about(READ_EVERY_US));
		play_timed_section(play, READ_P);
	}
}

/*
 * A crowd of writers waits for slow readers, which leave one by one, while a quick
 * reader keeps coming. Logs its longest wait, and how often the writers slept.
 */
int play_slow_readers(struct guarded *guarded)
{
	struct play play;
	int err;

	if (!lock_offers(guarded->ops, READ_P)) {
		pr_err("bad parameter rows: the readers of %s cannot sleep\n", guarded->ops->name);
		return -EINVAL;
	}
	play_init(&play, guarded);
	play_add_crowd(&play, SLOW_READERS, read_slowly);
	play_add_crowd(&play, sleeping.crowd, write_once);
	play_add(&play, 0, read_quickly);
	err = play_run(&play);
	if (!err)
		scene_log(guarded, "wait_ns=%lld sleeps=%d", atomic64_read(&play.longest_wait),
			  atomic_read(&play.sleeps));
	return err;
}
