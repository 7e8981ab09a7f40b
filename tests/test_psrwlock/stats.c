// SPDX-License-Identifier: GPL-2.0
#include <linux/bitops.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/sprintf.h>

#include "clock.h"
#include "stats.h"

/* A time is filed under its top STATS_STEP_BITS + 1 bits and their position. */
static unsigned int bucket_of(u64 time)
{
	unsigned int shift = max(fls64(time) - STATS_STEP_BITS - 1, 0);

	return (shift << STATS_STEP_BITS) + (time >> shift);
}

static u64 bucket_top(unsigned int bucket)
{
	unsigned int shift = max(bucket >> STATS_STEP_BITS, 1U) - 1;
	u64 top_bits = bucket - (shift << STATS_STEP_BITS);

	return ((top_bits + 1) << shift) - 1;
}

void stats_add(struct stats *stats, u64 time)
{
	stats->min = stats->count ? min(stats->min, time) : time;
	stats->max = max(stats->max, time);
	stats->count++;
	stats->sum += time;
	stats->buckets[bucket_of(time)]++;
}

/* Never below the true percentile, and at most an eighth above it. */
u64 stats_percentile(const struct stats *stats, unsigned int percent)
{
	u64 rank = stats->count - div_u64(stats->count * (100 - percent), 100);
	unsigned int bucket = 0;
	u64 seen = stats->buckets[0];

	while (seen < rank)
		seen += stats->buckets[++bucket];
	return min(bucket_top(bucket), stats->max);
}

/* Returns the text in @out. */
const char *stats_format(const struct stats *stats, struct stats_text *out)
{
	scnprintf(out->text, sizeof(out->text), "[min,avg,max,p99] %llu,%llu,%llu,%llu %s",
		  stats->min, div64_u64(stats->sum, stats->count ?: 1), stats->max,
		  stats_percentile(stats, 99), clock_unit());
	return out->text;
}
