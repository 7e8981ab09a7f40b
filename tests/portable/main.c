// SPDX-License-Identifier: GPL-2.0
/*
 * The KUnit suite of checks.rs, and what that needs of the kernel. Rust in the
 * long-term series can neither define a suite nor start a thread.
 */
#include <kunit/test.h>
#include <linux/delay.h>
#include <linux/irqflags.h>
#include <linux/kthread.h>
#include <linux/sched.h>
#include <linux/sched/task.h>

#include "portable.h"

#define MAX_THREADS	8

static struct kunit *running;
static u32 failed_line;

/* The caller may have interrupts off, so the report has to wait. */
void portable_fail(u32 line)
{
	cmpxchg(&failed_line, 0, line);
}

bool portable_irqs_disabled(void)
{
	return irqs_disabled();
}

void portable_yield(void)
{
	usleep_range(10, 20);
}

struct job {
	void (*work)(const void *arg);
	const void *arg;
	struct completion done;
};

static int job_thread(void *data)
{
	struct job *job = data;

	job->work(job->arg);
	complete(&job->done);
	return 0;
}

/* Runs @work on @count threads at once, and waits until they are gone. */
void portable_threads(u32 count, void (*work)(const void *arg), const void *arg)
{
	struct task_struct *tasks[MAX_THREADS];
	struct job job = { work, arg };
	u32 started, i;

	init_completion(&job.done);
	for (started = 0; started < min(count, MAX_THREADS); started++) {
		tasks[started] = kthread_create(job_thread, &job, "psrw_portable");
		if (IS_ERR(tasks[started]))
			break;
	}
	KUNIT_EXPECT_EQ(running, started, count);
	for (i = 0; i < started; i++)
		wake_up_process(get_task_struct(tasks[i]));
	for (i = 0; i < started; i++)
		wait_for_completion(&job.done);
	for (i = 0; i < started; i++)
		kthread_stop_put(tasks[i]);
}

static void run_check(struct kunit *test, void (*check)(void))
{
	running = test;
	failed_line = 0;
	check();
	if (failed_line)
		KUNIT_FAIL(test, "the check on line %u of checks.rs failed", failed_line);
}

RUST_CHECK(write_guards_drop_in_any_order)
RUST_CHECK(sleeping_readers_exclude_writers)
RUST_CHECK(atomic_readers_exclude_writers)
RUST_CHECK(both_kinds_of_reader_exclude_writers)
RUST_CHECK(per_cpu_readers_exclude_writers)
RUST_CHECK(qrcu_waits_for_its_readers)

static struct kunit_case portable_cases[] = {
	KUNIT_CASE(write_guards_drop_in_any_order),
	KUNIT_CASE(sleeping_readers_exclude_writers),
	KUNIT_CASE(atomic_readers_exclude_writers),
	KUNIT_CASE(both_kinds_of_reader_exclude_writers),
	KUNIT_CASE(per_cpu_readers_exclude_writers),
	KUNIT_CASE(qrcu_waits_for_its_readers),
	{}
};

static struct kunit_suite portable_suite = {
	.name = "psrwlock_portable",
	.test_cases = portable_cases,
};

kunit_test_suite(portable_suite);

MODULE_DESCRIPTION("Tests psrwlock's Rust interface on every kernel");
MODULE_LICENSE("GPL");
