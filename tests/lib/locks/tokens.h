/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Carries a reader's token from a row's acquire to its release, which has no
 * argument for it. A token of zero costs no lock and no barrier.
 */
#ifndef PSRWLOCK_TESTS_TOKENS_H
#define PSRWLOCK_TESTS_TOKENS_H

#include <linux/percpu.h>
#include <linux/preempt.h>
#include <linux/sched.h>
#include <linux/xarray.h>

#include "lock_ops.h"

struct cpu_tokens {
	/* By interrupt_context_level(), and by access. */
	unsigned long of[4][NR_ACCESSES];
};

struct tokens {
	struct xarray by_pid;			/* of preemptible readers */
	struct cpu_tokens __percpu *by_cpu;	/* of the others */
};

static inline int tokens_init(struct tokens *tokens)
{
	xa_init(&tokens->by_pid);
	tokens->by_cpu = alloc_percpu(struct cpu_tokens);
	return tokens->by_cpu ? 0 : -ENOMEM;
}

static inline void tokens_exit(struct tokens *tokens)
{
	xa_destroy(&tokens->by_pid);
	free_percpu(tokens->by_cpu);
}

/* The caller holds the lock with @access. */
static inline void token_put(struct tokens *tokens, enum lock_access access, unsigned long token)
{
	if (access != READ_P)
		this_cpu_write(tokens->by_cpu->of[interrupt_context_level()][access], token);
	else if (token)
		xa_store(&tokens->by_pid, current->pid, xa_mk_value(token),
			 GFP_KERNEL | __GFP_NOFAIL);
}

/* It still does. */
static inline unsigned long token_take(struct tokens *tokens, enum lock_access access)
{
	if (access != READ_P)
		return this_cpu_read(tokens->by_cpu->of[interrupt_context_level()][access]);
	if (!xa_load(&tokens->by_pid, current->pid))
		return 0;
	return xa_to_value(xa_erase(&tokens->by_pid, current->pid));
}

#endif
