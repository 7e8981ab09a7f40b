/* SPDX-License-Identifier: GPL-2.0 */
/* The benchmark's parameters, which main.c describes, and the threads that they ask for. */
#ifndef BENCH_PSRWLOCK_PARAMS_H
#define BENCH_PSRWLOCK_PARAMS_H

#include "../lib/crew.h"

#define MAX_ROWS	16

struct bench_params {
	char *rows[MAX_ROWS];
	int nr_rows;
	unsigned int threads, cpus, rounds, duration_ms, rest_ms;
	/* For timed loads. */
	unsigned int pairs, warm_up, mixed, write_percent, hold_ns, pause_ns, count_phases;
	/* For scenes. */
	char *scene;
	unsigned int hold_us, readers, trace;
};

extern struct bench_params params;

int run_threads(struct crew *crew, void (*fn)(void *arg, unsigned int index), void *arg);

#endif
