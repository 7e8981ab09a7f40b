// SPDX-License-Identifier: GPL-2.0
#include <linux/completion.h>
#include <linux/irq_work.h>
#include <linux/module.h>
#include <linux/workqueue.h>

#include "elsewhere.h"

/* Several grace periods. */
#define QUIET_MS	150
#define DEADLINE_MS	10000

static void (*in_thread)(void), (*handler)(void);
static DECLARE_COMPLETION(started);
static DECLARE_COMPLETION(returned);

static void run_in_thread(struct work_struct *work)
{
	complete(&started);
	in_thread();
	complete_all(&returned);
}

static DECLARE_WORK(work, run_in_thread);

bool elsewhere_blocks(void (*fn)(void))
{
	in_thread = fn;
	reinit_completion(&returned);
	queue_work(system_long_wq, &work);
	return wait_for_completion_timeout(&started, msecs_to_jiffies(DEADLINE_MS)) &&
	       !wait_for_completion_timeout(&returned, msecs_to_jiffies(QUIET_MS));
}

bool elsewhere_returns(void)
{
	if (!wait_for_completion_timeout(&returned, msecs_to_jiffies(DEADLINE_MS))) {
		__module_get(THIS_MODULE);
		return false;
	}
	flush_work(&work);
	return true;
}

static void run_in_irq(struct irq_work *self)
{
	handler();
}

void elsewhere_in_hardirq(void (*fn)(void))
{
	static struct irq_work irq_work = IRQ_WORK_INIT_HARD(run_in_irq);

	handler = fn;
	irq_work_queue(&irq_work);
	irq_work_sync(&irq_work);
}

MODULE_DESCRIPTION("KUnit suites for the per-CPU psrwlock and QRCU");
MODULE_LICENSE("GPL");
