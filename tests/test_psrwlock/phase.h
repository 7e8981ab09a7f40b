/* SPDX-License-Identifier: GPL-2.0 */
/* A phase runs some roles against a fresh lock, reports, and passes or fails. */
#ifndef TEST_PSRWLOCK_PHASE_H
#define TEST_PSRWLOCK_PHASE_H

#include <linux/types.h>

#define NR_PHASES	6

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

extern const struct phase phases[NR_PHASES];

unsigned int phase_actors(const struct phase *phase);
int phase_run(const struct phase *phase);

#endif
