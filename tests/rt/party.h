/* SPDX-License-Identifier: GPL-2.0 */
/* A party is a thread that takes a lock once, and holds it until it is told to leave. */
#ifndef PSRWLOCK_TESTS_PARTY_H
#define PSRWLOCK_TESTS_PARTY_H

#include <kunit/test.h>
#include <linux/iopoll.h>

#include "../common/guarded.h"

#define NR_RT_MAPS	5

extern const struct lock_ops *const rt_maps[NR_RT_MAPS];

/* Whether @cond comes true within @seconds, or in good time. */
#define within(seconds, cond) ({					\
	bool __met;							\
									\
	!read_poll_timeout((bool), __met, __met, 200, (seconds) * USEC_PER_SEC, false, cond); \
})
#define eventually(cond)	within(20, cond)

enum party_state { PARTY_WAITING, PARTY_IN, PARTY_GAVE_UP, PARTY_LEFT };

struct party {
	struct guarded *guarded;
	enum lock_access access;
	enum lock_wait wait;
	/* What it is to hold the lock as. A writer that finds another access here downgrades. */
	enum lock_access holding;
	bool downgraded;
	bool leave;
	enum party_state state;
	struct task_struct *task;
	/* How often the task had slept when it set out. */
	unsigned long sleeps;
	struct list_head link;
};

/* These use the lock in the test's priv. */
struct party *party_start_on(struct kunit *test, int cpu, enum lock_access access,
			     enum lock_wait wait);
struct party *party_start(struct kunit *test, enum lock_access access, enum lock_wait wait);
struct party *party_holding(struct kunit *test, enum lock_access access);
struct party *party_waiting(struct kunit *test, enum lock_access access, enum lock_wait wait);

void party_leave(struct kunit *test, struct party *party);
void party_await(struct kunit *test, struct party *party, enum party_state state);
void party_is_blocked(struct kunit *test, struct party *party);
void parties_dismiss(void);

#endif
