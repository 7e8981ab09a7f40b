// SPDX-License-Identifier: GPL-2.0
/*
 * QRCU as a row. It excludes nobody, so a psrwlock guards the words. Every read
 * of that lock is also inside a QRCU section, and every write begins with a
 * grace period. A reader warns if one began and ended within its section.
 */
#include <linux/qrcu.h>

#include "psrwlock_row.h"
#include "scalable_rows.h"

PSRWLOCK_ROW(qrcu_inner, "qrcu's lock", PSRW_PRIO_P, PSR_ALL)

struct qrcu_row {
	qrcu_inner_t inner;
	struct qrcu_struct qrcu;
	struct tokens tokens;
	atomic_t begun;		/* grace periods are numbered by this */
	int ended;		/* the number of one that has ended */
};

/* A token is the index, and above it this much of the grace periods begun. */
#define QRCU_ROW_BITS	30

static int qrcu_row_init(void *arg)
{
	struct qrcu_row *lock = arg;

	init_qrcu_struct(&lock->qrcu);
	return qrcu_inner.init(&lock->inner) ?: tokens_init(&lock->tokens);
}

DEFINE_RELEASE(qrcu_row_exit, struct qrcu_row, tokens_exit(&lock->tokens))
DEFINE_ACQUIRE(qrcu_row_is_locked, struct qrcu_row,
	       atomic_read(&lock->qrcu.state.counters[0]) ||
	       atomic_read(&lock->qrcu.state.counters[1]) || qrcu_inner_is_locked(&lock->inner))

static bool qrcu_row_read(struct qrcu_row *lock, enum lock_access access, enum lock_wait wait)
{
	bool (*acquire)(void *lock) = qrcu_inner.access[access].acquire[wait];
	int idx = qrcu_read_lock(&lock->qrcu);
	unsigned long begun = atomic_read(&lock->begun) & GENMASK(QRCU_ROW_BITS - 1, 0);

	if (!acquire(&lock->inner)) {
		qrcu_read_unlock(&lock->qrcu, idx);
		return false;
	}
	token_put(&lock->tokens, access, begun << 1 | idx);
	return true;
}

static void qrcu_row_unlock(struct qrcu_row *lock, enum lock_access access)
{
	unsigned long token = token_take(&lock->tokens, access);

	qrcu_inner.access[access].release(&lock->inner);
	WARN_ONCE(sign_extend32(READ_ONCE(lock->ended) - (token >> 1), QRCU_ROW_BITS - 1) > 0,
		  "qrcu: a grace period did not wait for a reader\n");
	qrcu_read_unlock(&lock->qrcu, token & 1);
}

static bool qrcu_row_write(void *arg)
{
	struct qrcu_row *lock = arg;
	int number = atomic_inc_return_relaxed(&lock->begun);

	synchronize_qrcu(&lock->qrcu);
	WRITE_ONCE(lock->ended, number);
	return qrcu_inner_write(&lock->inner);
}

DEFINE_RELEASE(qrcu_row_write_unlock, struct qrcu_row, qrcu_inner_write_unlock(&lock->inner))

#define QRCU_READER(access)						\
	DEFINE_ACQUIRE(qrcu_block_##access, struct qrcu_row,		\
		       qrcu_row_read(lock, access, WAIT_BLOCK))		\
	DEFINE_ACQUIRE(qrcu_try_##access, struct qrcu_row, qrcu_row_read(lock, access, WAIT_TRY)) \
	DEFINE_RELEASE(qrcu_unlock_##access, struct qrcu_row, qrcu_row_unlock(lock, access))

#define QRCU_ACCESS(access) \
	{ { qrcu_block_##access, qrcu_try_##access }, qrcu_unlock_##access }

QRCU_READER(READ_P)
QRCU_READER(READ_NP)
QRCU_READER(READ_BH)
QRCU_READER(READ_IRQ)

const struct lock_ops qrcu_row = {
	.name = "qrcu",
	.size = sizeof(struct qrcu_row),
	.init = qrcu_row_init,
	.exit = qrcu_row_exit,
	.is_locked = qrcu_row_is_locked,
	.writer_context = READ_P,
	.access[READ_P] = QRCU_ACCESS(READ_P),
	.access[READ_NP] = QRCU_ACCESS(READ_NP),
	.access[READ_BH] = QRCU_ACCESS(READ_BH),
	.access[READ_IRQ] = QRCU_ACCESS(READ_IRQ),
	.access[WRITER] = { { qrcu_row_write }, qrcu_row_write_unlock },
};
