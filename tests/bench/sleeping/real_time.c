// SPDX-License-Identifier: GPL-2.0
/* Scenes in which a real-time thread meets sleepers. Each logs the longest wait that it times. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include "play.h"
#include "scenes.h"

#define VISIT_EVERY_US	1000
/* From the holder's lock call to the first waiter's, and from one waiter's to the next. */
#define STEP_US		200
/* How long a real-time thread keeps another off its CPU. */
#define HOG_US		80000

static int run_and_log(struct play *play)
{
	int err = play_run(play);

	if (!err)
		scene_log(play->guarded, "wait_ns=%lld", atomic64_read(&play->longest_wait));
	return err;
}

/* Computes for HOG_US, or until the scene has timed so many @waits. */
static void keep_the_cpu(struct play *play, unsigned int waits)
{
	u64 end = ktime_get_ns() + HOG_US * NSEC_PER_USEC;

	while (ktime_get_ns() < end && atomic_read(&play->waits) < waits)
		scene_relax();
}

static void take_straight_back(void *play, unsigned int index)
{
	play_sleep_until(play, 0);
	while (!play_is_over(play)) {
		play_lock(play, WRITER);
		linger_for(params.hold_us);
		play_unlock(play, WRITER);
	}
}

static void visit(void *play, unsigned int index)
{
	play_sleep_until(play, 0);
	while (!play_is_over(play)) {
		linger_for(about(VISIT_EVERY_US));
		play_timed_section(play, play_access(play, sleeping.reads));
	}
}

/* A writer sleeps inside and takes the lock straight back. A real-time thread visits. */
int play_handoff(struct guarded *guarded)
{
	struct play play;

	play_init(&play, guarded);
	play_add(&play, 0, take_straight_back);
	play_add_real_time(&play, 1, visit);
	return run_and_log(&play);
}

static void wake_the_readers(void *data, unsigned int index)
{
	struct play *play = data;

	play_sleep_until(play, 0);
	play_lock(play, WRITER);
	play_await_sleepers(play, 1, sleeping.crowd);
	play->cue = ktime_get_ns();
	play_unlock(play, WRITER);
}

static void read_and_hog(void *play, unsigned int index)
{
	enum lock_access access = play_access(play, true);

	play_sleep_until(play, STEP_US);
	play_lock(play, access);
	keep_the_cpu(play, sleeping.crowd - 1);
	play_unlock(play, access);
}

static void read_when_woken(void *data, unsigned int index)
{
	struct play *play = data;
	enum lock_access access = play_access(play, true);

	play_sleep_until(play, 2 * STEP_US);
	play_lock(play, access);
	play_note_wait(play, play->cue);
	play_unlock(play, access);
}

/*
 * A write unlock wakes a crowd of readers. The first preempts the unlocker and
 * computes. The others have idle CPUs, and their waits count from the unlock.
 */
int play_preempted_waker(struct guarded *guarded)
{
	struct play play;

	play_init(&play, guarded);
	play_add(&play, 0, wake_the_readers);
	play_add_real_time(&play, 0, read_and_hog);
	play_add_crowd(&play, sleeping.crowd - 1, read_when_woken);
	return run_and_log(&play);
}

static void hold(void *play, unsigned int index)
{
	enum lock_access access = play_access(play, sleeping.holder_reads);

	play_sleep_until(play, 0);
	play_lock(play, access);
	linger_for(params.hold_us + 3 * STEP_US);
	play_unlock(play, access);
}

static void write_once(void *play, unsigned int index)
{
	play_sleep_until(play, STEP_US);
	play_lock(play, WRITER);
	play_unlock(play, WRITER);
}

static void hog(void *play, unsigned int index)
{
	play_sleep_until(play, params.hold_us + 2 * STEP_US);
	keep_the_cpu(play, 1);
}

static void come_to_the_free_lock(void *play, unsigned int index)
{
	play_sleep_until(play, params.hold_us + 4 * STEP_US);
	play_timed_section(play, play_access(play, sleeping.reads));
}

/* A writer waits for the holder and is woken, but its CPU is taken. Then a newcomer comes. */
int play_throttled(struct guarded *guarded)
{
	struct play play;

	play_init(&play, guarded);
	play_add(&play, 0, hold);
	play_add(&play, 1, write_once);
	play_add_real_time(&play, 1, hog);
	play_add(&play, 2, come_to_the_free_lock);
	return run_and_log(&play);
}
