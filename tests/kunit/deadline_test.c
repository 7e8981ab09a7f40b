// SPDX-License-Identifier: GPL-2.0
/* The time limit by which the other tests tell a hang. */
#include <kunit/test.h>
#include <linux/delay.h>

#include "../lib/deadline.h"

#define LIMIT_MS	(LONGEST_POLL_MS / 2)

static void a_deadline_passes_but_not_early(struct kunit *test)
{
	ktime_t start = ktime_get();
	struct deadline deadline = deadline_in(LIMIT_MS);

	/* No sleep is shorter than it was asked to be, so this many are enough. */
	for (int i = 0; i < LIMIT_MS && !deadline_passed(&deadline); i++)
		usleep_range(2 * USEC_PER_MSEC, 3 * USEC_PER_MSEC);
	KUNIT_EXPECT_GE(test, ktime_ms_delta(ktime_get(), start), LIMIT_MS - 1);
	KUNIT_EXPECT_TRUE(test, deadline_passed(&deadline));
}

static void a_stop_does_not_use_a_deadline_up(struct kunit *test)
{
	struct deadline deadline = deadline_in(LIMIT_MS);

	msleep(2 * LIMIT_MS);
	KUNIT_EXPECT_FALSE(test, deadline_passed(&deadline));
}

static void only_the_longest_poll_counts_of_a_stop(struct kunit *test)
{
	struct deadline deadline = deadline_in(MSEC_PER_SEC);

	msleep(2 * LONGEST_POLL_MS);
	deadline_passed(&deadline);
	KUNIT_EXPECT_EQ(test, deadline.left_ns, NSEC_PER_SEC - LONGEST_POLL_MS * NSEC_PER_MSEC);
}

static struct kunit_case deadline_cases[] = {
	KUNIT_CASE(a_deadline_passes_but_not_early),
	KUNIT_CASE(a_stop_does_not_use_a_deadline_up),
	KUNIT_CASE(only_the_longest_poll_counts_of_a_stop),
	{}
};

static struct kunit_suite deadline_suite = {
	.name = "psrwlock_deadline",
	.test_cases = deadline_cases,
};

kunit_test_suite(deadline_suite);
