/* SPDX-License-Identifier: GPL-2.0 */
#ifndef TEST_PSRWLOCK_PARAMS_H
#define TEST_PSRWLOCK_PARAMS_H

#include "../lib/locks/lock_ops.h"

/* params.c describes each. */
struct params {
	const struct lock_ops *lock;
	unsigned long phases;		/* bit n selects phases[n] */
	unsigned int duration_ms, solo_ms, grace_ms;
	unsigned int writers, trylock_writers, preaders, npreaders, trylock_readers;
	unsigned int irq_readers, trylock_irq_readers, softirq_readers;
	unsigned int writer_delay_us, trylock_writer_delay_us, reader_delay_us, irq_delay_us;
	unsigned int trylock_tries, hold_us;
	unsigned int floor, pin, offtimes, trace;
	unsigned int compare, probe_us;
};

extern struct params params;

int params_check(void);
void params_print(void);

#endif
