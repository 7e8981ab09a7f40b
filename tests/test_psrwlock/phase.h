/* SPDX-License-Identifier: GPL-2.0 */
/* A phase runs some roles against a fresh lock, reports, and passes or fails. */
#ifndef TEST_PSRWLOCK_PHASE_H
#define TEST_PSRWLOCK_PHASE_H

#include <linux/types.h>

#define NR_PHASES		6
#define PHASE_CONTENTION	(NR_PHASES - 1)

/**
 * struct phase - a load
 * @name: its name in the phases parameter and in the report
 * @roles: a bit for each &enum role_id in it
 * @duration_ms: the parameter for its length
 * @needs: the parameters that count its actors; NULL if it has just one
 */
struct phase {
	const char *name;
	unsigned long roles;
	const unsigned int *duration_ms;
	const char *needs;
};

/**
 * struct result - what a comparison shows of a phase
 * @irqs_off_us: the latest that a probe's timer ran
 * @preempt_off_us: the latest that a probe's thread ran
 * @writer_wait_us: the longest that a writer waited
 * @reads_per_s: by threads, since a lock that keeps interrupts off also gets fewer of them
 * @writes_per_s: by all writers
 */
struct result {
	u64 irqs_off_us, preempt_off_us, writer_wait_us;
	u64 reads_per_s, writes_per_s;
};

extern const struct phase phases[NR_PHASES];

unsigned int phase_actors(const struct phase *phase);
int phase_run(const struct phase *phase, struct result *result);

#endif
