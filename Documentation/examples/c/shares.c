// SPDX-License-Identifier: GPL-2.0
/*
 * A link's bandwidth, shared among queues. A timer interrupt hands out credit
 * by the table of shares, and a thread copies the table to a slow device.
 *
 * The thread sleeps while it reads. A writer waits for it with interrupts on,
 * and the timer goes on reading until the writer's turn has come.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/psrwlock.h>
#include <linux/psrwlock_compat.h>	/* only for hrtimer_setup() on Linux 6.12 */

#define QUEUES		8
#define TICK		ms_to_ktime(1)

/* Writers are threads. Readers are threads that may sleep, and interrupts. */
static DEFINE_PSRWLOCK(shares_lock, PSRW_PRIO_P, PSR_PTHREAD | PSR_IRQ);
/* In per cent. They always add up to 100. */
static unsigned int shares[QUEUES] = { 100 };

static struct hrtimer timer;
static struct task_struct *mirror;
static unsigned long credit[QUEUES];

static enum hrtimer_restart tick(struct hrtimer *timer)
{
	guard(psread_irq)(&shares_lock);

	for (int i = 0; i < QUEUES; i++)
		credit[i] += shares[i];
	hrtimer_forward_now(timer, TICK);
	return HRTIMER_RESTART;
}

static void copy_to_device(void)
{
	unsigned int total = 0;

	guard(psread)(&shares_lock);

	for (int i = 0; i < QUEUES; i++) {
		total += shares[i];
		fsleep(2000);	/* the device takes its time */
	}
	pr_info_once("copied shares that add up to %u%%\n", total);
	WARN_ON_ONCE(total != 100);
}

static int keep_copying(void *unused)
{
	while (!kthread_should_stop())
		copy_to_device();
	return 0;
}

static int move_share(int from, int to, unsigned int amount)
{
	scoped_cond_guard(pswrite_kill, return -EINTR, &shares_lock) {
		if (shares[from] < amount)
			return -ERANGE;
		shares[from] -= amount;
		shares[to] += amount;
	}
	return 0;
}

static void stop(void)
{
	hrtimer_cancel(&timer);
	kthread_stop(mirror);
}

static int __init shares_init(void)
{
	int err = 0;

	mirror = kthread_run(keep_copying, NULL, "shares_mirror");
	if (IS_ERR(mirror))
		return PTR_ERR(mirror);
	hrtimer_setup(&timer, tick, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
	hrtimer_start(&timer, TICK, HRTIMER_MODE_REL);

	/* What an administrator might ask for, one request at a time. */
	for (int i = 1; i < QUEUES && !err; i++) {
		err = move_share(0, i, 10);
		fsleep(5000);
	}
	if (err)
		stop();
	return err;
}
module_init(shares_init);

static void __exit shares_exit(void)
{
	stop();
	pr_info("the last queue earned %lu credits\n", credit[QUEUES - 1]);
}
module_exit(shares_exit);

MODULE_DESCRIPTION("psrwlock example: a table that an interrupt and a slow thread read");
MODULE_LICENSE("GPL");
