// SPDX-License-Identifier: GPL-2.0
/*
 * The per-CPU lock, with and without preemptible readers: the one difference
 * between maps that its own code has.
 */
#include <linux/delay.h>

#include "scalable_rows.h"

/* Busy writers would keep the gate closed, and the fast path untested. */
#define WRITES_BETWEEN_RESTS	32

static int percpu_row_finish_init(struct percpu_row *lock, int err)
{
	err = err ?: tokens_init(&lock->tokens);
	if (err)
		percpu_psrwlock_destroy(&lock->full_lock);
	return err;
}

static int percpu_full_init(void *arg)
{
	struct percpu_row *lock = arg;

	return percpu_row_finish_init(lock, percpu_psrwlock_init(&lock->full_lock));
}

static int percpu_no_p_init(void *arg)
{
	struct percpu_row *lock = arg;

	return percpu_row_finish_init(lock, percpu_psrwlock_init(&lock->no_p_lock));
}

DEFINE_RELEASE(percpu_row_exit, struct percpu_row,
	       percpu_psrwlock_destroy(&lock->full_lock); tokens_exit(&lock->tokens))

static bool percpu_row_is_locked(void *arg)
{
	struct percpu_row *row = arg;

	return per_cpu_readers(&row->full_lock.percpu) ||
	       atomic_read(&row->full_lock.percpu.shared.state.uc) ||
	       percpu_psrwlock_is_contended(&row->full_lock);
}

/* If the gate never opens again, this shows as a stalled writer. */
static void percpu_row_rest(struct percpu_row *lock)
{
	while (READ_ONCE(lock->resting)) {
		bool open = gate_is_open(&lock->full_lock.percpu);

		usleep_range(1000, 2000);
		if (open)
			WRITE_ONCE(lock->resting, false);
	}
}

static void percpu_row_count_write(struct percpu_row *lock)
{
	if (++lock->writes % WRITES_BETWEEN_RESTS == 0)
		WRITE_ONCE(lock->resting, true);
}

/* The row disables preemption for a READ_NP reader. */
static __always_inline void percpu_row_raise(enum lock_access access)
{
	if (access == READ_NP)
		preempt_disable();
}

static __always_inline void percpu_row_lower(enum lock_access access)
{
	if (access == READ_NP)
		preempt_enable();
}

/* The statements set "token", and end in whether they took the lock. */
#define PERCPU_READ(fn, access, ...)					\
	DEFINE_ACQUIRE(fn, struct percpu_row,				\
		int token;						\
		bool got;						\
									\
		percpu_row_raise(access);				\
		got = ({ __VA_ARGS__; });				\
		if (got)						\
			token_put(&lock->tokens, access, token);	\
		else							\
			percpu_row_lower(access);			\
		got)

#define PERCPU_READER(map, access, suffix, unlock)			\
	PERCPU_READ(map##_read##suffix, access,				\
		    token = percpu_psread_lock##suffix(&lock->map##_lock); true) \
	PERCPU_READ(map##_try##suffix, access,				\
		    percpu_psread_trylock##suffix(&lock->map##_lock, &token))	\
	DEFINE_RELEASE(map##_unlock##suffix, struct percpu_row,		\
		       unlock(&lock->map##_lock, token_take(&lock->tokens, access)); \
		       percpu_row_lower(access))

#define PERCPU_CALLS(map)						\
	PERCPU_READER(map, READ_NP, _inatomic, percpu_psread_unlock)	\
	PERCPU_READER(map, READ_BH, _bh, percpu_psread_unlock)		\
	PERCPU_READER(map, READ_IRQ, _irq, percpu_psread_unlock)	\
	PERCPU_READER(map, READ_ANY, _any, percpu_psread_unlock_any)	\
	DEFINE_ACQUIRE(map##_write, struct percpu_row,			\
		       percpu_row_rest(lock);				\
		       percpu_pswrite_lock(&lock->map##_lock); true) \
	DEFINE_ACQUIRE(map##_write_interruptible, struct percpu_row,	\
		       percpu_row_rest(lock);				\
		       !percpu_pswrite_lock_interruptible(&lock->map##_lock)) \
	DEFINE_ACQUIRE(map##_write_killable, struct percpu_row,		\
		       percpu_row_rest(lock);				\
		       !percpu_pswrite_lock_killable(&lock->map##_lock)) \
	DEFINE_RELEASE(map##_write_unlock, struct percpu_row,		\
		       percpu_row_count_write(lock); percpu_pswrite_unlock(&lock->map##_lock))

#define PERCPU_ACCESS(map, suffix) \
	{ { map##_read##suffix, map##_try##suffix }, map##_unlock##suffix }

#define PERCPU_ROW(map, label)						\
	.name = label,							\
	.size = sizeof(struct percpu_row),				\
	.init = percpu_##map##_init,					\
	.exit = percpu_row_exit,					\
	.is_locked = percpu_row_is_locked,				\
	.writer_context = READ_P,					\
	.access[READ_NP] = PERCPU_ACCESS(map, _inatomic),		\
	.access[READ_BH] = PERCPU_ACCESS(map, _bh),			\
	.access[READ_IRQ] = PERCPU_ACCESS(map, _irq),			\
	.access[READ_ANY] = PERCPU_ACCESS(map, _any),			\
	.access[WRITER] = {						\
		{ map##_write, NULL, map##_write_interruptible, map##_write_killable }, \
		map##_write_unlock					\
	}

PERCPU_CALLS(full)
PERCPU_CALLS(no_p)
PERCPU_READ(full_read, READ_P, token = percpu_psread_lock(&lock->full_lock); true)
PERCPU_READ(full_try, READ_P, percpu_psread_trylock(&lock->full_lock, &token))
PERCPU_READ(full_interruptible, READ_P,
	    !percpu_psread_lock_interruptible(&lock->full_lock, &token))
PERCPU_READ(full_killable, READ_P, !percpu_psread_lock_killable(&lock->full_lock, &token))
DEFINE_RELEASE(full_unlock, struct percpu_row,
	       percpu_psread_unlock(&lock->full_lock, token_take(&lock->tokens, READ_P)))

const struct lock_ops percpu_row = {
	PERCPU_ROW(full, "percpu"),
	.access[READ_P] = {
		{ full_read, full_try, full_interruptible, full_killable },
		full_unlock
	},
};

const struct lock_ops percpu_atomic_row = { PERCPU_ROW(no_p, "percpu-atomic") };
