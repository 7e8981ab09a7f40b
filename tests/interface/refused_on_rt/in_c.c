// SPDX-License-Identifier: GPL-2.0
/* The calls that PREEMPT_RT refuses. They build for any other kernel. */
#include <linux/module.h>
#include <linux/percpu_psrwlock.h>

static DEFINE_PSRWLOCK(plain, PSRW_PRIO_P, PSR_PTHREAD | PSR_IRQ);
static DECLARE_PERCPU_PSRWLOCK(scalable, PSRW_PRIO_P, PSR_PTHREAD);

static __used int write_plain(void)
{
	return pswrite_lock_interruptible(&plain);
}

static __used int write_scalable(void)
{
	return percpu_pswrite_lock_interruptible(&scalable);
}

MODULE_DESCRIPTION("Does not build for PREEMPT_RT");
MODULE_LICENSE("GPL");
