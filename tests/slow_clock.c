// SPDX-License-Identifier: GPL-2.0
/*
 * A clocksource that takes a microsecond to read, as the HPET and the ACPI timer
 * do on hardware. Under counted emulation those two cost a few instructions.
 *
 * It has the highest rating, so the kernel uses it for as long as it is loaded.
 */

#include <linux/clocksource.h>
#include <linux/module.h>
#include <linux/timex.h>

static u64 slow_read(struct clocksource *source)
{
	u64 start = get_cycles(), now;

	/* No cpu_relax(), which would end this CPU's turn. */
	do {
		now = get_cycles();
	} while (now - start < tsc_khz / USEC_PER_MSEC);
	return now;
}

static struct clocksource slow_clock = {
	.name = "slow",
	.rating = 499,
	.read = slow_read,
	.mask = CLOCKSOURCE_MASK(64),
	.flags = CLOCK_SOURCE_IS_CONTINUOUS,
};

static int __init slow_clock_init(void)
{
	if (!tsc_khz) {
		pr_err("slow_clock: there is no TSC to count with\n");
		return -ENODEV;
	}
	return clocksource_register_khz(&slow_clock, tsc_khz);
}
module_init(slow_clock_init);

static void __exit slow_clock_exit(void)
{
	clocksource_unregister(&slow_clock);
}
module_exit(slow_clock_exit);

MODULE_DESCRIPTION("A clocksource that is slow to read");
MODULE_LICENSE("GPL");
