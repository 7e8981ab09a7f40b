/* SPDX-License-Identifier: GPL-2.0 */
/* One table of operations per lock, so that one set of threads drives them all. */
#ifndef PSRWLOCK_TESTS_LOCK_OPS_H
#define PSRWLOCK_TESTS_LOCK_OPS_H

#include <linux/psrwlock_types.h>
#include <linux/types.h>

/**
 * enum lock_access - a way to hold a lock
 * @READ_P: as a preemptible reader, which may sleep
 * @READ_NP: as a non-preemptible reader; the row disables preemption
 * @READ_BH: as a reader that is already in a softirq, or has softirqs off
 * @READ_IRQ: as a reader that is already in a hardirq, or has interrupts off
 * @READ_ANY: as a reader in whichever context, like read_lock()
 * @WRITER: as a writer; the row raises it above every reader
 * @NR_ACCESSES: the number of the above
 *
 * The first four also name the contexts.
 */
enum lock_access {
	READ_P = PSRW_PRIO_P,
	READ_NP = PSRW_PRIO_NP,
	READ_BH = PSRW_PRIO_BH,
	READ_IRQ = PSRW_PRIO_IRQ,
	READ_ANY,
	WRITER,
	NR_ACCESSES
};

enum lock_wait {
	WAIT_BLOCK,
	WAIT_TRY,
	WAIT_INTERRUPTIBLE,
	WAIT_KILLABLE,
	NR_WAITS
};

/**
 * struct lock_access_ops - the calls for one &enum lock_access
 * @acquire: by &enum lock_wait; true if the lock was taken, NULL if not offered
 * @release: ends any of them; NULL if the lock does not offer this access
 * @downgrade: turns a write into this access; may be NULL
 */
struct lock_access_ops {
	bool (*acquire[NR_WAITS])(void *lock);
	void (*release)(void *lock);
	void (*downgrade)(void *lock);
};

/**
 * struct lock_ops - a row of the table
 * @name: what the lock parameter calls it
 * @size: bytes in one lock
 * @init: sets up @size zeroed bytes; returns 0 or an error number
 * @exit: undoes @init; may be NULL
 * @is_locked: whether anybody holds the lock; may be NULL
 * @writer_context: the highest context a writer may wait in
 * @nests: a thread may read again in a higher context
 * @sifts: the lock is a &struct psrwlock
 * @access: the calls
 */
struct lock_ops {
	const char *name;
	size_t size;
	int (*init)(void *lock);
	void (*exit)(void *lock);
	bool (*is_locked)(void *lock);
	enum lock_access writer_context;
	bool nests;
	bool sifts;
	struct lock_access_ops access[NR_ACCESSES];
};

/* Ends with NULL. */
extern const struct lock_ops *const lock_table[];

const struct lock_ops *lock_find(const struct lock_ops *const *table, const char *name);

static inline bool lock_offers(const struct lock_ops *ops, enum lock_access access)
{
	return ops->access[access].release;
}

/* For rows: these define @fn from statements about "lock", a pointer to @type. */
#define DEFINE_ACQUIRE(fn, type, ...)					\
	static bool fn(void *fn##_arg)					\
	{								\
		typeof(type) *lock = fn##_arg;				\
									\
		return ({ __VA_ARGS__; });				\
	}

#define DEFINE_RELEASE(fn, type, ...)					\
	static void fn(void *fn##_arg)					\
	{								\
		typeof(type) *lock = fn##_arg;				\
									\
		__VA_ARGS__;						\
	}

#endif
