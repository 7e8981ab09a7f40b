/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A time limit for a loop that polls. A host can stop a whole guest for seconds
 * while the guest's clock runs on. What the loop waits for had no chance to
 * happen in that time, so little of it counts. The limit needs no tick.
 */
#ifndef PSRWLOCK_TESTS_DEADLINE_H
#define PSRWLOCK_TESTS_DEADLINE_H

#include <linux/minmax.h>
#include <linux/timekeeping.h>

/* The most that counts of the time between two polls. */
#define LONGEST_POLL_MS	100

/* Keep this in step with Deadline in kunit/bridge.rs. */
struct deadline {
	s64 left_ns;
	u64 polled;
};

static inline struct deadline deadline_in(unsigned int ms)
{
	return (struct deadline){ (s64)ms * NSEC_PER_MSEC, ktime_get_mono_fast_ns() };
}

static inline bool deadline_passed(struct deadline *deadline)
{
	u64 now = ktime_get_mono_fast_ns();

	/* The fast clock can step back a little. */
	deadline->left_ns -= clamp_t(s64, now - deadline->polled, 0,
				     LONGEST_POLL_MS * NSEC_PER_MSEC);
	deadline->polled = now;
	return deadline->left_ns <= 0;
}

#endif
