/* SPDX-License-Identifier: GPL-2.0 */
/* What the benchmark's rows and its driver share. */
#ifndef BENCH_PSRWLOCK_H
#define BENCH_PSRWLOCK_H

#include <linux/cache.h>
#include <linux/compiler.h>
#include <linux/types.h>

/**
 * struct load - what each thread of a run does
 * @write_percent: the share of sections that write
 * @hold_loops: turns of hold() in each section
 * @pause_loops: the most turns of hold() between two sections
 * @count_phases: count runs of reads between writes, at the price of a store
 */
struct load {
	unsigned int write_percent;
	unsigned int hold_loops;
	unsigned int pause_loops;
	unsigned int count_phases;
};

/**
 * struct worker - one thread's part in a run
 * @load: the same for all threads
 * @random: the state of its random numbers, never zero
 * @reads: the read sections of its mixed loop
 */
struct worker {
	struct load load;
	u32 random;
	u64 reads;
};

/**
 * struct row - one lock under test
 * @name: what the rows parameter calls it
 * @read_pairs: @n empty read sections
 * @write_pairs: @n empty write sections, or grace periods; may be NULL
 * @mixed: @n sections of a worker's load, or fewer if time is up; returns how
 *	many; may be NULL
 * @init: readies the lock before each run; may be NULL
 *
 * A row is whole loops rather than single calls, so that each lock is compiled
 * as it is in its users: inline if it is inline, and with no indirect call.
 */
struct row {
	const char *name;
	void (*read_pairs)(unsigned int n);
	void (*write_pairs)(unsigned int n);
	unsigned int (*mixed)(struct worker *worker, unsigned int n);
	void (*init)(void);
};

/* Ends with NULL. */
extern const struct row *const bench_rows[];

int bench_rows_init(void);
void bench_rows_exit(void);

/**
 * struct bench_data - what the locks protect, on a cache line of its own
 * @value: writers add to it and readers load it
 * @phases: writes that found @was_read set
 * @was_read: somebody has read since the last write
 */
struct bench_data {
	u64 value;
	u64 phases;
	bool was_read;
} ____cacheline_aligned;

extern struct bench_data bench_data;

/* Cuts a mixed loop short, which on a lock that has collapsed could take seconds. */
extern bool bench_time_is_up;

/* One copy, so that a hold takes the same time in every row. */
void bench_hold(unsigned int loops);

/* Times the rows that the parameters name. */
int time_rows(void);

/* In guard.rs. */
int bench_guard_init(void);
void bench_guard_exit(void);
void bench_guard_read_pairs(unsigned int n);

#endif
