/* SPDX-License-Identifier: GPL-2.0 */
/* Entering and leaving a context by masking. */
#ifndef PSRWLOCK_TESTS_MASKS_H
#define PSRWLOCK_TESTS_MASKS_H

#include <linux/bottom_half.h>
#include <linux/irqflags.h>
#include <linux/preempt.h>

#include "locks/lock_ops.h"

/* The highest context that is masked here. */
static inline enum lock_access current_context(void)
{
	if (irqs_disabled())
		return READ_IRQ;
	if (softirq_count())
		return READ_BH;
	return preemptible() ? READ_P : READ_NP;
}

static inline void mask_here(enum lock_access context)
{
	if (context == READ_NP)
		preempt_disable();
	else if (context == READ_BH)
		local_bh_disable();
	else if (context == READ_IRQ)
		local_irq_disable();
}

static inline void unmask_here(enum lock_access context)
{
	if (context == READ_NP)
		preempt_enable();
	else if (context == READ_BH)
		local_bh_enable();
	else if (context == READ_IRQ)
		local_irq_enable();
}

/* What the caller has yet to mask before it may take the lock with @access. */
static inline enum lock_access mask_for(enum lock_access access)
{
	/* There, the readers of every context are threads that may sleep. */
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		return READ_P;
	return access <= READ_IRQ && access > current_context() ? access : READ_P;
}

#endif
