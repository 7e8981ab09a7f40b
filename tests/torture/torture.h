/* SPDX-License-Identifier: GPL-2.0 */
#ifndef TORTURE_PSRWLOCK_TORTURE_H
#define TORTURE_PSRWLOCK_TORTURE_H

#include <linux/prandom.h>

#include "../lib/load.h"
#include "../lib/locks/guarded.h"

/* main.c describes each. */
struct params {
	unsigned int seconds, threads, irq_delay_us, stall_ms, crowd, seed;
	unsigned int hotplug, signals, realtime;
};

extern struct params params;

/* Counts a failure, which ends the run, and logs the first few. Any context. */
__printf(1, 2) void torture_fail(const char *fmt, ...);
bool torture_failed(void);

/* A number below @limit. */
static inline u32 roll(struct rnd_state *dice, u32 limit)
{
	return ((u64)prandom_u32_state(dice) * limit) >> 32;
}

/* turn.c: one random use of a lock */

struct tally {
	u64 taken[NR_ACCESSES][NR_WAITS];
	u64 downgrades;
	u64 refused;		/* trylocks that failed */
	u64 interrupted;	/* waits that a signal ended */
};

/**
 * struct player - a thread, or one CPU's hardirqs or softirqs
 * @context: the reader access of the context it runs in; %READ_P for a thread
 * @write_percent: how often it writes
 * @dice: its random numbers
 * @tally: what it has done
 */
struct player {
	enum lock_access context;
	unsigned int write_percent;
	struct rnd_state dice;
	struct tally tally;
};

void take_turn(struct player *player, struct guarded *guarded);

/* nuisance.c: signals and CPU hotplug */

struct nuisance {
	struct crew crew;
	unsigned int hotplugs;	/* how often a CPU went and came back */
};

int nuisance_start(struct nuisance *nuisance, struct crew *victims);

/* These return an error if they could not run, and add to *@acquisitions. */
int storm_run(const struct lock_ops *const *rows, u64 *acquisitions);
int crowd_run(const struct lock_ops *ops, u64 *acquisitions);

#endif
