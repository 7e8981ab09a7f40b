// SPDX-License-Identifier: GPL-2.0
/* Scenes in which threads read as read_lock() does, with sleeping.mask off, among writers. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/random.h>

#include "../../lib/masks.h"
#include "play.h"
#include "scenes.h"

#define READ_EVERY_US	1000
/* From the reader's first lock call to the writers'. */
#define STEP_US		200

static int check_row(struct guarded *guarded)
{
	if (lock_offers(guarded->ops, READ_ANY))
		return 0;
	pr_err("bad parameter rows: %s has no reader for any context\n", guarded->ops->name);
	return -EINVAL;
}

static void write_back_to_back(void *play, unsigned int index)
{
	play_sleep_until(play, STEP_US);
	while (!play_is_over(play)) {
		play_lock(play, WRITER);
		compute_for(params.hold_us);
		play_unlock(play, WRITER);
	}
}

static void read_now_and_then(void *data, unsigned int index)
{
	struct play *play = data;

	play_sleep_until(play, 0);
	/* Where writers can sleep, they all do when the first timed read comes. */
	if (lock_offers(play->guarded->ops, READ_P)) {
		play_lock(play, READ_P);
		play_await_sleepers(play, 1, sleeping.crowd);
		play_unlock(play, READ_P);
	}
	do {
		linger_for(about(READ_EVERY_US));
		mask_here(sleeping.mask);
		play_timed_section(play, READ_ANY);
		unmask_here(sleeping.mask);
	} while (!play_is_over(play));
}

/* One reader on a CPU of its own, and a crowd of writers. Logs its longest wait. */
int play_masked_reader(struct guarded *guarded)
{
	int err = check_row(guarded);
	struct play play;

	if (err)
		return err;
	play_init(&play, guarded);
	play_add(&play, 0, read_now_and_then);
	play_add_crowd(&play, sleeping.crowd, write_back_to_back);
	err = play_run(&play);
	if (!err)
		scene_log(guarded, "wait_ns=%lld", atomic64_read(&play.longest_wait));
	return err;
}

static void mix(void *data, unsigned int index)
{
	struct play *play = data;

	play_sleep_until(play, 0);
	/* Each thread writes its exact share, since a run is too short for chance to even out. */
	for (unsigned int n = index; !play_is_over(play); n++) {
		bool writes = n * params.write_percent % 100 < params.write_percent;
		enum lock_access mask = writes ? READ_P : sleeping.mask;
		enum lock_access access = writes ? WRITER : READ_ANY;

		mask_here(mask);
		play_lock(play, access);
		compute_for(about(params.hold_us));
		play_unlock(play, access);
		unmask_here(mask);
		play_note_wait(play, play->start);
		compute_for(get_random_u32_inclusive(0, params.pause_ns / NSEC_PER_USEC));
	}
}

/* A crowd on all CPUs that reads and writes. Logs its sections, and the time to the last one. */
int play_masked_mix(struct guarded *guarded)
{
	int err = check_row(guarded);
	struct play play;

	if (err)
		return err;
	play_init(&play, guarded);
	for (unsigned int i = 0; i < sleeping.crowd; i++)
		play_add(&play, i, mix);
	err = play_run(&play);
	if (!err)
		scene_log(guarded, "sections=%d ns=%lld", atomic_read(&play.waits),
			  atomic64_read(&play.longest_wait));
	return err;
}
