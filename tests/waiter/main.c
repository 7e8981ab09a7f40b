// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps a thread waiting behind a writer, for the kernel's tools to look at.
 * Write the name of a wait to the parameter "wait", and "none" to end it.
 */
#include <linux/completion.h>
#include <linux/delay.h>
#include <linux/freezer.h>
#include <linux/module.h>
#include <linux/percpu_psrwlock.h>
#include <linux/rwsem.h>

#include "../lib/crew.h"

static DEFINE_PSRWLOCK(waiter_lock, PSRW_PRIO_P, PSR_PTHREAD);
static DECLARE_PERCPU_PSRWLOCK(waiter_percpu_lock, PSRW_PRIO_P, PSR_PTHREAD);
static DECLARE_RWSEM(waiter_rwsem);
static DECLARE_COMPLETION(held);
static DECLARE_COMPLETION(released);
static struct crew crew;

static noinline void waiter_read(void)
{
	guard(psread)(&waiter_lock);
}

static noinline void waiter_write(void)
{
	guard(pswrite)(&waiter_lock);
}

static noinline void waiter_freezable(void)
{
	psread_lock_freezable(&waiter_lock);
	psread_unlock(&waiter_lock);
}

static noinline void waiter_percpu_read(void)
{
	guard(percpu_psread)(&waiter_percpu_lock);
}

static noinline void waiter_percpu_write(void)
{
	guard(percpu_pswrite)(&waiter_percpu_lock);
}

static noinline void waiter_percpu_freezable(void)
{
	percpu_psread_unlock(&waiter_percpu_lock,
			     percpu_psread_lock_freezable(&waiter_percpu_lock));
}

static noinline void waiter_control(void)
{
	guard(rwsem_read)(&waiter_rwsem);
}

#define WAIT(name)	{ #name, waiter_##name }

static const struct wait {
	const char *name;
	void (*call)(void);
} waits[] = {
	WAIT(read), WAIT(write), WAIT(freezable),
	WAIT(percpu_read), WAIT(percpu_write), WAIT(percpu_freezable),
	WAIT(control),
};

static void hold(void *unused, unsigned int index)
{
	guard(percpu_pswrite)(&waiter_percpu_lock);
	guard(pswrite)(&waiter_lock);
	guard(rwsem_write)(&waiter_rwsem);
	complete(&held);
	/* Idle, so that it does not count as hung itself. */
	wait_for_completion_state(&released, TASK_IDLE);
}

static void wait_behind(void *arg, unsigned int index)
{
	const struct wait *wait = arg;

	set_freezable();
	wait->call();
	pr_info("waiter: %s got the lock\n", wait->name);
}

static void end_wait(void)
{
	if (!crew.size)
		return;
	complete(&released);
	crew_wait(&crew);
	crew_stop(&crew);
}

static int begin_wait(const struct wait *wait)
{
	struct task_struct *waiter;

	crew_add(&crew, ANY_CPU, hold, NULL, "psrw_holder");
	if (!crew_start(&crew))
		wait_for_completion(&held);
	waiter = crew_add(&crew, ANY_CPU, wait_behind, (void *)wait, "psrw_waiter");
	if (crew_start(&crew))
		return crew.err;
	do {
		fsleep(10 * USEC_PER_MSEC);
	} while (!task_is_blocked(waiter));
	return 0;
}

static int set_wait(const char *name, const struct kernel_param *param)
{
	if (THIS_MODULE->state != MODULE_STATE_LIVE)
		return -EBUSY;
	end_wait();
	for (int i = 0; i < ARRAY_SIZE(waits); i++)
		if (sysfs_streq(name, waits[i].name))
			return begin_wait(&waits[i]);
	return sysfs_streq(name, "none") ? 0 : -EINVAL;
}

module_param_call(wait, set_wait, NULL, NULL, 0200);
MODULE_PARM_DESC(wait, "read, write or freezable, each also after percpu_; control; or none");

static int __init waiter_init(void)
{
	crew_init(&crew);
	return percpu_psrwlock_init(&waiter_percpu_lock);
}
module_init(waiter_init);

static void __exit waiter_exit(void)
{
	end_wait();
	percpu_psrwlock_destroy(&waiter_percpu_lock);
}
module_exit(waiter_exit);

MODULE_DESCRIPTION("Keeps a thread waiting for a psrwlock, for the kernel's tools to look at");
MODULE_LICENSE("GPL");
