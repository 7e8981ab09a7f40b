/* SPDX-License-Identifier: GPL-2.0 */
/* The rows of the per-CPU lock and of QRCU. Neither has a writer's trylock. */
#ifndef PSRWLOCK_TESTS_SCALABLE_ROWS_H
#define PSRWLOCK_TESTS_SCALABLE_ROWS_H

#include <linux/percpu_psrwlock.h>

#include "tokens.h"

/* What the lock of a per-CPU row points to. */
struct percpu_row {
	union {
		percpu_psrwlock_t(PSRW_PRIO_P, PSR_ALL) full_lock;
		percpu_psrwlock_t(PSRW_PRIO_P, PSR_ALL & ~PSR_PTHREAD) no_p_lock;
	};
	struct tokens tokens;
	unsigned int writes;
	bool resting;
};

extern const struct lock_ops percpu_row, percpu_atomic_row, qrcu_row;

static inline bool gate_is_open(struct percpu_psrwlock *lock)
{
	return !READ_ONCE(lock->gate.state);
}

static inline unsigned long per_cpu_readers(struct percpu_psrwlock *lock)
{
	unsigned long readers = atomic_read(&lock->gate.remaining);
	int cpu;

	for_each_possible_cpu(cpu)
		readers += READ_ONCE(*per_cpu_ptr(lock->gate.readers, cpu));
	return readers;
}

#endif
