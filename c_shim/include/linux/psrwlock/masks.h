/* SPDX-License-Identifier: GPL-2.0 */
/* Masking and unmasking the contexts of a map. This knows nothing of a lock. */
#ifndef _LINUX_PSRWLOCK_MASKS_H
#define _LINUX_PSRWLOCK_MASKS_H

#include <linux/bottom_half.h>
#include <linux/irqflags.h>
#include <linux/kernel.h>
#include <linux/preempt.h>
#include <linux/psrwlock/bits.h>

/* c_shim/softirq.c */
__cold void __psrw_bh_enable_later(void);

/* The context that a writer holds the lock in: the highest reader's. */
static __always_inline unsigned int __psrw_top(unsigned int map)
{
	return map & PSR_IRQ ? PSRW_PRIO_IRQ :
	       map & PSR_BH ? PSRW_PRIO_BH :
	       map & PSR_NPTHREAD ? PSRW_PRIO_NP : PSRW_PRIO_P;
}

/* might_sleep() for its check alone: as a preemption point it would cost a call. */
static __always_inline void __psrw_might_sleep(void)
{
	if (IS_ENABLED(CONFIG_DEBUG_ATOMIC_SLEEP))
		might_sleep();
}

/*
 * A trylock may come from any context, but local_bh_disable() is forbidden in
 * a hardirq, and local_bh_enable() would turn interrupts on to run softirqs.
 */
static __always_inline void __psrw_bh_disable(void)
{
	if (!in_hardirq())
		local_bh_disable();
}

static __always_inline void __psrw_bh_enable(void)
{
	if (in_hardirq())
		return;
	if (!IS_ENABLED(CONFIG_PREEMPT_RT) && irqs_disabled())
		__psrw_bh_enable_later();
	else
		local_bh_enable();
}

static __always_inline unsigned long __pswrite_raise(unsigned int map)
{
	unsigned long flags = 0;

	if (__psrw_top(map) != PSRW_PRIO_P)
		preempt_disable();
	if (__psrw_top(map) == PSRW_PRIO_BH)
		__psrw_bh_disable();
	if (__psrw_top(map) == PSRW_PRIO_IRQ)
		local_irq_save(flags);
	return flags;
}

static __always_inline void __pswrite_lower(unsigned int map, unsigned long flags)
{
	if (__psrw_top(map) == PSRW_PRIO_IRQ)
		local_irq_restore(flags);
	if (__psrw_top(map) == PSRW_PRIO_BH)
		__psrw_bh_enable();
	if (__psrw_top(map) != PSRW_PRIO_P)
		preempt_enable();
}

#endif /* _LINUX_PSRWLOCK_MASKS_H */
