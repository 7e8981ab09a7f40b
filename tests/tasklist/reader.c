// SPDX-License-Identifier: GPL-2.0
/*
 * Reads under tasklist_lock from hardirqs and softirqs on every CPU, for as
 * long as the module is loaded.
 *
 * The lock is not exported, so this goes through two of its real readers.
 * kill_pgrp() walks the process group that loaded the module, which must last
 * until the module goes. Now and then, sysrq-n walks all tasks. That takes away
 * the priority of every real-time process, so this is for guests only.
 *
 * The timers are ordinary ones, not the hard interrupts of tests/lib/: the
 * readers take spinlock_t locks, so PREEMPT_RT must be free to move them.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/hrtimer.h>
#include <linux/module.h>
#include <linux/pid.h>
#include <linux/psrwlock_compat.h>
#include <linux/sched/signal.h>
#include <linux/smp.h>
#include <linux/sysrq.h>

#define PERIOD_NS	NSEC_PER_MSEC
#define SYSRQ_EVERY	1000
#define HARD_MODE	HRTIMER_MODE_REL_PINNED
#define SOFT_MODE	HRTIMER_MODE_REL_PINNED_SOFT

struct source {
	struct hrtimer timer;
	atomic_t *reads;
};

static DEFINE_PER_CPU(struct source, hard_source);
static DEFINE_PER_CPU(struct source, soft_source);
static atomic_t hardirq_reads, softirq_reads, failures;
static struct pid *group;

static enum hrtimer_restart read_tasks(struct hrtimer *timer)
{
	struct source *source = container_of(timer, struct source, timer);

	if (kill_pgrp(group, 0, 1))
		atomic_inc(&failures);
	if (atomic_inc_return(source->reads) % SYSRQ_EVERY == 1)
		handle_sysrq('n');

	hrtimer_forward_now(timer, PERIOD_NS);
	return HRTIMER_RESTART;
}

static void setup(struct source *source, enum hrtimer_mode mode, atomic_t *reads)
{
	source->reads = reads;
	hrtimer_setup(&source->timer, read_tasks, CLOCK_MONOTONIC, mode);
}

static void start_here(void *unused)
{
	hrtimer_start(this_cpu_ptr(&hard_source.timer), PERIOD_NS, HARD_MODE);
	hrtimer_start(this_cpu_ptr(&soft_source.timer), PERIOD_NS, SOFT_MODE);
}

static int __init reader_init(void)
{
	int cpu;

	group = get_task_pid(current, PIDTYPE_PGID);
	for_each_possible_cpu(cpu) {
		setup(per_cpu_ptr(&hard_source, cpu), HARD_MODE, &hardirq_reads);
		setup(per_cpu_ptr(&soft_source, cpu), SOFT_MODE, &softirq_reads);
	}
	on_each_cpu(start_here, NULL, true);
	return 0;
}
module_init(reader_init);

static void __exit reader_exit(void)
{
	bool pass;
	int cpu;

	for_each_possible_cpu(cpu) {
		hrtimer_cancel(&per_cpu(hard_source, cpu).timer);
		hrtimer_cancel(&per_cpu(soft_source, cpu).timer);
	}
	put_pid(group);

	pass = atomic_read(&hardirq_reads) && atomic_read(&softirq_reads) &&
	       !atomic_read(&failures);
	pr_info("hardirq=%d softirq=%d failures=%d\n", atomic_read(&hardirq_reads),
		atomic_read(&softirq_reads), atomic_read(&failures));
	pr_info("verdict: %s\n", pass ? "PASS" : "FAIL");
}
module_exit(reader_exit);

MODULE_DESCRIPTION("Reads under tasklist_lock from interrupts");
MODULE_LICENSE("GPL");
