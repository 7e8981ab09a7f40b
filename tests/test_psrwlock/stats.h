/* SPDX-License-Identifier: GPL-2.0 */
/* The minimum, mean, maximum and percentiles of a stream of times. */
#ifndef TEST_PSRWLOCK_STATS_H
#define TEST_PSRWLOCK_STATS_H

#include <linux/types.h>

/* Each power of two has 2^STATS_STEP_BITS buckets. */
#define STATS_STEP_BITS	3
#define STATS_BUCKETS	((64 - STATS_STEP_BITS + 1) << STATS_STEP_BITS)

/* Starts zeroed. One writer at a time. */
struct stats {
	u64 count, sum, min, max;
	u64 buckets[STATS_BUCKETS];
};

struct stats_text {
	char text[128];
};

void stats_add(struct stats *stats, u64 time);
u64 stats_percentile(const struct stats *stats, unsigned int percent);
const char *stats_format(const struct stats *stats, struct stats_text *out);

#endif
