// SPDX-License-Identifier: GPL-2.0
#include <linux/bottom_half.h>
#include <linux/preempt.h>

#include "interrupt.h"

/* On PREEMPT_RT the handler runs in a thread that the interrupt wakes, as a device's does. */
static void on_ipi(void *arg)
{
	struct interrupt *irq = arg;

	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		irq_work_queue(&irq->self_ipi);
	else
		irq->fn(irq->arg);
}

static void on_self_ipi(struct irq_work *work)
{
	struct interrupt *irq = container_of(work, struct interrupt, self_ipi);

	irq->fn(irq->arg);
}

static void on_bh_work(struct work_struct *work)
{
	struct interrupt *irq = container_of(work, struct interrupt, bh_work);

	irq->fn(irq->arg);
}

void interrupt_init(struct interrupt *irq, enum lock_access context, unsigned int cpu,
		    void (*fn)(void *arg), void *arg)
{
	*irq = (struct interrupt){ context, cpu, fn, arg };
	INIT_CSD(&irq->ipi, on_ipi, irq);
	init_irq_work(&irq->self_ipi, on_self_ipi);
	INIT_WORK(&irq->bh_work, on_bh_work);
}

/* Does not wait, and may be called in any context. Returns false if it is pending already. */
bool interrupt_raise(struct interrupt *irq)
{
	guard(preempt)();

	if (irq->context == READ_BH)
		return queue_work_on(irq->cpu, system_bh_wq, &irq->bh_work);
	if (irq->cpu == smp_processor_id())
		return irq_work_queue(&irq->self_ipi);
	return !smp_call_function_single_async(irq->cpu, &irq->ipi);
}

/*
 * Waits for a softirq, or for a hardirq that its own CPU raised. After one from
 * another CPU, the caller must first have seen the function begin, and a grace
 * period must pass before the module goes.
 */
void interrupt_flush(struct interrupt *irq)
{
	irq_work_sync(&irq->self_ipi);
	flush_work(&irq->bh_work);
}

/*
 * Calls @fn in an interrupt of this CPU, which is a true hardirq even on
 * PREEMPT_RT. The caller has nothing masked, and keeps its CPU meanwhile.
 */
void run_in_interrupt(enum lock_access context, void (*fn)(void *arg), void *arg)
{
	struct interrupt irq = { context, .fn = fn, .arg = arg };

	irq.self_ipi = IRQ_WORK_INIT_HARD(on_self_ipi);
	INIT_WORK_ONSTACK(&irq.bh_work, on_bh_work);
	if (context == READ_BH) {
		/* Enabling softirqs runs it at once, where ksoftirqd would need the CPU. */
		local_bh_disable();
		queue_work(system_bh_wq, &irq.bh_work);
		local_bh_enable();
	} else {
		irq_work_queue(&irq.self_ipi);
	}
	interrupt_flush(&irq);
	destroy_work_on_stack(&irq.bh_work);
}
