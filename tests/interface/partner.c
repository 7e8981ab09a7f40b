// SPDX-License-Identifier: GPL-2.0
#include <linux/completion.h>
#include <linux/kthread.h>
#include <linux/sched/signal.h>
#include <linux/sched/task.h>

#include "partner.h"

static struct task_struct *partner;
static void (*partner_fn)(void *arg);
static DECLARE_COMPLETION(started);

static int run(void *arg)
{
	allow_signal(SIGUSR1);
	allow_signal(SIGKILL);
	complete(&started);
	partner_fn(arg);
	return 0;
}

bool partner_start(void (*fn)(void *arg), void *arg)
{
	if (!cpu_online(1) || set_cpus_allowed_ptr(current, cpumask_of(0)))
		return false;
	partner = kthread_create(run, arg, "psrw_partner");
	if (IS_ERR(partner))
		return false;
	partner_fn = fn;
	get_task_struct(partner);
	kthread_bind(partner, 1);
	wake_up_process(partner);
	wait_for_completion(&started);
	return true;
}

bool partner_sleeps(void)
{
	return (READ_ONCE(partner->__state) & TASK_NORMAL) && !READ_ONCE(partner->on_cpu);
}

void partner_signal(bool fatal)
{
	send_sig(fatal ? SIGKILL : SIGUSR1, partner, 1);
}

void partner_join(void)
{
	/* kthread_stop() alone would interrupt its wait as a signal does. */
	while (!READ_ONCE(partner->exit_state))
		schedule_timeout_uninterruptible(1);
	kthread_stop_put(partner);
}
