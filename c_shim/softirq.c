// SPDX-License-Identifier: GPL-2.0
/* Enabling softirqs while interrupts stay off, without leaving any behind. */
#include <linux/export.h>
#include <linux/interrupt.h>
#include <linux/irq_work.h>
#include <linux/percpu.h>
#include <linux/psrwlock/masks.h>

#include "helpers.h"

static void do_nothing(struct irq_work *work)
{
}

/* An interrupt that is there for its exit, which runs the softirqs that are pending. */
static DEFINE_PER_CPU(struct irq_work, kick) = IRQ_WORK_INIT_HARD(do_nothing);

void __psrw_bh_enable_later(void)
{
	_local_bh_enable();
	/* User-Mode Linux does not tell modules what is pending. */
	if (!softirq_count() && (IS_ENABLED(CONFIG_UML) || local_softirq_pending()))
		irq_work_queue(this_cpu_ptr(&kick));
}
EXPORT_SYMBOL_GPL(__psrw_bh_enable_later);

void __exit psrw_softirq_exit(void)
{
	int cpu;

	for_each_possible_cpu(cpu)
		irq_work_sync(per_cpu_ptr(&kick, cpu));
}
