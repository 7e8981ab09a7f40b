// SPDX-License-Identifier: GPL-2.0
/* The per-CPU lock from its allocation to its end, and while CPUs come and go. */
#include <kunit/static_stub.h>
#include <kunit/test.h>
#include <linux/cpu.h>
#include <linux/delay.h>
#include <linux/slab.h>

#include "../lib/kunit/bridge.h"
#include "../lib/kunit/partner.h"
#include "../lib/locks/scalable_rows.h"

static DECLARE_PERCPU_PSRWLOCK(lock, PSRW_PRIO_P, PSR_ALL);

static int lock_init(struct kunit *test)
{
	return percpu_psrwlock_init(&lock);
}

static void lock_exit(struct kunit *test)
{
	percpu_psrwlock_destroy(&lock);
}

static void write_once(void *unused)
{
	guard(percpu_pswrite)(&lock);
}

static void move_to(struct kunit *test, unsigned int cpu)
{
	KUNIT_EXPECT_EQ(test, set_cpus_allowed_ptr(current, cpumask_of(cpu)), 0);
}

/* Returns the token of a reader that came on CPU 1 and is now on CPU 0. */
static int read_and_migrate(struct kunit *test)
{
	int token;

	if (!cpu_online(1))
		kunit_skip(test, "needs two CPUs");
	move_to(test, 1);
	token = percpu_psread_lock(&lock);
	move_to(test, 0);
	KUNIT_EXPECT_EQ(test, *per_cpu_ptr(lock.percpu.gate.readers, 1), 1);
	return token;
}

static void expect_to_hold_up_a_writer(struct kunit *test, int token)
{
	KUNIT_EXPECT_TRUE(test, partner_start(write_once, NULL) && partner_blocks());
	percpu_psread_unlock(&lock, token);
	KUNIT_EXPECT_TRUE(test, partner_returns());
}

static void a_reader_may_migrate(struct kunit *test)
{
	expect_to_hold_up_a_writer(test, read_and_migrate(test));
}

static void a_reader_outlasts_its_cpu(struct kunit *test)
{
	int token;

	if (!cpu_online(1) || !cpu_is_hotpluggable(1))
		kunit_skip(test, "needs a CPU that can go offline");
	token = read_and_migrate(test);
	KUNIT_EXPECT_EQ(test, remove_cpu(1), 0);
	expect_to_hold_up_a_writer(test, token);

	/* The counters are now -1 and 1, with the CPU offline and then back. */
	write_once(NULL);
	KUNIT_EXPECT_EQ(test, add_cpu(1), 0);
	write_once(NULL);
}

static unsigned long __percpu *no_memory(void)
{
	return NULL;
}

static void a_failed_allocation_is_reported(struct kunit *test)
{
	typeof(lock) failed;

	memset(&failed, 0x6b, sizeof(failed));
	kunit_activate_static_stub(test, __percpu_psrwlock_alloc, no_memory);
	KUNIT_EXPECT_EQ(test, percpu_psrwlock_init(&failed), -ENOMEM);
	percpu_psrwlock_destroy(&failed);
	KUNIT_EXPECT_TRUE(test, rust_percpu_lock_lacks_memory());
}

static void destroy_may_be_repeated(struct kunit *test)
{
	percpu_psrwlock_destroy(&lock);
	KUNIT_EXPECT_TRUE(test, !lock.percpu.gate.readers);
	percpu_psrwlock_destroy(&lock);
}

/* The second write leaves the callback to queue itself again. */
static void destroy_waits_for_the_callback(struct kunit *test)
{
	for (int writes = 1; writes <= 2; writes++) {
		for (int i = 0; i < writes; i++)
			write_once(NULL);
		percpu_psrwlock_destroy(&lock);
		KUNIT_EXPECT_TRUE(test, gate_is_open(&lock.percpu));

		memset(&lock, 0x6b, sizeof(lock));
		rcu_barrier();
		rcu_barrier();
		KUNIT_EXPECT_NULL(test, memchr_inv(&lock, 0x6b, sizeof(lock)));
		KUNIT_ASSERT_EQ(test, lock_init(test), 0);
	}
}

#define expect_guard(test, name, mask, inside) do {			\
	bool inside_ok = false;						\
									\
	mask_here(mask);						\
	scoped_guard(name, &lock) {					\
		lockdep_assert_held_read(&lock);			\
		inside_ok = per_cpu_readers(&lock.percpu) == 1 &&	\
			    current_context() == (inside);		\
	}								\
	unmask_here(mask);						\
	KUNIT_EXPECT_TRUE_MSG(test, inside_ok, #name);			\
	KUNIT_EXPECT_EQ(test, per_cpu_readers(&lock.percpu), 0);	\
	KUNIT_EXPECT_EQ(test, current_context(), READ_P);		\
} while (0)

static void guards_end_with_their_scope(struct kunit *test)
{
	bool held = false;

	expect_guard(test, percpu_psread, READ_P, READ_P);
	expect_guard(test, percpu_psread_inatomic, READ_NP, READ_NP);
	expect_guard(test, percpu_psread_bh, READ_BH, READ_BH);
	expect_guard(test, percpu_psread_irq, READ_IRQ, READ_IRQ);
	expect_guard(test, percpu_psread_any, READ_P, READ_NP);

	scoped_guard(percpu_pswrite, &lock) {
		lockdep_assert_held_write(&lock);
		held = irqs_disabled() && percpu_psrwlock_is_contended(&lock);
	}
	KUNIT_EXPECT_TRUE(test, held);
	KUNIT_EXPECT_FALSE(test, irqs_disabled() || percpu_psrwlock_is_contended(&lock));
}

static void subclasses_nest(struct kunit *test)
{
	static typeof(lock) pair[2];
	int outer, inner;

	for (int i = 0; i < 2; i++)
		KUNIT_ASSERT_EQ(test, percpu_psrwlock_init(&pair[i]), 0);
	outer = percpu_psread_lock(&pair[0]);
	inner = percpu_psread_lock_nested(&pair[1], SINGLE_DEPTH_NESTING);
	percpu_psread_unlock(&pair[1], inner);
	percpu_pswrite_lock_nested(&pair[1], SINGLE_DEPTH_NESTING);
	percpu_pswrite_unlock(&pair[1]);
	percpu_psread_unlock(&pair[0], outer);
	for (int i = 0; i < 2; i++)
		percpu_psrwlock_destroy(&pair[i]);
	KUNIT_EXPECT_TRUE(test, debug_locks);
}

static struct kunit_case lifetime_cases[] = {
	KUNIT_CASE(guards_end_with_their_scope),
	KUNIT_CASE(subclasses_nest),
	KUNIT_CASE(a_failed_allocation_is_reported),
	KUNIT_CASE(destroy_may_be_repeated),
	KUNIT_CASE(destroy_waits_for_the_callback),
	KUNIT_CASE(a_reader_may_migrate),
	KUNIT_CASE_SLOW(a_reader_outlasts_its_cpu),
	{}
};

static struct kunit_suite lifetime_suite = {
	.name = "psrwlock_percpu_lifetime",
	.init = lock_init,
	.exit = lock_exit,
	.test_cases = lifetime_cases,
};

kunit_test_suite(lifetime_suite);
