/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Two small changes to rwlock_t that also keep interrupts on behind a slow reader,
 * for the benchmarks to compare with. Both are inline, as psrwlock's fast paths
 * are, and unknown to lockdep. Both need CONFIG_QUEUED_RWLOCKS.
 */
#ifndef PSRWLOCK_TESTS_RIVALS_H
#define PSRWLOCK_TESTS_RIVALS_H

#include <linux/irqflags.h>
#include <linux/preempt.h>
#include <linux/spinlock.h>
#include <linux/string.h>

#ifdef CONFIG_QUEUED_RWLOCKS

/* A qrwlock whose writer takes interrupts while it waits. All zeroes is unlocked. */
struct irqs_on_rwlock {
	arch_rwlock_t raw;
	unsigned long flags;	/* the writer's */
};

/*
 * Two qrwlocks: threads read the outer, and interrupts the inner. A writer takes
 * the outer, masks interrupts, and takes the inner. All zeroes is unlocked.
 */
struct chained_rwlock {
	arch_rwlock_t outer, inner;
	unsigned long flags;	/* the writer's */
};

/* Defines the read calls of a struct @id_rwlock, whose readers take the qrwlock @raw. */
#define DEFINE_RIVAL_READS(id, raw)						\
	static __always_inline void id##_read_lock(struct id##_rwlock *lock)	\
	{									\
		preempt_disable();						\
		arch_read_lock(raw);						\
	}									\
	static __always_inline void id##_read_unlock(struct id##_rwlock *lock)	\
	{									\
		arch_read_unlock(raw);						\
		preempt_enable();						\
	}									\
	static inline bool id##_read_trylock(struct id##_rwlock *lock)		\
	{									\
		bool locked;							\
										\
		preempt_disable();						\
		locked = arch_read_trylock(raw);				\
		if (!locked)							\
			preempt_enable();					\
		return locked;							\
	}

DEFINE_RIVAL_READS(irqs_on, &lock->raw)
DEFINE_RIVAL_READS(chained, in_interrupt() ? &lock->inner : &lock->outer)

/* Takes a lock whose word is @free and masks interrupts, or does neither. */
static __always_inline bool irqs_on_seize(struct irqs_on_rwlock *lock, int free)
{
	unsigned long flags;

	local_irq_save(flags);
	/* Pairs with the release in arch_read_unlock() or arch_write_unlock(). */
	if (likely(atomic_try_cmpxchg_acquire(&lock->raw.cnts, &free, _QW_LOCKED))) {
		lock->flags = flags;
		return true;
	}
	local_irq_restore(flags);
	return false;
}

/* A reader that interrupts this neither queues nor heeds _QW_WAITING, so it gets through. */
static noinline __maybe_unused void irqs_on_write_wait(struct irqs_on_rwlock *lock)
{
	atomic_t *word = &lock->raw.cnts;

	arch_spin_lock(&lock->raw.wait_lock);
	if (atomic_read(word) || !irqs_on_seize(lock, 0)) {
		atomic_or(_QW_WAITING, word);
		do {
			atomic_cond_read_relaxed(word, VAL == _QW_WAITING);
		} while (!irqs_on_seize(lock, _QW_WAITING));
	}
	arch_spin_unlock(&lock->raw.wait_lock);
}

static __always_inline void irqs_on_write_lock(struct irqs_on_rwlock *lock)
{
	preempt_disable();
	if (!irqs_on_seize(lock, 0))
		irqs_on_write_wait(lock);
}

static inline bool irqs_on_write_trylock(struct irqs_on_rwlock *lock)
{
	preempt_disable();
	if (irqs_on_seize(lock, 0))
		return true;
	preempt_enable();
	return false;
}

static __always_inline void irqs_on_write_unlock(struct irqs_on_rwlock *lock)
{
	unsigned long flags = lock->flags;

	arch_write_unlock(&lock->raw);
	local_irq_restore(flags);
	preempt_enable();
}

static __always_inline void chained_write_lock(struct chained_rwlock *lock)
{
	preempt_disable();
	arch_write_lock(&lock->outer);
	local_irq_save(lock->flags);
	arch_write_lock(&lock->inner);
}

static inline bool chained_write_trylock(struct chained_rwlock *lock)
{
	preempt_disable();
	if (arch_write_trylock(&lock->outer)) {
		local_irq_save(lock->flags);
		if (arch_write_trylock(&lock->inner))
			return true;
		local_irq_restore(lock->flags);
		arch_write_unlock(&lock->outer);
	}
	preempt_enable();
	return false;
}

static __always_inline void chained_write_unlock(struct chained_rwlock *lock)
{
	unsigned long flags = lock->flags;

	arch_write_unlock(&lock->inner);
	arch_write_unlock(&lock->outer);
	local_irq_restore(flags);
	preempt_enable();
}

#define rival_init(lock)	memset(lock, 0, sizeof(*(lock)))

#endif /* CONFIG_QUEUED_RWLOCKS */

#endif
