/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A load runs free, with no script: a crew of threads, and interrupts that come
 * again and again. Add to both, start both, and end with load_stop().
 */
#ifndef PSRWLOCK_TESTS_LOAD_H
#define PSRWLOCK_TESTS_LOAD_H

#include "crew.h"
#include "locks/lock_ops.h"

/**
 * struct load - threads and interrupts
 * @crew: the threads; its error also tells if an interrupt could not be added
 */
struct load {
	struct crew crew;
	/* private: */
	struct list_head sources;
};

void load_init(struct load *load);
void load_add_interrupts(struct load *load, enum lock_access context, unsigned int cpu,
			 unsigned int period_us, void (*fn)(void *arg), void *arg);
void load_start_interrupts(struct load *load);
void load_stop(struct load *load);

#endif
