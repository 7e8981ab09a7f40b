/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the scenes about sleepers share. Their threads keep to a timetable and
 * time their waits, so they need counted emulation.
 */
#ifndef BENCH_PSRWLOCK_SLEEPING_PLAY_H
#define BENCH_PSRWLOCK_SLEEPING_PLAY_H

#include <linux/timekeeping.h>

#include "../params.h"
#include "../scene.h"

/* The parameters that only these scenes have. play.c describes them. */
struct sleeping_params {
	unsigned int crowd, reads, holder_reads, mask;
};

extern struct sleeping_params sleeping;

/**
 * struct play - one run of a scene
 * @guarded: the lock
 * @crew: the threads
 * @start: the zero of the timetable, by when all threads have started
 * @cue: a moment that one thread notes for the others
 * @waits: how many have been noted
 * @longest_wait: the longest of those, in nanoseconds
 * @sections: those that count for the scene's throughput
 * @sleeps: how often the threads that it asks about have slept
 * @err: why the scene did not go as it should
 */
struct play {
	struct guarded *guarded;
	struct crew crew;
	u64 start;
	u64 cue;
	atomic_t waits;
	atomic64_t longest_wait;
	atomic_t sections;
	atomic_t sleeps;
	int err;
};

/* What a thread does. It gets the &struct play, and the number of threads added before it. */
typedef void part_fn(void *play, unsigned int index);

void play_init(struct play *play, struct guarded *guarded);
void play_add(struct play *play, unsigned int cpu, part_fn *part);
void play_add_real_time(struct play *play, unsigned int cpu, part_fn *part);
void play_add_crowd(struct play *play, unsigned int size, part_fn *part);
int play_run(struct play *play);

void play_sleep_until(struct play *play, unsigned int us);
bool play_is_over(struct play *play);
void play_note_wait(struct play *play, u64 since);
void play_await_sleepers(struct play *play, unsigned int first, unsigned int count);

void compute_for(unsigned int us);
void linger_for(unsigned int us);
unsigned int about(unsigned int us);

static inline void play_lock(struct play *play, enum lock_access access)
{
	guarded_acquire(play->guarded, access, WAIT_BLOCK);
}

static inline void play_unlock(struct play *play, enum lock_access access)
{
	guarded_release(play->guarded, access);
}

/* A write, or the read of a thread that may sleep if the lock lets it. */
static inline enum lock_access play_access(struct play *play, bool reads)
{
	if (!reads)
		return WRITER;
	return lock_offers(play->guarded->ops, READ_P) ? READ_P : READ_ANY;
}

void play_timed_section(struct play *play, enum lock_access access);

#endif
