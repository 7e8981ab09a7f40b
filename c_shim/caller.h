/* SPDX-License-Identifier: GPL-2.0 */
/* The context that the caller of a lock came in. */
#ifndef _PSRWLOCK_CALLER_H
#define _PSRWLOCK_CALLER_H

#include <linux/irqflags.h>
#include <linux/preempt.h>
#include <linux/psrwlock/bits.h>

/*
 * The highest context that was masked before the caller disabled preemption once.
 * Where that is not counted, nothing is ever preempted, and any thread may pass
 * for a preemptible one.
 */
static inline unsigned int psrw_caller_context(void)
{
	if (irqs_disabled() || in_hardirq())
		return PSRW_PRIO_IRQ;
	if (softirq_count())
		return PSRW_PRIO_BH;
	return preempt_count() == PREEMPT_DISABLE_OFFSET ? PSRW_PRIO_P : PSRW_PRIO_NP;
}

#endif /* _PSRWLOCK_CALLER_H */
