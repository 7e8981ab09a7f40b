// SPDX-License-Identifier: GPL-2.0
/*
 * A crowd falls asleep behind one holder, and then gets through. The holder
 * comes back meanwhile, to read as read_lock() does if the lock lets it.
 *
 * Logs the time from the holder's unlock to the crowd's last section, and the
 * longest wake_up_var() on an unrelated address while the crowd slept.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/kernel.h>
#include <linux/wait_bit.h>

#include "play.h"
#include "scenes.h"

/* So many neighbouring words that each of the kernel's hashed waitqueues has some. */
#define BYSTANDERS	2048
/* From the holder's lock call to the crowd's, and from its unlock to its return. */
#define STEP_US		200

struct crowd {
	struct play play;
	u64 bystander_ns;
};

static u64 longest_unrelated_wakeup(void)
{
	static long unrelated[BYSTANDERS];
	u64 longest = 0;

	for (unsigned int i = 0; i < BYSTANDERS; i++) {
		u64 fastest = U64_MAX;

		/* One of the two may span another CPU's turn. */
		for (int try = 0; try < 2; try++) {
			u64 start = ktime_get_ns();

			wake_up_var(&unrelated[i]);
			fastest = min(fastest, ktime_get_ns() - start);
		}
		longest = max(longest, fastest);
	}
	return longest;
}

/* The trace ends with the last one, be it the crowd's or the holder's second. */
static void count_section(struct play *play)
{
	if (atomic_inc_return(&play->sections) > sleeping.crowd && params.trace)
		tracing_off();
}

static void hold_up_the_crowd(void *data, unsigned int index)
{
	struct crowd *crowd = container_of(data, struct crowd, play);
	struct play *play = data;
	enum lock_access access = play_access(play, !sleeping.reads);

	play_sleep_until(play, 0);
	play_lock(play, access);
	play_await_sleepers(play, 1, sleeping.crowd);
	if (params.trace)
		tracing_on();
	crowd->bystander_ns = longest_unrelated_wakeup();
	play->cue = ktime_get_ns();
	play_unlock(play, access);

	linger_for(STEP_US);
	access = scene_read_access(play->guarded);
	play_lock(play, access);
	play_unlock(play, access);
	count_section(play);
}

static void get_through(void *data, unsigned int index)
{
	struct play *play = data;
	enum lock_access access = play_access(play, sleeping.reads);

	play_sleep_until(play, STEP_US);
	play_lock(play, access);
	play_note_wait(play, play->cue);
	play_unlock(play, access);
	count_section(play);
}

int play_crowd(struct guarded *guarded)
{
	struct crowd crowd;
	int err;

	play_init(&crowd.play, guarded);
	play_add(&crowd.play, 0, hold_up_the_crowd);
	play_add_crowd(&crowd.play, sleeping.crowd, get_through);
	err = play_run(&crowd.play);
	if (!err)
		scene_log(guarded, "sections=%u ns=%lld bystander_ns=%llu", sleeping.crowd,
			  atomic64_read(&crowd.play.longest_wait), crowd.bystander_ns);
	return err;
}
