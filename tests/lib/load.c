// SPDX-License-Identifier: GPL-2.0
/*
 * A timer on the next CPU sends each interrupt. A thread could not: it would
 * get no turn just when it matters, while holders and waiters fill every CPU.
 */
#include <linux/cpu.h>
#include <linux/delay.h>
#include <linux/hash.h>
#include <linux/hrtimer.h>
#include <linux/psrwlock_compat.h>
#include <linux/rcupdate.h>
#include <linux/slab.h>
#include <linux/timekeeping.h>

#include "interrupt.h"
#include "load.h"

/* A periodic source of interrupts. */
struct source {
	struct interrupt irq;
	void (*fn)(void *arg);
	void *arg;
	unsigned int first_us, period_us;
	bool in_flight;
	u64 rest_until;
	struct hrtimer timer;
	struct list_head link;
};

static void source_call(void *arg)
{
	struct source *source = arg;
	u64 start = ktime_get_mono_fast_ns();

	source->fn(source->arg);
	/* Calls that outlast the period would otherwise leave their CPU no time at all. */
	source->rest_until = 2 * ktime_get_mono_fast_ns() - start;
	/* Pairs with the acquires of in_flight: the next call sees this one's work. */
	smp_store_release(&source->in_flight, false);
}

/* Interrupts are off, which keeps an online CPU online. */
static enum hrtimer_restart source_tick(struct hrtimer *timer)
{
	struct source *source = container_of(timer, struct source, timer);

	/* Pairs with the release in source_call(). */
	if (!smp_load_acquire(&source->in_flight) && cpu_active(source->irq.cpu) &&
	    ktime_get_mono_fast_ns() >= source->rest_until) {
		WRITE_ONCE(source->in_flight, true);
		if (!interrupt_raise(&source->irq))
			WRITE_ONCE(source->in_flight, false);
	}
	hrtimer_forward_now(timer, ns_to_ktime((u64)source->period_us * NSEC_PER_USEC));
	return HRTIMER_RESTART;
}

static void source_arm(void *arg)
{
	struct source *source = arg;
	u64 first_ns = (u64)source->first_us * NSEC_PER_USEC;

	hrtimer_start(&source->timer, ns_to_ktime(first_ns), HRTIMER_MODE_REL_PINNED_HARD);
}

void load_init(struct load *load)
{
	crew_init(&load->crew);
	INIT_LIST_HEAD(&load->sources);
}

/*
 * Has @fn called every @period_us in a softirq or hardirq of @cpu, as long as that
 * is online. It never runs twice at once, nor for more than half of the time.
 */
void load_add_interrupts(struct load *load, enum lock_access context, unsigned int cpu,
			 unsigned int period_us, void (*fn)(void *arg), void *arg)
{
	static atomic_t sources;
	struct source *source = kzalloc(sizeof(*source), GFP_KERNEL);

	if (!source) {
		load->crew.err = -ENOMEM;
		return;
	}
	source->fn = fn;
	source->arg = arg;
	source->period_us = period_us;
	/*
	 * Steps of the golden ratio spread any number of timers evenly over the
	 * period, so that they do not expire in one long interrupt. Random starts
	 * would sometimes coincide, and drawing them keeps interrupts off for
	 * longer than a psrwlock does.
	 */
	source->first_us = reciprocal_scale(__hash_32(atomic_inc_return(&sources)), period_us);
	interrupt_init(&source->irq, context, cpu, source_call, source);
	hrtimer_setup(&source->timer, source_tick, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
	list_add_tail(&source->link, &load->sources);
}

void load_start_interrupts(struct load *load)
{
	struct source *source;

	cpus_read_lock();
	list_for_each_entry(source, &load->sources, link) {
		unsigned int sender = cpumask_next(source->irq.cpu, cpu_online_mask);

		if (sender >= nr_cpu_ids)
			sender = cpumask_first(cpu_online_mask);
		smp_call_function_single(sender, source_arm, source, true);
	}
	cpus_read_unlock();
}

/* Ends the interrupts and then the threads, whether or not they were started, and frees both. */
void load_stop(struct load *load)
{
	struct source *source, *next;

	list_for_each_entry_safe(source, next, &load->sources, link) {
		hrtimer_cancel(&source->timer);
		/* Pairs with the release in source_call(). */
		while (smp_load_acquire(&source->in_flight))
			usleep_range(100, 200);
		interrupt_flush(&source->irq);
		list_del(&source->link);
		kfree(source);
	}
	crew_stop(&load->crew);
	/* This sees the last IPI handler out of the module's text. */
	synchronize_rcu();
}
