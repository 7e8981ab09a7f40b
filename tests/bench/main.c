// SPDX-License-Identifier: GPL-2.0
/*
 * Times one load on several locks. The locks take turns, round after round, so
 * that whatever drifts on the machine affects them alike. Each run is one line
 * of the log; the medians are the reader's to take.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/completion.h>
#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/sched/task.h>
#include <linux/slab.h>
#include <linux/timekeeping.h>

#include "../common/give_way.h"
#include "../common/param.h"
#include "bench.h"

/* Sections between two looks at the clock, when nothing is held. */
#define BATCH	1024

static char *row_names[16];
static int nr_rows;
module_param_array_named(rows, row_names, charp, &nr_rows, 0);
MODULE_PARM_DESC(rows, "The locks to compare");

static struct load load;
static unsigned int threads = 1, rounds = 9, duration_ms = 10;
static unsigned int hold_ns, pairs, warm_up, rest_ms, mixed;

RANGE_PARAM(threads, threads, 1, 1024, "Threads, spread evenly over the CPUs");
RANGE_PARAM(rounds, rounds, 1, 1000, "Runs of each lock");
RANGE_PARAM(duration_ms, duration_ms, 1, 10000, "Length of a run");
RANGE_PARAM(pairs, pairs, 0, 100000000, "Sections for each thread, in place of duration_ms");
RANGE_PARAM(warm_up, warm_up, 0, 100000, "Untimed sections first");
RANGE_PARAM(rest_ms, rest_ms, 0, 10000, "Idle time before each run");
RANGE_PARAM(mixed, mixed, 0, 1, "0 for empty sections of one kind, 1 for sections that use data");
RANGE_PARAM(write_percent, load.write_percent, 0, 100, "Share of writes; 0 or 100 unless mixed");
RANGE_PARAM(hold_ns, hold_ns, 0, 1000000, "Work in each mixed section");
RANGE_PARAM(count_phases, load.count_phases, 0, 1, "Count the runs of reads between writes");

struct run {
	const struct row *row;
	atomic_t not_ready;
	atomic_t not_done;
	struct completion done;
};

struct runner {
	struct worker worker;
	struct run *run;
	struct task_struct *task;
	u64 sections, start, end, cpu_ns;
} ____cacheline_aligned;

noinline __aligned(64) void bench_hold(unsigned int loops)
{
	/* Each turn waits for a multiplication, whatever the CPU does in parallel. */
	for (u32 x = 3; loops--; x *= x)
		asm volatile("" : "+r" (x));
}

static unsigned int calibrate_hold(void)
{
	const unsigned int loops = 100000;
	u64 best = U64_MAX;

	for (int i = 0; i < 10; i++) {
		u64 start = ktime_get_ns();

		bench_hold(loops);
		best = min(best, ktime_get_ns() - start);
	}
	return div64_u64((u64)hold_ns * loops, best ?: 1);
}

static void do_sections(struct runner *runner, unsigned int n)
{
	const struct row *row = runner->run->row;

	if (mixed)
		row->mixed(&runner->worker, n);
	else if (load.write_percent)
		row->write_pairs(n);
	else
		row->read_pairs(n);
}

static u64 cpu_time(void)
{
	/* Brings the scheduler's figure up to date. */
	schedule();
	return current->se.sum_exec_runtime;
}

static int runner_thread(void *data)
{
	unsigned int batch = pairs ?: max(BATCH * 20 / (20 + hold_ns), 1U);
	struct runner *runner = data;
	struct run *run = runner->run;

	do_sections(runner, warm_up);
	atomic_dec(&run->not_ready);
	while (atomic_read(&run->not_ready))
		schedule();

	runner->cpu_ns = cpu_time();
	runner->start = ktime_get_ns();
	do {
		do_sections(runner, batch);
		runner->sections += batch;
		runner->end = ktime_get_ns();
		give_way();
		/* All stop with the first, so that none is timed without the others. */
	} while (!pairs && runner->end - runner->start < (u64)duration_ms * NSEC_PER_MSEC &&
		 atomic_read(&run->not_done) == threads);

	runner->cpu_ns = cpu_time() - runner->cpu_ns;
	if (atomic_dec_and_test(&run->not_done))
		complete(&run->done);
	return 0;
}

static void print_run(const struct row *row, const struct runner *runners)
{
	u64 sections = 0, reads = 0, cpu_ns = 0, start = U64_MAX, end = 0;

	for (const struct runner *r = runners; r < runners + threads; r++) {
		sections += r->sections;
		reads += r->worker.reads;
		cpu_ns += r->cpu_ns;
		start = min(start, r->start);
		end = max(end, r->end);
	}
	pr_info("run row=%s sections=%llu ns=%llu cpu_ns=%llu reads=%llu phases=%llu\n",
		row->name, sections, end - start, cpu_ns, reads, bench_data.phases);
}

static int run_row(const struct row *row, struct runner *runners)
{
	struct run run = {
		.row = row,
		.not_ready = ATOMIC_INIT(threads),
		.not_done = ATOMIC_INIT(threads),
		.done = COMPLETION_INITIALIZER_ONSTACK(run.done),
	};
	unsigned int made;
	int err = 0;

	bench_data = (struct bench_data){ };
	if (row->init)
		row->init();
	for (made = 0; made < threads; made++) {
		struct runner *r = &runners[made];

		*r = (struct runner){ .worker = { load, made + 1 }, .run = &run };
		r->task = kthread_create(runner_thread, r, "bench_psrwlock/%u", made);
		err = PTR_ERR_OR_ZERO(r->task);
		if (err)
			break;
		get_task_struct(r->task);
		kthread_bind(r->task, cpumask_nth(made % num_online_cpus(), cpu_online_mask));
	}

	if (!err) {
		if (rest_ms)
			msleep(rest_ms);
		for (unsigned int i = 0; i < threads; i++)
			wake_up_process(runners[i].task);
		wait_for_completion(&run.done);
		print_run(row, runners);
	}
	while (made--)
		kthread_stop_put(runners[made].task);
	return err;
}

static const struct row *find_row(const char *name)
{
	for (const struct row *const *row = bench_rows; *row; row++) {
		if (strcmp((*row)->name, name))
			continue;
		if (mixed ? !!(*row)->mixed : !load.write_percent || (*row)->write_pairs)
			return *row;
	}
	pr_err("bad parameter rows: no row \"%.32s\" offers this load\n", name);
	return NULL;
}

static int __init bench_init(void)
{
	const struct row *rows[ARRAY_SIZE(row_names)];
	struct runner *runners;
	int err;

	if (!nr_rows || (!mixed && load.write_percent % 100)) {
		pr_err("bad parameters: name some rows, and set mixed=1 to mix reads and writes\n");
		return -EINVAL;
	}
	for (int i = 0; i < nr_rows; i++) {
		rows[i] = find_row(row_names[i]);
		if (!rows[i])
			return -EINVAL;
	}
	runners = kcalloc(threads, sizeof(*runners), GFP_KERNEL);
	if (!runners)
		return -ENOMEM;

	load.hold_loops = hold_ns ? calibrate_hold() : 0;
	err = bench_rows_init();
	for (unsigned int i = 0; !err && i < rounds * nr_rows; i++)
		err = run_row(rows[i % nr_rows], runners);
	bench_rows_exit();
	kfree(runners);
	return err;
}
module_init(bench_init);

static void __exit bench_exit(void)
{
}
module_exit(bench_exit);

MODULE_DESCRIPTION("Times psrwlock beside the kernel's own locks");
MODULE_LICENSE("GPL");
