// SPDX-License-Identifier: GPL-2.0
/* More wrappers like those of helpers.c, for the per-CPU lock and QRCU. */
#include <linux/atomic.h>
#include <linux/cpumask.h>
#include <linux/export.h>
#include <linux/percpu.h>
#include <linux/rcupdate.h>

#include "scalable.h"

void __psrw_helper_mb(void)
{
	smp_mb(); /* The caller says what it pairs with. */
}

void __psrw_helper_mb_after_atomic(void)
{
	smp_mb__after_atomic(); /* The caller says what it pairs with. */
}
EXPORT_SYMBOL_GPL(__psrw_helper_mb_after_atomic);

void *__psrw_helper_load_pointer(void **slot)
{
	return smp_load_acquire(slot); /* Pairs with the exchange below. */
}
EXPORT_SYMBOL_GPL(__psrw_helper_load_pointer);

void *__psrw_helper_exchange_pointer(void **slot, void *value)
{
	return xchg(slot, value);
}
EXPORT_SYMBOL_GPL(__psrw_helper_exchange_pointer);

/* A lazy callback could keep a writer waiting, or readers slow, for seconds. */
void __psrw_helper_call_rcu(struct rcu_head *head, void (*func)(struct rcu_head *head))
{
	call_rcu_hurry(head, func);
}

void __psrw_helper_this_cpu_add(unsigned long __percpu *counters, long delta)
{
	this_cpu_add(*counters, delta);
}
EXPORT_SYMBOL_GPL(__psrw_helper_this_cpu_add);

/* A CPU that has gone offline keeps its share of the sum. */
unsigned long __psrw_helper_per_cpu_sum(unsigned long __percpu *counters)
{
	unsigned long sum = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		sum += READ_ONCE(*per_cpu_ptr(counters, cpu));
	return sum;
}
