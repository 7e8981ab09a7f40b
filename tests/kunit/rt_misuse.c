// SPDX-License-Identifier: GPL-2.0
/* Misuses on PREEMPT_RT. The host looks for their reports. */
#include <kunit/test.h>
#include <linux/debug_locks.h>
#include <linux/psrwlock.h>

static void a_second_read_of_a_rwlock_is_reported(struct kunit *test)
{
	static DEFINE_PSRWLOCK(victim, PSRW_PRIO_NP, PSR_NPTHREAD | PSR_IRQ);

	psread_lock_any(&victim);
	KUNIT_EXPECT_TRUE(test, debug_locks);
	psread_lock_irq(&victim);
	KUNIT_EXPECT_FALSE(test, debug_locks);
	psread_unlock(&victim);
	psread_unlock_any(&victim);
}

/* Had a writer been waiting, the unlock would have turned interrupts on. */
static void an_unlock_with_interrupts_off_is_reported(struct kunit *test)
{
	static DEFINE_PSRWLOCK(victim, PSRW_PRIO_P, PSR_PTHREAD);

	psread_lock_non_owner(&victim);
	scoped_guard(irqsave)
		psread_unlock_non_owner(&victim);
	KUNIT_EXPECT_FALSE(test, psrwlock_is_locked(&victim));
}

static struct kunit_case misuse_cases[] = {
	KUNIT_CASE(an_unlock_with_interrupts_off_is_reported),
	KUNIT_CASE(a_second_read_of_a_rwlock_is_reported),
	{}
};

static struct kunit_suite misuse_suite = {
	.name = "psrwlock_rt_misuse",
	.test_cases = misuse_cases,
};

kunit_test_suite(misuse_suite);
