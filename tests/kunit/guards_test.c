// SPDX-License-Identifier: GPL-2.0
/* The classes for guard() and its kin hold their lock for a scope, and no longer. */
#include <kunit/test.h>
#include <linux/psrwlock.h>
#include <linux/sched/signal.h>

#include "../lib/kunit/partner.h"
#include "../lib/masks.h"

static DEFINE_PSRWLOCK(lock, PSRW_PRIO_P, PSR_PTHREAD | PSR_NPTHREAD | PSR_BH | PSR_IRQ);
static DEFINE_PSRWLOCK(sleepy, PSRW_PRIO_P, PSR_PTHREAD);

#define READERS(n)	((n) * PSRW_UC_READER)

/* Checks the lock's word, and the highest context that is masked. */
#define EXPECT_STATE(word, context) do {				\
	KUNIT_EXPECT_EQ(test, atomic_read(&lock.base.state.uc), word);	\
	KUNIT_EXPECT_EQ(test, current_context(), context);		\
} while (0)

/* Enters @class from the context @outside. It should hold @word in @inside. */
#define TRY_CLASS(class, outside, word, inside) do {			\
	int runs = 0;							\
									\
	mask_here(outside);						\
	scoped_guard(class, &lock) {					\
		EXPECT_STATE(word, inside);				\
		runs++;							\
	}								\
	EXPECT_STATE(0, outside);					\
	unmask_here(outside);						\
	KUNIT_EXPECT_EQ(test, runs, 1);					\
} while (0)

static void every_class_holds_the_lock_for_its_scope(struct kunit *test)
{
	TRY_CLASS(psread, READ_P, READERS(1), READ_P);
	TRY_CLASS(psread_try, READ_P, READERS(1), READ_P);
	TRY_CLASS(psread_intr, READ_P, READERS(1), READ_P);
	TRY_CLASS(psread_kill, READ_P, READERS(1), READ_P);
	TRY_CLASS(psread_inatomic, READ_NP, READERS(1), READ_NP);
	TRY_CLASS(psread_inatomic_try, READ_NP, READERS(1), READ_NP);
	TRY_CLASS(psread_bh, READ_BH, READERS(1), READ_BH);
	TRY_CLASS(psread_bh_try, READ_BH, READERS(1), READ_BH);
	TRY_CLASS(psread_irq, READ_IRQ, READERS(1), READ_IRQ);
	TRY_CLASS(psread_irq_try, READ_IRQ, READERS(1), READ_IRQ);
	TRY_CLASS(psread_any, READ_P, READERS(1), READ_NP);
	TRY_CLASS(psread_any_try, READ_P, READERS(1), READ_NP);
	TRY_CLASS(pswrite, READ_P, PSRW_UC_WRITER, READ_IRQ);
	TRY_CLASS(pswrite_try, READ_P, PSRW_UC_WRITER, READ_IRQ);
	TRY_CLASS(pswrite_intr, READ_P, PSRW_UC_WRITER, READ_IRQ);
	TRY_CLASS(pswrite_kill, READ_P, PSRW_UC_WRITER, READ_IRQ);
}

static enum lock_access return_under_two_guards(void)
{
	guard(psread)(&sleepy);
	guard(pswrite)(&lock);
	return current_context();
}

static void a_return_ends_a_guard(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, return_under_two_guards(), READ_IRQ);
	EXPECT_STATE(0, READ_P);
	KUNIT_EXPECT_FALSE(test, psrwlock_is_locked(&sleepy));
}

static void the_lock_is_evaluated_once(struct kunit *test)
{
	typeof(lock) *next = &lock;

	scoped_guard(pswrite, next++)
		EXPECT_STATE(PSRW_UC_WRITER, READ_IRQ);
	KUNIT_EXPECT_PTR_EQ(test, next, &lock + 1);
	EXPECT_STATE(0, READ_P);
}

#define EXPECT_REFUSED(class, lock) do {				\
	int failures = 0;						\
									\
	scoped_cond_guard(class, failures++, lock)			\
		KUNIT_FAIL(test, #class " got in");			\
	KUNIT_EXPECT_EQ(test, failures, 1);				\
} while (0)

static void a_failed_try_skips_its_scope(struct kunit *test)
{
	scoped_guard(pswrite, &lock) {
		EXPECT_REFUSED(psread_irq_try, &lock);
		EXPECT_REFUSED(psread_bh_try, &lock);
		EXPECT_REFUSED(psread_inatomic_try, &lock);
		EXPECT_REFUSED(psread_any_try, &lock);
		EXPECT_REFUSED(pswrite_try, &lock);
		EXPECT_STATE(PSRW_UC_WRITER, READ_IRQ);
	}
	EXPECT_STATE(0, READ_P);
}

static void wait_with_signals(void *arg)
{
	struct kunit *test = arg;

	send_sig(SIGUSR1, current, 1);
	EXPECT_REFUSED(psread_intr, &sleepy);
	EXPECT_REFUSED(pswrite_intr, &sleepy);
	send_sig(SIGKILL, current, 1);
	EXPECT_REFUSED(psread_kill, &sleepy);
	EXPECT_REFUSED(pswrite_kill, &sleepy);

	ACQUIRE(psread_try, tried)(&sleepy);
	KUNIT_EXPECT_EQ(test, ACQUIRE_ERR(psread_try, &tried), -EBUSY);
	ACQUIRE(pswrite_kill, killed)(&sleepy);
	KUNIT_EXPECT_EQ(test, ACQUIRE_ERR(pswrite_kill, &killed), -EINTR);
}

static void a_signal_skips_the_scope(struct kunit *test)
{
	/* No assertion in here: it would end the thread with the lock held. */
	scoped_guard(pswrite, &sleepy)
		KUNIT_EXPECT_TRUE(test,
				  partner_start(wait_with_signals, test) && partner_returns());
	KUNIT_EXPECT_FALSE(test, psrwlock_is_locked(&sleepy));
}

static struct kunit_case guard_cases[] = {
	KUNIT_CASE(every_class_holds_the_lock_for_its_scope),
	KUNIT_CASE(a_return_ends_a_guard),
	KUNIT_CASE(the_lock_is_evaluated_once),
	KUNIT_CASE(a_failed_try_skips_its_scope),
	KUNIT_CASE(a_signal_skips_the_scope),
	{}
};

static struct kunit_suite guard_suite = {
	.name = "psrwlock_guards",
	.test_cases = guard_cases,
};

kunit_test_suite(guard_suite);
