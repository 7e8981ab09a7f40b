// SPDX-License-Identifier: GPL-2.0
/* The locks under test, their rivals, and two broken ones that show that the tests can fail. */
#include <linux/delay.h>
#include <linux/jiffies.h>
#include <linux/spinlock.h>
#include <linux/string.h>

#include "psrwlock_row.h"
#include "rivals.h"

PSRWLOCK_ROW(psrwlock_row, "psrwlock", PSRW_PRIO_P, PSR_ALL)
PSRWLOCK_ROW(tasklist_row, "tasklist-map", PSRW_PRIO_NP, PSR_NPTHREAD | PSR_BH | PSR_IRQ)

struct peer_rwlock {
	rwlock_t rwlock;
	unsigned long flags;		/* the writer's */
	unsigned long last_read;	/* in jiffies; broken-starvation only */
};

static int peer_init(void *arg)
{
	static struct lock_class_key key;
	struct peer_rwlock *lock = arg;

	rwlock_init(&lock->rwlock);
	/* We read in real hardirqs, which lockdep would refuse for PREEMPT_RT's sake. */
	if (!IS_ENABLED(CONFIG_PREEMPT_RT))
		lockdep_init_map_wait(&lock->rwlock.dep_map, "peer_rwlock", &key, 0, LD_WAIT_SPIN);
	lock->last_read = jiffies;
	return 0;
}

static bool peer_write_block(void *arg)
{
	struct peer_rwlock *lock = arg;
	unsigned long flags;

	write_lock_irqsave(&lock->rwlock, flags);
	lock->flags = flags;
	return true;
}

static bool peer_write_try(void *arg)
{
	struct peer_rwlock *lock = arg;
	unsigned long flags;

	if (!write_trylock_irqsave(&lock->rwlock, flags))
		return false;
	lock->flags = flags;
	return true;
}

DEFINE_RELEASE(peer_write_release, struct peer_rwlock,
	       write_unlock_irqrestore(&lock->rwlock, lock->flags))
DEFINE_ACQUIRE(peer_read_block, struct peer_rwlock, read_lock(&lock->rwlock); true)
DEFINE_ACQUIRE(peer_read_try, struct peer_rwlock, read_trylock(&lock->rwlock))
DEFINE_RELEASE(peer_read_release, struct peer_rwlock, read_unlock(&lock->rwlock))

/* rwlock_t has the same calls in every context, and no preemptible reader. */
#define PEER_ROW(label, write, read, try, unlock) {			\
	.name = label,							\
	.size = sizeof(struct peer_rwlock),				\
	.init = peer_init,						\
	.writer_context = READ_P,					\
	.access[READ_NP ... READ_ANY] = { { read, try }, unlock },	\
	.access[WRITER] = { { write, peer_write_try }, peer_write_release }, \
}

static const struct lock_ops rwlock_row =
	PEER_ROW("rwlock", peer_write_block, peer_read_block, peer_read_try, peer_read_release);

#ifdef CONFIG_QUEUED_RWLOCKS
static int rival_setup(void *lock)
{
	return 0;
}

#define RIVAL_ROW(id, label)							\
	DEFINE_ACQUIRE(id##_read, struct id##_rwlock, id##_read_lock(lock); true) \
	DEFINE_ACQUIRE(id##_read_try, struct id##_rwlock, id##_read_trylock(lock)) \
	DEFINE_RELEASE(id##_read_end, struct id##_rwlock, id##_read_unlock(lock)) \
	DEFINE_ACQUIRE(id##_write, struct id##_rwlock, id##_write_lock(lock); true) \
	DEFINE_ACQUIRE(id##_write_try, struct id##_rwlock, id##_write_trylock(lock)) \
	DEFINE_RELEASE(id##_write_end, struct id##_rwlock, id##_write_unlock(lock)) \
	static const struct lock_ops id##_row = {				\
		.name = label,							\
		.size = sizeof(struct id##_rwlock),				\
		.init = rival_setup,						\
		.writer_context = READ_P,					\
		.access[READ_NP ... READ_ANY] = { { id##_read, id##_read_try }, id##_read_end }, \
		.access[WRITER] = { { id##_write, id##_write_try }, id##_write_end }, \
	}

RIVAL_ROW(irqs_on, "irqs_on_rwlock");
RIVAL_ROW(chained, "chained_rwlock");
#endif

/* Readers walk straight in. */
static bool careless_read(void *lock)
{
	return true;
}

static void careless_release(void *lock)
{
}

static const struct lock_ops broken_exclusion_row =
	PEER_ROW("broken-exclusion", peer_write_block, careless_read, careless_read,
		 careless_release);

/* A writer stands back until no reader has come for a second. */
static bool timid_write(void *arg)
{
	struct peer_rwlock *lock = arg;

	while (time_before(jiffies, READ_ONCE(lock->last_read) + HZ))
		msleep(20);
	return peer_write_block(lock);
}

DEFINE_ACQUIRE(pushy_read, struct peer_rwlock,
	       WRITE_ONCE(lock->last_read, jiffies); peer_read_block(lock))

static const struct lock_ops broken_starvation_row =
	PEER_ROW("broken-starvation", timid_write, pushy_read, peer_read_try, peer_read_release);

const struct lock_ops *const lock_table[] = {
	&psrwlock_row,
	&rwlock_row,
	&tasklist_row,
#ifdef CONFIG_QUEUED_RWLOCKS
	&irqs_on_row,
	&chained_row,
#endif
	&broken_exclusion_row,
	&broken_starvation_row,
	NULL
};

/* The row of @table called @name, or NULL. */
const struct lock_ops *lock_find(const struct lock_ops *const *table, const char *name)
{
	while (*table && strcmp((*table)->name, name))
		table++;
	return *table;
}
