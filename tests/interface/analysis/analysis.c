// SPDX-License-Identifier: GPL-2.0
/*
 * For clang's context analysis. A comment that starts with a tilde gives the
 * warning that its line must draw, and no other line may draw one.
 */
#include <linux/percpu_psrwlock.h>
#include <linux/psrwlock.h>
#include <linux/qrcu.h>

struct table {
	psrwlock_t(PSRW_PRIO_P, PSR_ALL) lock;

	int __guarded_by(&lock) value;
};

static DEFINE_PSRWLOCK(global, PSRW_PRIO_P, PSR_PTHREAD);
static int counter __guarded_by(&global);
static DEFINE_QRCU(domain);
static int published __guarded_by(&domain);
static int seen;

#define CASE(name)	static __used void name(struct table *t)

#define READ(got_it, unlock) do {					\
	if (got_it) {							\
		seen = t->value;					\
		unlock(&t->lock);					\
	}								\
} while (0)

#define WRITE(got_it) do {						\
	if (got_it) {							\
		t->value++;						\
		pswrite_unlock(&t->lock);				\
	}								\
} while (0)

CASE(right_reads)
{
	READ((psread_lock(&t->lock), true), psread_unlock);
	READ((psread_lock_inatomic(&t->lock), true), psread_unlock);
	READ((psread_lock_bh(&t->lock), true), psread_unlock);
	READ((psread_lock_irq(&t->lock), true), psread_unlock);
	READ((psread_lock_any(&t->lock), true), psread_unlock_any);
	READ(psread_trylock(&t->lock), psread_unlock);
	READ(psread_trylock_any(&t->lock), psread_unlock_any);
	READ(!psread_lock_interruptible(&t->lock), psread_unlock);
	READ(!psread_lock_killable(&t->lock), psread_unlock);
}

CASE(right_writes)
{
	WRITE((pswrite_lock(&t->lock), true));
	WRITE(pswrite_trylock(&t->lock));
	WRITE(!pswrite_lock_interruptible(&t->lock));
	WRITE(!pswrite_lock_killable(&t->lock));
}

CASE(right_downgrades)
{
	pswrite_lock(&t->lock);
	READ((pswrite_downgrade(&t->lock), true), psread_unlock);
	pswrite_lock(&t->lock);
	READ((pswrite_downgrade_any(&t->lock), true), psread_unlock_any);
}

static void bump(struct table *t) __must_hold(&t->lock)
{
	t->value++;
}

CASE(right_guards)
{
	scoped_guard(psread_any, &t->lock)
		seen = t->value;
	scoped_cond_guard(pswrite_kill, return, &t->lock)
		bump(t);
	guard(pswrite)(&global);
	counter++;
}

CASE(right_assertions)
{
	lockdep_assert_held_write(&t->lock);
	lockdep_assert_held_read(&global);
	t->value = counter;
}

CASE(without_the_lock)
{
	seen = t->value;	/*~ requires holding psrwlock */
	bump(t);		/*~ requires holding psrwlock */
	psread_unlock(&global);	/*~ that was not held */
}

CASE(writes_as_a_reader)
{
	scoped_guard(psread, &t->lock)
		t->value++;	/*~ exclusively */

	pswrite_lock(&global);
	pswrite_downgrade(&global);
	counter++;		/*~ exclusively */
	pswrite_unlock(&global); /*~ using exclusive access, expected shared */
}

CASE(after_a_failed_try)
{
	if (psread_trylock(&t->lock))
		psread_unlock(&t->lock);
	else
		seen = t->value; /*~ requires holding psrwlock */
}

CASE(never_unlocks)
{
	pswrite_lock(&t->lock);
} /*~ is still held at the end of function */

CASE(right_rarer_calls)
{
	READ((psread_lock_freezable(&t->lock), true), psread_unlock);
	READ(psread_trylock_non_owner(&t->lock), psread_unlock_non_owner);
	scoped_guard(psread, &t->lock)
		cond_resched_psrwlock_read(&t->lock);
}

CASE(steps_aside_without_the_lock)
{
	cond_resched_psrwlock_write(&t->lock); /*~ requires holding psrwlock */
}

static DECLARE_PERCPU_PSRWLOCK(gate, PSRW_PRIO_P, PSR_ALL);
static int gated __guarded_by(&gate);

CASE(right_per_cpu_calls)
{
	int token = percpu_psread_lock(&gate);

	cond_resched_percpu_psrwlock_read(&gate, &token);
	seen = gated;
	percpu_psread_unlock(&gate, token);
	if (percpu_psread_trylock_any(&gate, &token))
		percpu_psread_unlock_any(&gate, token);
	if (!percpu_psread_lock_killable(&gate, &token))
		percpu_psread_unlock(&gate, token);
	if (!percpu_pswrite_lock_killable(&gate)) {
		gated++;
		percpu_pswrite_unlock(&gate);
	}
	scoped_cond_guard(percpu_psread_try, return, &gate)
		seen = gated;
	guard(percpu_pswrite)(&gate);
	gated++;
}

CASE(wrong_per_cpu_calls)
{
	seen = gated;		/*~ requires holding percpu_psrwlock */
	scoped_guard(percpu_psread, &gate)
		gated++;	/*~ exclusively */
	percpu_pswrite_lock(&gate);
} /*~ is still held at the end of function */

CASE(right_qrcu_reads)
{
	int idx = qrcu_read_lock(&domain);

	scoped_guard(qrcu, &domain)
		seen = published;
	seen = published;
	qrcu_read_unlock(&domain, idx);
}

CASE(outside_a_qrcu_read)
{
	seen = published;	/*~ requires holding qrcu_struct */
	seen = qrcu_read_lock(&domain);
} /*~ is still held at the end of function */
