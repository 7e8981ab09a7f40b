// SPDX-License-Identifier: GPL-2.0
/*
 * Make the CPUs of a guest under counted emulation take short turns.
 *
 * There, one CPU runs until the next timer of any emulated device, while the
 * others stand still and the clock goes on. A CPU that stands still with
 * interrupts off is charged for the whole turn, up to a tick. Running the
 * otherwise idle PIT fast, with its interrupt disabled, cuts a turn to 20 us.
 *
 * This is for guests only, and lasts until they power off.
 */

#include <linux/i8253.h>
#include <linux/interrupt.h>
#include <linux/io.h>
#include <linux/module.h>
#include <linux/timex.h>

#define TURN_US			20
#define PIT_IRQ			0
/* Channel 0, low byte and then high byte, mode 2. */
#define PIT_RATE_GENERATOR	0x34

static int __init short_turns_init(void)
{
	u16 count = DIV_ROUND_CLOSEST(PIT_TICK_RATE * TURN_US, USEC_PER_SEC);

	if (!boot_cpu_has(X86_FEATURE_HYPERVISOR)) {
		pr_err("short_turns: this is not a guest\n");
		return -ENODEV;
	}

	disable_irq(PIT_IRQ);

	guard(raw_spinlock_irqsave)(&i8253_lock);
	outb(PIT_RATE_GENERATOR, PIT_MODE);
	outb(count & 0xff, PIT_CH0);
	outb(count >> 8, PIT_CH0);
	return 0;
}
module_init(short_turns_init);

MODULE_DESCRIPTION("Short turns for the CPUs of a guest under counted emulation");
MODULE_LICENSE("GPL");
