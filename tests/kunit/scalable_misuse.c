// SPDX-License-Identifier: GPL-2.0
/*
 * psrwlock_misuse.c for the per-CPU lock and QRCU. The reads here take the fast
 * path, and must be reported all the same.
 */
#include <kunit/test.h>
#include <linux/mutex.h>
#include <linux/percpu_psrwlock.h>
#include <linux/qrcu.h>
#include <linux/sched/signal.h>

#include "../lib/kunit/capture.h"

static percpu_psrwlock_t(PSRW_PRIO_P, PSR_ALL) lock;
static struct qrcu_struct domain, twin;
static struct mutex mutex;

/* Nothing may sleep during a capture, so the writer gives up once lockdep has seen it. */
static void attempt_write(void)
{
	set_thread_flag(TIF_SIGPENDING);
	if (!percpu_pswrite_lock_interruptible(&lock))
		percpu_pswrite_unlock(&lock);
	clear_thread_flag(TIF_SIGPENDING);
}

static void write_under_read(void)
{
	guard(percpu_psread)(&lock);
	attempt_write();
}

static void read_twice(void)
{
	guard(percpu_psread)(&lock);
	guard(percpu_psread)(&lock);
}

static void write_under_readers_mutex(void)
{
	scoped_guard(percpu_psread, &lock) {
		guard(mutex)(&mutex);
	}
	guard(mutex)(&mutex);
	attempt_write();
}

static void irq_read_in_thread(void)
{
	guard(percpu_psread_irq)(&lock);
}

static void destroy_while_held(void)
{
	guard(percpu_psread)(&lock);
	percpu_psrwlock_destroy(&lock);
}

/* The twin is of the same class. The domain itself would never return. */
static void synchronize_in_section(void)
{
	guard(qrcu)(&twin);
	synchronize_qrcu(&domain);
}

static void synchronize_under_readers_mutex(void)
{
	scoped_guard(qrcu, &domain) {
		guard(mutex)(&mutex);
	}
	guard(mutex)(&mutex);
	synchronize_qrcu(&domain);
}

static void dereference_outside_section(void)
{
	static int __rcu *pointer;

	(void)qrcu_dereference(pointer, &domain);
}

static DEFINE_RAW_SPINLOCK(raw);

static void read_under_raw_spinlock(void)
{
	guard(raw_spinlock_irq)(&raw);
	guard(percpu_psread_any)(&lock);
}

static void section_under_scheduler_lock(void)
{
	/* Lockdep checks a chain of locks only once, and the mutex makes this one new. */
	guard(mutex)(&mutex);
	guard(raw_spinlock_irq)(&current->pi_lock);
	guard(qrcu)(&domain);
}

#define MISUSE(fn, report)	{ #fn, fn, report }

static const struct scalable_misuse {
	const char *name;
	void (*commit)(void);
	const char *report;
} misuses[] = {
	MISUSE(write_under_read, "possible recursive locking"),
	MISUSE(read_twice, "possible recursive locking"),
	MISUSE(write_under_readers_mutex, "possible circular locking"),
	MISUSE(irq_read_in_thread, "psrwlock victim: hardirq read by a preemptible thread"),
	MISUSE(destroy_while_held, "psrwlock victim: destroyed by its holder"),
	MISUSE(synchronize_in_section, "possible recursive locking"),
	MISUSE(synchronize_under_readers_mutex, "possible circular locking"),
	MISUSE(read_under_raw_spinlock, "psrwlock victim: taken under a raw spinlock"),
	MISUSE(section_under_scheduler_lock, "possible recursive locking"),
	MISUSE(dereference_outside_section, "suspicious RCU usage"),
};

KUNIT_ARRAY_PARAM_DESC(scalable, misuses, name);

static void is_reported(struct kunit *test)
{
	/* Lockdep remembers classes, so each test has its own. */
	static struct {
		struct psrwlock_class_key lock;
		struct lock_class_key domain, mutex;
	} all_keys[ARRAY_SIZE(misuses)];
	const struct scalable_misuse *misuse = test->param_value;
	typeof(*all_keys) *keys = &all_keys[misuse - misuses];
	struct psrwlock_class_key *victim = &keys->lock;

	KUNIT_ASSERT_EQ(test, percpu_psrwlock_init(&lock), 0);
	percpu_psrwlock_set_class(&lock, victim);
	init_qrcu_struct(&domain);
	init_qrcu_struct(&twin);
	lockdep_set_class(&domain, &keys->domain);
	lockdep_set_class(&twin, &keys->domain);
	mutex_init(&mutex);
	lockdep_set_class(&mutex, &keys->mutex);

	KUNIT_ASSERT_EQ_MSG(test, capture_begin(), 0, "needs one CPU, and lockdep on");
	misuse->commit();
	capture_end();

	KUNIT_EXPECT_NOT_NULL_MSG(test, strstr(captured(), misuse->report), "no \"%s\"",
				  misuse->report);
	percpu_psrwlock_destroy(&lock);
}

static struct kunit_case scalable_cases[] = {
	KUNIT_CASE_PARAM(is_reported, scalable_gen_params),
	{}
};

static struct kunit_suite scalable_suite = {
	.name = "psrwlock_scalable_misuse",
	.test_cases = scalable_cases,
};

kunit_test_suite(scalable_suite);
