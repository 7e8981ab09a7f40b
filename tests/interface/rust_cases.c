// SPDX-License-Identifier: GPL-2.0
/* Makes a KUnit case of each test in rust_test.rs, and lends it what Rust lacks. */
#include <kunit/test.h>
#include <linux/irq_work.h>
#include <linux/module.h>
#include <linux/timekeeping.h>

#include "../kunit/masks.h"
#include "rust_cases.h"

static struct kunit *running;

void interface_fail(u32 line)
{
	KUNIT_FAIL(running, "rust_test.rs:%u", line);
}

/* Rust's Context and enum lock_access both number the contexts by PSRW_PRIO_*. */
bool interface_is_in(u32 context)
{
	return current_context() == context;
}

void interface_mask(u32 context)
{
	mask_here(context);
}

void interface_unmask(u32 context)
{
	unmask_here(context);
}

struct call {
	struct irq_work work;
	void (*fn)(void *arg);
	void *arg;
};

static void make_call(struct irq_work *work)
{
	struct call *call = container_of(work, struct call, work);

	call->fn(call->arg);
}

void interface_in_hardirq(void (*fn)(void *arg), void *arg)
{
	struct call call = { IRQ_WORK_INIT_HARD(make_call), fn, arg };

	irq_work_queue(&call.work);
	irq_work_sync(&call.work);
}

u64 interface_clock(void)
{
	return ktime_get_mono_fast_ns();
}

#define DEFINE_CASE(name)						\
	DECLARE_RUST_TEST(name);					\
	static void name(struct kunit *test)				\
	{								\
		running = test;						\
		KUNIT_EXPECT_EQ(test, rust_##name(), 0);		\
		KUNIT_EXPECT_EQ(test, current_context(), READ_P);	\
		KUNIT_EXPECT_TRUE(test, debug_locks);			\
	}
#define LIST_CASE(name)	KUNIT_CASE(name),

RUST_CASES(DEFINE_CASE)

static struct kunit_case rust_cases[] = {
	RUST_CASES(LIST_CASE)
	{}
};

static struct kunit_suite rust_suite = {
	.name = "psrwlock_rust",
	.test_cases = rust_cases,
};

kunit_test_suite(rust_suite);

MODULE_DESCRIPTION("KUnit suites for psrwlock's guards, in C and in Rust");
MODULE_LICENSE("GPL");
