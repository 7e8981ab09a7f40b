// SPDX-License-Identifier: GPL-2.0
/* The calibration phase: how fast the clock runs, and what reading it costs. */
#include <linux/delay.h>
#include <linux/math64.h>
#include <linux/slab.h>
#include <linux/timekeeping.h>

#include "clock.h"
#include "log.h"
#include "stats.h"

#define CALIBRATION_MS		50
#define CALIBRATION_READS	1000

bool clock_has_cycles __read_mostly;
static u64 read_cost __read_mostly;
static u64 khz __read_mostly;

/* 0 if the counter stands still. */
static u64 measure_khz(void)
{
	cycles_t cycles;
	u64 ns;

	migrate_disable();
	ns = ktime_get_ns();
	cycles = get_cycles();
	msleep(CALIBRATION_MS);
	ns = ktime_get_ns() - ns;
	cycles = get_cycles() - cycles;
	migrate_enable();
	return div64_u64((u64)cycles * NSEC_PER_MSEC, ns);
}

int clock_calibrate(void)
{
	struct stats *reads = kzalloc(sizeof(*reads), GFP_KERNEL);
	struct stats_text text;

	if (!reads)
		return -ENOMEM;

	khz = measure_khz();
	clock_has_cycles = khz;
	khz = khz ?: NSEC_PER_MSEC;
	log_line("clock unit=%s khz=%llu", clock_unit(), khz);

	for (int i = 0; i < CALIBRATION_READS; i++) {
		u64 start;

		preempt_disable();
		start = clock_now();
		stats_add(reads, clock_now() - start);
		preempt_enable();
	}
	/* One interrupt would spoil the mean, and with it every delay. */
	read_cost = reads->min;
	log_line("calibration: clock read takes %s, delays calibrated on min",
		 stats_format(reads, &text));
	kfree(reads);
	return 0;
}

/*
 * The time between two readings, less the cost of one. A task that moved to a
 * CPU whose counter is behind gets 0.
 */
u64 clock_delay(u64 start, u64 end)
{
	return max_t(s64, end - start - read_cost, 0);
}

u64 clock_from_ns(u64 ns)
{
	return div_u64(ns * khz, NSEC_PER_MSEC);
}

u64 clock_to_us(u64 time)
{
	return DIV64_U64_ROUND_CLOSEST(time * USEC_PER_MSEC, khz);
}
