// SPDX-License-Identifier: GPL-2.0
#ifdef CONFIG_PSRWLOCK
#include <linux/psrwlock.h>

static DEFINE_PSRWLOCK(torture_psrwlock, PSRW_PRIO_NP, PSR_NPTHREAD | PSR_BH | PSR_IRQ);

static int torture_psrwlock_write_lock(int tid __maybe_unused)
{
	pswrite_lock(&torture_psrwlock);
	return 0;
}

static void torture_psrwlock_write_unlock(int tid __maybe_unused)
{
	pswrite_unlock(&torture_psrwlock);
}

static int torture_psrwlock_read_lock(int tid __maybe_unused)
{
	psread_lock_any(&torture_psrwlock);
	return 0;
}

static void torture_psrwlock_read_unlock(int tid __maybe_unused)
{
	psread_unlock_any(&torture_psrwlock);
}

static struct lock_torture_ops psrwlock_any_ops = {
	.writelock	= torture_psrwlock_write_lock,
	.write_delay	= torture_rwlock_write_delay,
	.task_boost	= torture_rt_boost,
	.writeunlock	= torture_psrwlock_write_unlock,
	.readlock	= torture_psrwlock_read_lock,
	.read_delay	= torture_rwlock_read_delay,
	.readunlock	= torture_psrwlock_read_unlock,
	.name		= "psrwlock_any"
};

/*
 * A third of the readers have softirqs off, and a third interrupts, so that the
 * writers go through every stage. On PREEMPT_RT a reader needs interrupts on.
 */
static bool torture_psrwlock_masks_bh(int tid)
{
	return tid % 3 == 1;
}

static bool torture_psrwlock_masks_irq(int tid)
{
	return tid % 3 == 2 && !IS_ENABLED(CONFIG_PREEMPT_RT);
}

static int torture_psrwlock_read_lock_masked(int tid)
{
	if (torture_psrwlock_masks_bh(tid))
		local_bh_disable();
	if (torture_psrwlock_masks_irq(tid))
		local_irq_disable();
	return torture_psrwlock_read_lock(tid);
}

static void torture_psrwlock_read_unlock_masked(int tid)
{
	torture_psrwlock_read_unlock(tid);
	if (torture_psrwlock_masks_irq(tid))
		local_irq_enable();
	if (torture_psrwlock_masks_bh(tid))
		local_bh_enable();
}

static struct lock_torture_ops psrwlock_sift_ops = {
	.writelock	= torture_psrwlock_write_lock,
	.write_delay	= torture_rwlock_write_delay,
	.task_boost	= torture_rt_boost,
	.writeunlock	= torture_psrwlock_write_unlock,
	.readlock	= torture_psrwlock_read_lock_masked,
	.read_delay	= torture_rwlock_read_delay,
	.readunlock	= torture_psrwlock_read_unlock_masked,
	.name		= "psrwlock_sift"
};

static DEFINE_PSRWLOCK(torture_psrwlock_sleep, PSRW_PRIO_P, PSR_PTHREAD);

static int torture_psrwlock_sleep_write_lock(int tid __maybe_unused)
{
	pswrite_lock(&torture_psrwlock_sleep);
	return 0;
}

static void torture_psrwlock_sleep_write_unlock(int tid __maybe_unused)
{
	pswrite_unlock(&torture_psrwlock_sleep);
}

static int torture_psrwlock_sleep_read_lock(int tid __maybe_unused)
{
	psread_lock(&torture_psrwlock_sleep);
	return 0;
}

static void torture_psrwlock_sleep_read_unlock(int tid __maybe_unused)
{
	psread_unlock(&torture_psrwlock_sleep);
}

static struct lock_torture_ops psrwlock_sleep_ops = {
	.writelock	= torture_psrwlock_sleep_write_lock,
	.write_delay	= torture_rwsem_write_delay,
	.task_boost	= torture_rt_boost,
	.writeunlock	= torture_psrwlock_sleep_write_unlock,
	.readlock	= torture_psrwlock_sleep_read_lock,
	.read_delay	= torture_rwsem_read_delay,
	.readunlock	= torture_psrwlock_sleep_read_unlock,
	.name		= "psrwlock_sleep"
};
#endif /* CONFIG_PSRWLOCK */
