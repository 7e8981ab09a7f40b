// SPDX-License-Identifier: GPL-2.0
/* The locks that the benchmark compares. */
#include <linux/percpu-rwsem.h>
#include <linux/percpu_psrwlock.h>
#include <linux/psrwlock.h>
#include <linux/qrcu.h>
#include <linux/rwsem.h>
#include <linux/spinlock.h>
#include <linux/srcu.h>
#include <linux/timekeeping.h>

#include "../lib/locks/rivals.h"
#include "bench.h"

struct bench_data bench_data;
bool bench_time_is_up __read_mostly;

static __always_inline u32 random_below(struct worker *worker, u32 limit)
{
	/* A linear congruential step; its high bits are good enough. */
	worker->random = worker->random * 1664525 + 1013904223;
	return ((u64)worker->random * limit) >> 32;
}

static __always_inline bool next_is_write(struct worker *worker)
{
	return random_below(worker, 100) < worker->load.write_percent;
}

static __always_inline void pause_at_random(struct worker *worker)
{
	if (worker->load.pause_loops)
		bench_hold(random_below(worker, worker->load.pause_loops + 1));
}

static __always_inline void read_section(struct worker *worker)
{
	READ_ONCE(bench_data.value);
	if (worker->load.count_phases && !READ_ONCE(bench_data.was_read))
		WRITE_ONCE(bench_data.was_read, true);
	worker->reads++;
	bench_hold(worker->load.hold_loops);
}

static __always_inline void write_section(struct worker *worker)
{
	bench_data.value++;
	if (worker->load.count_phases) {
		bench_data.phases += bench_data.was_read;
		bench_data.was_read = false;
	}
	bench_hold(worker->load.hold_loops);
}

/* Aligned, so that no row gains from where the linker happened to put it. */
#define PAIRS(fn, ...)							\
	static __aligned(64) void fn(unsigned int n)			\
	{								\
		while (n--) {						\
			__VA_ARGS__;					\
		}							\
	}

/* A row for a lock whose five calls take the same argument. */
#define LOCK_ROW(id, arg, init, rlock, runlock, wlock, wunlock)		\
	static void id##_reset(void)					\
	{								\
		init(arg);						\
	}								\
	PAIRS(id##_reads, rlock(arg); runlock(arg))			\
	PAIRS(id##_writes, wlock(arg); wunlock(arg))			\
	static unsigned int id##_mixed(struct worker *worker, unsigned int n)	\
	{								\
		unsigned int i;						\
									\
		for (i = 0; i < n && !READ_ONCE(bench_time_is_up); i++) {	\
			if (next_is_write(worker)) {			\
				wlock(arg);				\
				write_section(worker);			\
				wunlock(arg);				\
			} else {					\
				rlock(arg);				\
				read_section(worker);			\
				runlock(arg);				\
			}						\
			pause_at_random(worker);			\
		}							\
		return i;						\
	}								\
	static const struct row id##_row = { #id, id##_reads, id##_writes, id##_mixed, id##_reset }

/* The loop alone. */
PAIRS(empty_pairs, barrier())
static const struct row empty_row = { "empty", empty_pairs, empty_pairs };

/* One reading of the clocksource. */
PAIRS(clock_pairs, ktime_get_mono_fast_ns())
static const struct row clock_row = { "clock", clock_pairs };

/*
 * The locks of one shared word take turns in one cache line, because how long a
 * line takes to move between CPUs depends on its address.
 */
static union {
	atomic_t word;
	rwlock_t rwlock;
	struct rw_semaphore rwsem;
	/* No sleepers and no interrupts, as with write_lock(). */
	DECLARE_PSRWLOCK(np, PSRW_PRIO_NP, PSR_NPTHREAD);
	/* tasklist_lock's map, as with write_lock_irq(). It has the dearest fast paths. */
	DECLARE_PSRWLOCK(irq, PSRW_PRIO_NP, PSR_NPTHREAD | PSR_BH | PSR_IRQ);
	/* Preemptible throughout, as with rwsem. */
	DECLARE_PSRWLOCK(p, PSRW_PRIO_P, PSR_PTHREAD);
	/* Writers that sleep, and readers of every context. */
	DECLARE_PSRWLOCK(full, PSRW_PRIO_P, PSR_ALL);
#ifdef CONFIG_QUEUED_RWLOCKS
	struct irqs_on_rwlock irqs_on;
	struct chained_rwlock chained;
#endif
} line ____cacheline_aligned;

/* The least that any reader of one shared word can do in place of read_lock(). */
PAIRS(bare_pairs, {
	preempt_disable();
	atomic_fetch_add_acquire(1, &line.word);
	atomic_fetch_sub_release(1, &line.word);
	preempt_enable();
})
static const struct row bare_row = { "bare_atomics", bare_pairs };

LOCK_ROW(rwlock, &line.rwlock, rwlock_init, read_lock, read_unlock, write_lock, write_unlock);
LOCK_ROW(rwlock_irq, &line.rwlock, rwlock_init,
	 read_lock, read_unlock, write_lock_irq, write_unlock_irq);
LOCK_ROW(rwsem, &line.rwsem, init_rwsem, down_read, up_read, down_write, up_write);
LOCK_ROW(psrwlock_np, &line.np, psrwlock_init,
	 psread_lock_any, psread_unlock_any, pswrite_lock, pswrite_unlock);
LOCK_ROW(psrwlock_irq, &line.irq, psrwlock_init,
	 psread_lock_any, psread_unlock_any, pswrite_lock, pswrite_unlock);
LOCK_ROW(psrwlock_p, &line.p, psrwlock_init,
	 psread_lock, psread_unlock, pswrite_lock, pswrite_unlock);
LOCK_ROW(psrwlock_full, &line.full, psrwlock_init,
	 psread_lock_any, psread_unlock_any, pswrite_lock, pswrite_unlock);

#ifdef CONFIG_QUEUED_RWLOCKS
LOCK_ROW(irqs_on_rwlock, &line.irqs_on, rival_init,
	 irqs_on_read_lock, irqs_on_read_unlock, irqs_on_write_lock, irqs_on_write_unlock);
LOCK_ROW(chained_rwlock, &line.chained, rival_init,
	 chained_read_lock, chained_read_unlock, chained_write_lock, chained_write_unlock);
#endif

static const struct row guard_row = { "psrwlock_rust", bench_guard_read_pairs };

static struct percpu_rw_semaphore plain_percpu_rwsem ____cacheline_aligned;
PAIRS(percpu_rwsem_reads, {
	percpu_down_read(&plain_percpu_rwsem);
	percpu_up_read(&plain_percpu_rwsem);
})
PAIRS(percpu_rwsem_writes, {
	percpu_down_write(&plain_percpu_rwsem);
	percpu_up_write(&plain_percpu_rwsem);
})
static const struct row percpu_rwsem_row = {
	"percpu_rwsem", percpu_rwsem_reads, percpu_rwsem_writes
};

/* The map of percpu_rw_semaphore, and interrupts as well, which cost a reader nothing. */
static percpu_psrwlock_t(PSRW_PRIO_P, PSR_ALL) percpu_lock ____cacheline_aligned;
PAIRS(percpu_reads, {
	int token = percpu_psread_lock(&percpu_lock);

	percpu_psread_unlock(&percpu_lock, token);
})
PAIRS(percpu_writes, percpu_pswrite_lock(&percpu_lock); percpu_pswrite_unlock(&percpu_lock))
static const struct row percpu_row = { "percpu_psrwlock", percpu_reads, percpu_writes };

static struct qrcu_struct plain_qrcu ____cacheline_aligned = __QRCU_INITIALIZER(plain_qrcu);
PAIRS(qrcu_reads, qrcu_read_unlock(&plain_qrcu, qrcu_read_lock(&plain_qrcu)))
PAIRS(qrcu_writes, synchronize_qrcu(&plain_qrcu))
static const struct row qrcu_row = { "qrcu", qrcu_reads, qrcu_writes };

DEFINE_STATIC_SRCU(plain_srcu);
PAIRS(srcu_reads, srcu_read_unlock(&plain_srcu, srcu_read_lock(&plain_srcu)))
PAIRS(srcu_writes, synchronize_srcu_expedited(&plain_srcu))
static const struct row srcu_row = { "srcu", srcu_reads, srcu_writes };

const struct row *const bench_rows[] = {
	&empty_row, &clock_row, &bare_row, &rwlock_row, &rwlock_irq_row, &rwsem_row,
	&psrwlock_np_row, &psrwlock_irq_row, &psrwlock_p_row, &psrwlock_full_row, &guard_row,
	&percpu_rwsem_row, &percpu_row, &qrcu_row, &srcu_row,
#ifdef CONFIG_QUEUED_RWLOCKS
	&irqs_on_rwlock_row, &chained_rwlock_row,
#endif
	NULL
};

int bench_rows_init(void)
{
	int err = percpu_init_rwsem(&plain_percpu_rwsem);

	err = err ?: percpu_psrwlock_init(&percpu_lock);
	return err ?: bench_guard_init();
}

/* Also after a bench_rows_init() that failed. */
void bench_rows_exit(void)
{
	bench_guard_exit();
	percpu_psrwlock_destroy(&percpu_lock);
	percpu_free_rwsem(&plain_percpu_rwsem);
}
