/* SPDX-License-Identifier: GPL-2.0 */
/* Calls a function again and again in a real hardirq or softirq of one CPU. */
#ifndef PSRWLOCK_TESTS_INTERRUPTER_H
#define PSRWLOCK_TESTS_INTERRUPTER_H

#include <linux/hrtimer.h>
#include <linux/irq_work.h>
#include <linux/smp.h>
#include <linux/workqueue.h>

/**
 * struct interrupter - a periodic source of interrupts
 * @fn: what to call; never runs twice at once
 * @cpu: where to call it; a CPU that is offline is left out
 * @softirq: call it in a softirq, not in an IPI
 * @period_us: the time between calls
 *
 * The caller fills these in and zeroes the rest.
 */
struct interrupter {
	void (*fn)(struct interrupter *self);
	unsigned int cpu;
	bool softirq;
	unsigned int period_us;
	/* private: */
	unsigned int first_us;
	bool in_flight;
	struct hrtimer timer;
	call_single_data_t ipi;
	struct irq_work self_ipi;
	struct work_struct bh_work;
};

void interrupter_start(struct interrupter *self);
void interrupter_stop(struct interrupter *self);

#endif
