// SPDX-License-Identifier: GPL-2.0
/*
 * A timer on the next CPU sends each interrupt. A thread could not: it would
 * get no turn just when it matters, while holders and waiters fill every CPU.
 */
#include <linux/cpu.h>
#include <linux/delay.h>
#include <linux/hash.h>
#include <linux/psrwlock_compat.h>

#include "interrupter.h"

static void interrupter_call(void *arg)
{
	struct interrupter *self = arg;

	self->fn(self);
	/* Pairs with the acquires of in_flight: the next call sees this one's work. */
	smp_store_release(&self->in_flight, false);
}

/* On PREEMPT_RT the handler runs in a thread that the interrupt wakes, as a device's does. */
static void interrupter_ipi(void *arg)
{
	struct interrupter *self = arg;

	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		irq_work_queue(&self->self_ipi);
	else
		interrupter_call(self);
}

static void interrupter_self_ipi(struct irq_work *work)
{
	interrupter_call(container_of(work, struct interrupter, self_ipi));
}

static void interrupter_bh_work(struct work_struct *work)
{
	interrupter_call(container_of(work, struct interrupter, bh_work));
}

/* Interrupts are off, which keeps an online CPU online. */
static void interrupter_send(struct interrupter *self)
{
	/* Pairs with the release in interrupter_call(). */
	if (smp_load_acquire(&self->in_flight) || !cpu_active(self->cpu))
		return;

	WRITE_ONCE(self->in_flight, true);
	if (self->softirq)
		queue_work_on(self->cpu, system_bh_wq, &self->bh_work);
	else if (self->cpu == smp_processor_id())
		irq_work_queue(&self->self_ipi);
	else if (smp_call_function_single_async(self->cpu, &self->ipi))
		WRITE_ONCE(self->in_flight, false);
}

static enum hrtimer_restart interrupter_tick(struct hrtimer *timer)
{
	struct interrupter *self = container_of(timer, struct interrupter, timer);

	interrupter_send(self);
	hrtimer_forward_now(timer, ns_to_ktime((u64)self->period_us * NSEC_PER_USEC));
	return HRTIMER_RESTART;
}

static void interrupter_arm(void *arg)
{
	struct interrupter *self = arg;
	u64 first_ns = (u64)self->first_us * NSEC_PER_USEC;

	hrtimer_start(&self->timer, ns_to_ktime(first_ns), HRTIMER_MODE_REL_PINNED_HARD);
}

void interrupter_start(struct interrupter *self)
{
	static atomic_t started;
	unsigned int sender;

	/*
	 * Steps of the golden ratio spread any number of timers evenly over the
	 * period, so that they do not expire in one long interrupt. Random starts
	 * would sometimes coincide, and drawing them keeps interrupts off for
	 * longer than a psrwlock does.
	 */
	self->first_us = reciprocal_scale(__hash_32(atomic_inc_return(&started)), self->period_us);
	INIT_CSD(&self->ipi, interrupter_ipi, self);
	init_irq_work(&self->self_ipi, interrupter_self_ipi);
	INIT_WORK(&self->bh_work, interrupter_bh_work);
	hrtimer_setup(&self->timer, interrupter_tick, CLOCK_MONOTONIC,
		      HRTIMER_MODE_REL_PINNED_HARD);

	cpus_read_lock();
	sender = cpumask_next(self->cpu, cpu_online_mask);
	if (sender >= nr_cpu_ids)
		sender = cpumask_first(cpu_online_mask);
	smp_call_function_single(sender, interrupter_arm, self, true);
	cpus_read_unlock();
}

/*
 * On return @self may be freed. Before the module goes, synchronize_rcu() must
 * see the last IPI handler out of its text.
 */
void interrupter_stop(struct interrupter *self)
{
	hrtimer_cancel(&self->timer);
	/* Pairs with the release in interrupter_call(). */
	while (smp_load_acquire(&self->in_flight))
		usleep_range(100, 200);
	irq_work_sync(&self->self_ipi);
	cancel_work_sync(&self->bh_work);
}
