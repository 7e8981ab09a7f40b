// SPDX-License-Identifier: GPL-2.0
/* Times one load, the same in every thread, on the rows of rows.c. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/timekeeping.h>
#include <linux/timer.h>

#include "bench.h"
#include "params.h"

/* Sections between two looks at the clock, when nothing is held. */
#define BATCH	1024

struct runner {
	struct worker worker;
	u64 sections, start, end, cpu_ns;
} ____cacheline_aligned;

struct run {
	const struct row *row;
	struct runner *runners;
	struct crew crew;
};

noinline __aligned(64) void bench_hold(unsigned int loops)
{
	/* Each turn waits for a multiplication, whatever the CPU does in parallel. */
	for (u32 x = 3; loops--; x *= x)
		asm volatile("" : "+r" (x));
}

static unsigned int loops_for(unsigned int ns)
{
	const unsigned int loops = 100000;
	u64 best = U64_MAX;

	for (int i = 0; i < 10; i++) {
		u64 start = ktime_get_ns();

		bench_hold(loops);
		best = min(best, ktime_get_ns() - start);
	}
	return div64_u64((u64)ns * loops, best ?: 1);
}

static void call_time(struct timer_list *unused)
{
	WRITE_ONCE(bench_time_is_up, true);
}

/* Ends a run in which no thread gets as far as looking at the clock. */
static DEFINE_TIMER(overtime, call_time);

static unsigned int do_sections(const struct row *row, struct runner *runner, unsigned int n)
{
	if (params.mixed)
		return row->mixed(&runner->worker, n);
	if (params.write_percent)
		row->write_pairs(n);
	else
		row->read_pairs(n);
	return n;
}

static u64 cpu_time(void)
{
	/* Brings the scheduler's figure up to date. */
	schedule();
	return current->se.sum_exec_runtime;
}

static void runner_thread(void *data, unsigned int index)
{
	unsigned int batch = params.pairs ?: max(BATCH * 20 / (20 + params.hold_ns), 1U);
	u64 duration = (u64)params.duration_ms * NSEC_PER_MSEC;
	struct run *run = data;
	struct runner *runner = &run->runners[index];

	do_sections(run->row, runner, params.warm_up);
	if (crew_line_up(&run->crew) && !params.pairs)
		mod_timer(&overtime, jiffies + msecs_to_jiffies(params.duration_ms) + 2);

	runner->cpu_ns = cpu_time();
	runner->start = ktime_get_ns();
	do {
		runner->sections += do_sections(run->row, runner, batch);
		runner->end = ktime_get_ns();
		/* All stop with the first, so that none is timed without the others. */
		if (!params.pairs && runner->end - runner->start >= duration)
			call_time(NULL);
		give_way();
	} while (!params.pairs && !READ_ONCE(bench_time_is_up));
	runner->cpu_ns = cpu_time() - runner->cpu_ns;
}

static int print_run(const struct row *row, const struct runner *runners)
{
	u64 sections = 0, reads = 0, cpu_ns = 0, start = U64_MAX, end = 0;

	for (const struct runner *r = runners; r < runners + params.threads; r++) {
		/* One that first ran after the end has no part in the time. */
		if (!r->sections)
			continue;
		sections += r->sections;
		reads += r->worker.reads;
		cpu_ns += r->cpu_ns;
		start = min(start, r->start);
		end = max(end, r->end);
	}
	/* The host may stop every thread for a whole run, which then measured nothing. */
	if (!sections)
		return -ENODATA;
	pr_info("run row=%s sections=%llu ns=%llu cpu_ns=%llu reads=%llu phases=%llu\n",
		row->name, sections, end - start, cpu_ns, reads, bench_data.phases);
	return 0;
}

/* Every row of a round meets the same sequence of reads, writes and pauses. */
static int run_row(const struct row *row, const struct load *load, unsigned int round,
		   struct runner *runners)
{
	struct run run = { row, runners };
	int err;

	bench_data = (struct bench_data){ };
	bench_time_is_up = false;
	if (row->init)
		row->init();
	for (unsigned int i = 0; i < params.threads; i++)
		runners[i] = (struct runner){ .worker = { *load, round * params.threads + i + 1 } };

	err = run_threads(&run.crew, runner_thread, &run);
	timer_delete_sync(&overtime);
	return err ?: print_run(row, runners);
}

static const struct row *find_row(const char *name)
{
	for (const struct row *const *row = bench_rows; *row; row++) {
		if (strcmp((*row)->name, name))
			continue;
		if (params.mixed ? !!(*row)->mixed : !params.write_percent || (*row)->write_pairs)
			return *row;
	}
	pr_err("bad parameter rows: no row \"%.32s\" offers this load\n", name);
	return NULL;
}

int time_rows(void)
{
	const struct row *rows[MAX_ROWS];
	struct load load = {
		.write_percent = params.write_percent,
		.hold_loops = params.hold_ns ? loops_for(params.hold_ns) : 0,
		.pause_loops = params.pause_ns ? loops_for(params.pause_ns) : 0,
		.count_phases = params.count_phases,
	};
	struct runner *runners;
	int err;

	for (int i = 0; i < params.nr_rows; i++) {
		rows[i] = find_row(params.rows[i]);
		if (!rows[i])
			return -EINVAL;
	}
	runners = kcalloc(params.threads, sizeof(*runners), GFP_KERNEL);
	if (!runners)
		return -ENOMEM;

	err = bench_rows_init();
	for (unsigned int i = 0; !err && i < params.rounds * params.nr_rows; i++) {
		do {
			err = run_row(rows[i % params.nr_rows], &load, i / params.nr_rows, runners);
		} while (err == -ENODATA);
	}
	bench_rows_exit();
	kfree(runners);
	return err;
}
