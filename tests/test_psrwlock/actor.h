/* SPDX-License-Identifier: GPL-2.0 */
/* An actor is one thread, or one CPU's interrupts, playing a role. */
#ifndef TEST_PSRWLOCK_ACTOR_H
#define TEST_PSRWLOCK_ACTOR_H

#include "../lib/load.h"
#include "../lib/locks/guarded.h"
#include "stats.h"

enum role_id {
	ROLE_WRITER,
	ROLE_TRYLOCK_WRITER,
	ROLE_PREADER,
	ROLE_NPREADER,
	ROLE_TRYLOCK_READER,
	ROLE_IRQ_READER,
	ROLE_TRYLOCK_IRQ_READER,
	ROLE_SOFTIRQ_READER,
	NR_ROLES
};

/**
 * struct role - a way to use the lock
 * @name: its name in the report
 * @access: how it holds the lock
 * @wait: how it takes the lock
 * @count: the parameter for its number of threads, or of actors on each CPU
 * @delay_us: the parameter for the time between its rounds
 */
struct role {
	const char *name;
	enum lock_access access;
	enum lock_wait wait;
	const unsigned int *count;
	const unsigned int *delay_us;
};

extern const struct role roles[NR_ROLES];

static inline bool role_is_thread(const struct role *role)
{
	return role->access != READ_BH && role->access != READ_IRQ;
}

enum cue {
	CUE_RUN,
	CUE_MAKE_WAY,	/* only those that have not been served go on */
	CUE_STOP,
};

/**
 * struct actor - a role being played
 * @role: the role
 * @index: the thread's number within the role, or the interrupts' CPU
 * @guarded: the lock it takes
 * @cue: what the phase wants of it now
 * @half_time: the middle of the phase, in jiffies
 * @served: it has had the lock since @half_time
 * @starved: it had not when its overtime ended
 * @torn: holds in which the words disagreed
 * @gave_up: rounds in which every try failed
 * @lock_delay: the time in each call that took the lock
 * @unlock_delay: the time in each unlock
 *
 * The caller fills in the first four and zeroes the rest.
 */
struct actor {
	const struct role *role;
	unsigned int index;
	struct guarded *guarded;
	const enum cue *cue;
	unsigned long half_time;
	bool served;
	bool starved;
	u64 torn;
	u64 gave_up;
	struct stats lock_delay;
	struct stats unlock_delay;
};

void actor_join(struct actor *actor, struct load *load, int cpu);
void actor_report(const struct actor *actor, const char *phase);

#endif
