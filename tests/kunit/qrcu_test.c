// SPDX-License-Identifier: GPL-2.0
/* QRCU, from C. rust_scalable_test.rs uses it from Rust. */
#include <kunit/test.h>
#include <linux/delay.h>
#include <linux/mutex.h>
#include <linux/qrcu.h>

#include "../lib/interrupt.h"
#include "../lib/kunit/partner.h"

static DEFINE_QRCU(domain);

static void synchronize(void *unused)
{
	synchronize_qrcu(&domain);
}

static void no_readers_no_wait(struct kunit *test)
{
	struct qrcu_state before = domain.state;
	unsigned long sleeps = current->nvcsw;

	synchronize_qrcu(&domain);
	KUNIT_EXPECT_EQ(test, current->nvcsw, sleeps);
	KUNIT_EXPECT_MEMEQ(test, &before, &domain.state, sizeof(before));
}

static unsigned long updater_sleeps;

static void count_sleeps(void *unused)
{
	unsigned long before = current->nvcsw;

	synchronize_qrcu(&domain);
	updater_sleeps = current->nvcsw - before;
}

/* Twice, so that each counter has its turn. */
static void an_updater_sleeps_once_for_a_sleeping_reader(struct kunit *test)
{
	for (int i = 0; i < 2; i++) {
		scoped_guard(qrcu, &domain)
			KUNIT_EXPECT_TRUE(test,
					  partner_start(count_sleeps, NULL) && partner_blocks());
		KUNIT_ASSERT_TRUE(test, partner_returns());
		KUNIT_EXPECT_EQ(test, updater_sleeps, 1);
	}
}

static void an_updater_ignores_later_readers(struct kunit *test)
{
	int early = qrcu_read_lock(&domain), late;

	KUNIT_EXPECT_TRUE(test, partner_start(synchronize, NULL) && partner_blocks());
	late = qrcu_read_lock(&domain);
	qrcu_read_unlock(&domain, early);
	KUNIT_EXPECT_TRUE(test, partner_returns());
	qrcu_read_unlock(&domain, late);
}

static void domains_are_independent(struct kunit *test)
{
	struct qrcu_struct other;

	memset(&other, 0x6b, sizeof(other));
	init_qrcu_struct(&other);
	guard(qrcu)(&other);
	KUNIT_EXPECT_TRUE(test, partner_start(synchronize, NULL) && partner_returns());
}

static int __rcu *pointer;
static int seen;

static void read_pointer(void *unused)
{
	guard(qrcu)(&domain);
	seen = in_hardirq() ? *qrcu_dereference(pointer, &domain) : -1;
}

/* Lockdep must also accept a domain that is read in interrupts and around a mutex. */
static void an_interrupt_reads_past_an_updater(struct kunit *test)
{
	static DEFINE_MUTEX(mutex);
	static int value = 42;

	rcu_assign_pointer(pointer, &value);
	scoped_guard(qrcu, &domain) {
		guard(mutex)(&mutex);
		KUNIT_EXPECT_TRUE(test, partner_start(synchronize, NULL) && partner_blocks());
		run_in_interrupt(READ_IRQ, read_pointer, NULL);
	}
	KUNIT_EXPECT_TRUE(test, partner_returns());
	KUNIT_EXPECT_EQ(test, seen, 42);
	KUNIT_EXPECT_TRUE(test, debug_locks);
}

/* That holds on PREEMPT_RT too, where a wait queue could not be woken there. */
static void a_section_may_end_under_a_raw_spinlock(struct kunit *test)
{
	static DEFINE_RAW_SPINLOCK(raw);
	int outer = qrcu_read_lock(&domain);

	KUNIT_EXPECT_TRUE(test, partner_start(synchronize, NULL) && partner_blocks());
	scoped_guard(raw_spinlock_irq, &raw) {
		qrcu_read_unlock(&domain, qrcu_read_lock(&domain));
		qrcu_read_unlock(&domain, outer);
	}
	KUNIT_EXPECT_TRUE(test, partner_returns());
	KUNIT_EXPECT_TRUE(test, debug_locks);
}

static struct kunit_case qrcu_cases[] = {
	KUNIT_CASE(no_readers_no_wait),
	KUNIT_CASE(an_updater_sleeps_once_for_a_sleeping_reader),
	KUNIT_CASE(an_updater_ignores_later_readers),
	KUNIT_CASE(domains_are_independent),
	KUNIT_CASE(an_interrupt_reads_past_an_updater),
	KUNIT_CASE(a_section_may_end_under_a_raw_spinlock),
	{}
};

static struct kunit_suite qrcu_suite = {
	.name = "psrwlock_qrcu",
	.test_cases = qrcu_cases,
};

kunit_test_suite(qrcu_suite);
