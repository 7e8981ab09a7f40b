/* SPDX-License-Identifier: GPL-2.0 */
/* Calls a function in a real softirq or hardirq. The context is READ_BH or READ_IRQ. */
#ifndef PSRWLOCK_TESTS_INTERRUPT_H
#define PSRWLOCK_TESTS_INTERRUPT_H

#include <linux/irq_work.h>
#include <linux/smp.h>
#include <linux/spinlock.h>
#include <linux/workqueue.h>

#include "locks/lock_ops.h"

struct interrupt {
	enum lock_access context;
	unsigned int cpu;
	void (*fn)(void *arg);
	void *arg;
	call_single_data_t ipi;
	struct irq_work self_ipi;
	struct work_struct bh_work;
};

void interrupt_init(struct interrupt *irq, enum lock_access context, unsigned int cpu,
		    void (*fn)(void *arg), void *arg);
bool interrupt_raise(struct interrupt *irq);
void interrupt_flush(struct interrupt *irq);

void run_in_interrupt(enum lock_access context, void (*fn)(void *arg), void *arg);

/*
 * Takes and drops @lock, as a device's handler may. Lockdep knows that ours would
 * not be a thread on PREEMPT_RT, and has to be told not to mind.
 */
static inline void pass_spinlock_in_handler(spinlock_t *lock)
{
	static DEFINE_WAIT_OVERRIDE_MAP(as_if_threaded, LD_WAIT_CONFIG);

	lock_map_acquire_try(&as_if_threaded);
	spin_lock(lock);
	spin_unlock(lock);
	lock_map_release(&as_if_threaded);
}

#endif
