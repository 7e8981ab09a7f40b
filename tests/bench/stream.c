// SPDX-License-Identifier: GPL-2.0
/*
 * The first thread reads now and then, while all others write back to back.
 *
 * Logs the most write sections that began while one read waited, and the
 * longest wait. Both count from just before the call, so they need an
 * instrument that does not stop the reader there: counted emulation.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/minmax.h>
#include <linux/random.h>
#include <linux/timekeeping.h>

#include "params.h"
#include "scene.h"

/* The writers go on for this long after the run, for a reader that still waits. */
#define OVERTIME_NS	(100 * NSEC_PER_MSEC)

struct stream {
	struct guarded *guarded;
	bool over;
	unsigned int writes;	/* begun so far */
	unsigned int reads;
	unsigned int most_passes;
	u64 longest_wait;
	struct crew crew;
};

static void write_back_to_back(struct stream *stream, u64 end)
{
	while (!READ_ONCE(stream->over) && ktime_get_ns() < end) {
		guarded_acquire(stream->guarded, WRITER, WAIT_BLOCK);
		WRITE_ONCE(stream->writes, stream->writes + 1);
		scene_spin_until(ktime_get_ns() + (u64)params.hold_us * NSEC_PER_USEC);
		guarded_release(stream->guarded, WRITER);
		give_way();
	}
}

static void read_once(struct stream *stream)
{
	enum lock_access access = scene_read_access(stream->guarded);
	u64 start = ktime_get_ns();
	unsigned int before = READ_ONCE(stream->writes);

	guarded_acquire(stream->guarded, access, WAIT_BLOCK);
	stream->most_passes = max(stream->most_passes, stream->writes - before);
	stream->longest_wait = max(stream->longest_wait, ktime_get_ns() - start);
	stream->reads++;
	guarded_release(stream->guarded, access);
}

static void stream_thread(void *data, unsigned int index)
{
	/* Up to two holds for each writer, so that reads meet every part of a writers' phase. */
	u32 longest_pause_us = 2 * params.threads * params.hold_us;
	struct stream *stream = data;
	u64 end;

	crew_line_up(&stream->crew);
	end = ktime_get_ns() + (u64)params.duration_ms * NSEC_PER_MSEC;
	if (index) {
		write_back_to_back(stream, end + OVERTIME_NS);
		return;
	}

	do {
		u64 pause_us = get_random_u32_inclusive(0, longest_pause_us);

		scene_spin_until(ktime_get_ns() + pause_us * NSEC_PER_USEC);
		read_once(stream);
	} while (ktime_get_ns() < end);
	WRITE_ONCE(stream->over, true);
}

int play_stream(struct guarded *guarded)
{
	struct stream stream = { .guarded = guarded };
	int err = run_threads(&stream.crew, stream_thread, &stream);

	if (!err)
		scene_log(guarded, "reads=%u writes=%u passes=%u wait_ns=%llu",
			  stream.reads, stream.writes, stream.most_passes, stream.longest_wait);
	return err;
}
