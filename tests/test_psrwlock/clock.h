/* SPDX-License-Identifier: GPL-2.0 */
/* The cycle counter, or nanoseconds on a machine that has none. */
#ifndef TEST_PSRWLOCK_CLOCK_H
#define TEST_PSRWLOCK_CLOCK_H

#include <linux/timekeeping.h>
#include <linux/timex.h>

extern bool clock_has_cycles;

int clock_calibrate(void);
u64 clock_delay(u64 start, u64 end);
u64 clock_from_ns(u64 ns);
u64 clock_to_us(u64 time);

static inline u64 clock_now(void)
{
	return clock_has_cycles ? get_cycles() : ktime_get_mono_fast_ns();
}

static inline const char *clock_unit(void)
{
	return clock_has_cycles ? "cycles" : "ns";
}

#endif
