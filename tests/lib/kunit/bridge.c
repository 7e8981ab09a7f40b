// SPDX-License-Identifier: GPL-2.0
/* The C half of bridge.rs: what Rust lacks in one series or the other. */
#include <linux/debug_locks.h>
#include <linux/delay.h>

#include "../crew.h"
#include "bridge.h"

static u32 failed_line;

/* @body returns zero, or the error that kept it from running. */
void bridge_run(struct kunit *test, int (*body)(void))
{
	enum lock_access context = current_context();

	failed_line = 0;
	KUNIT_EXPECT_EQ(test, body(), 0);
	if (failed_line)
		KUNIT_FAIL(test, "the check on line %u of the suite failed", failed_line);
	KUNIT_EXPECT_EQ(test, current_context(), context);
	KUNIT_EXPECT_TRUE(test, debug_locks);
}

/* The caller may have interrupts off, so KUnit hears of it only if the case ends. */
void bridge_fail(u32 line)
{
	if (!cmpxchg(&failed_line, 0, line))
		pr_err("the check on line %u fails\n", line);
}

bool bridge_is_in(enum lock_access context)
{
	return current_context() == context;
}

void bridge_mask(enum lock_access context)
{
	mask_here(context);
}

void bridge_unmask(enum lock_access context)
{
	unmask_here(context);
}

struct deadline bridge_deadline_in(u32 ms)
{
	return deadline_in(ms);
}

bool bridge_deadline_passed(struct deadline *deadline)
{
	return deadline_passed(deadline);
}

void bridge_sleep(u32 us)
{
	usleep_range(us, 2 * us);
}

/* Runs @fn on @count threads at once, and waits until they are gone. */
int bridge_threads(u32 count, void (*fn)(void *arg, unsigned int index), void *arg)
{
	struct crew crew;

	crew_init(&crew);
	for (u32 i = 0; i < count; i++)
		crew_add(&crew, ANY_CPU, fn, arg, "psrw_rust/%u", i);
	return crew_run(&crew);
}
