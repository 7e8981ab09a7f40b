/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A time limit for a loop that polls. A host can stop a whole guest for seconds
 * while the guest's clock runs on. What the loop waits for had no chance to
 * happen in that time, so little of it counts.
 */
#ifndef PSRWLOCK_TESTS_DEADLINE_H
#define PSRWLOCK_TESTS_DEADLINE_H

#include <linux/minmax.h>
#include <linux/timekeeping.h>

/* The most that counts of the time between two polls. */
#define LONGEST_POLL_MS	100
/* Less counts towards a short limit, which lasts for at least this many polls. */
#define FEWEST_POLLS	4

/* Keep this in step with Deadline in kunit/bridge.rs. */
struct deadline {
	s64 left_ns;
	s64 longest_poll_ns;
	u64 polled;
};

static inline struct deadline deadline_in(unsigned int ms)
{
	s64 ns = (s64)ms * NSEC_PER_MSEC;

	return (struct deadline){
		.left_ns = ns,
		.longest_poll_ns = min_t(s64, ns / FEWEST_POLLS, LONGEST_POLL_MS * NSEC_PER_MSEC),
		.polled = ktime_get_mono_fast_ns(),
	};
}

static inline bool deadline_passed(struct deadline *deadline)
{
	u64 now = ktime_get_mono_fast_ns();

	/* The fast clock can step back a little. */
	deadline->left_ns -= clamp_t(s64, now - deadline->polled, 0, deadline->longest_poll_ns);
	deadline->polled = now;
	return deadline->left_ns <= 0;
}

#endif
