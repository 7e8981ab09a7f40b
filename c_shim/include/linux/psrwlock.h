/* SPDX-License-Identifier: GPL-2.0 */
/*
 * psrwlock: a priority-sifting reader-writer lock, after the 2008 design by
 * Mathieu Desnoyers.
 *
 * A writer shuts out one reader context at a time, lowest first, and masks a
 * context only once the readers below it have left. Every call takes a pointer
 * to a psrwlock_t(), whose type carries the context map.
 *
 * On PREEMPT_RT nothing is masked, and "off" means what it does inside a
 * spinlock_t section there. Documentation/kernels.rst lists the differences.
 */
#ifndef _LINUX_PSRWLOCK_H
#define _LINUX_PSRWLOCK_H

#include <linux/bug.h>
#include <linux/lockdep.h>
#include <linux/psrwlock_types.h>
#include <linux/psrwlock/context.h>
#include <linux/psrwlock/fast.h>
#include <linux/psrwlock/guards.h>
#include <linux/psrwlock/resched.h>

/* A cast, since context analysis would take &lock->base for another lock. */
#define __psrw_base(lock)	((typeof(&(lock)->base))(lock))

/* The lock and its map as two arguments, if @cond allows the call. */
#define __psrw_if(lock, cond, why)					\
	__psrw_base(lock), __psrw_map(lock) + 0 * sizeof(struct {	\
		static_assert(cond, "psrwlock: call outside the map: " why); \
		char nonempty;						\
	})

#define __psrw_args(lock)	__psrw_base(lock), __psrw_map(lock)

#define __psrw_reader(lock, flag) \
	__psrw_if(lock, __psrw_map(lock) & (flag), #flag " is not among the reader contexts")

#define __psrw_sleeping_writer(lock)					\
	__psrw_if(lock, __psrw_wctx(__psrw_map(lock)) == PSRW_PRIO_P,	\
		  "a signal can end only the wait of a PSRW_PRIO_P writer")

/* PSRW_WAIT_INTERRUPTIBLE, if this kernel has it for the writers of @map. */
#define __pswrite_interruptible(map)					\
	(PSRW_WAIT_INTERRUPTIBLE + 0 * sizeof(struct {			\
		static_assert(!IS_ENABLED(CONFIG_PREEMPT_RT) || !((map) & PSR_PTHREAD), \
			      "psrwlock: on PREEMPT_RT a map with PSR_PTHREAD is a rw_semaphore, " \
			      "which has no interruptible writer: use the killable one"); \
		char nonempty;						\
	}))

static __always_inline __must_check int __psrw_must_check(int err)
{
	return err;
}

#ifdef CONFIG_DEBUG_LOCK_ALLOC
#define __psrwlock_set_class(lock, name, key) do {			\
	static const char *const __names[] = { __PSRW_NAMES(name) };	\
									\
	__psrw_dep_init(lock, __names, key);				\
} while (0)
#else
#define __psrwlock_set_class(lock, name, key)	((void)(lock), (void)(key))
#endif

/**
 * psrwlock_init - initialise a lock at run time
 * @lock: the lock
 *
 * The locks that one call site initialises share a lockdep class.
 */
#define psrwlock_init(lock) do {					\
	static struct psrwlock_class_key __key;				\
	struct psrwlock *__lock = &(lock)->base;			\
									\
	__psrwlock_init(__lock);					\
	__psrwlock_set_class(__lock, #lock, &__key);			\
} while (0)

/**
 * psrwlock_set_class - move a lock to another lockdep class
 * @lock: an idle lock
 * @key: a &struct psrwlock_class_key in static storage, or a registered one
 *
 * Use this in place of lockdep_set_class(), which does not reach the stages.
 */
#define psrwlock_set_class(lock, key) \
	__psrwlock_set_class(&(lock)->base, #key, key)

/**
 * psrwlock_register_key - lockdep_register_key() for the class of psrwlocks
 * @key: a &struct psrwlock_class_key that is not in static storage
 */
#define psrwlock_register_key(key)	__psrw_dep_register_key(key)

/**
 * psrwlock_unregister_key - undo psrwlock_register_key(), before @key is freed
 * @key: a key whose locks will not be used again
 *
 * Context: May sleep.
 */
#define psrwlock_unregister_key(key)	__psrw_dep_unregister_key(key)

/**
 * psrwlock_set_subclass - move a lock to a lockdep subclass
 * @lock: an idle lock
 * @subclass: the subclass, below %MAX_LOCKDEP_SUBCLASSES
 *
 * Use this in place of lockdep_set_subclass(), which does not reach the stages.
 */
#define psrwlock_set_subclass(lock, subclass) \
	__psrw_dep_set_subclass(&(lock)->base, subclass)

/**
 * psread_lock - read from a preemptible thread
 * @lock: a lock with %PSR_PTHREAD in its map
 *
 * Context: May sleep, and so may the caller while it holds the lock.
 */
#define psread_lock(lock)	psread_lock_nested(lock, 0)

/**
 * psread_lock_nested - psread_lock() in a lockdep subclass
 * @lock: a lock with %PSR_PTHREAD in its map
 * @subclass: tells this lock from held ones of the same class
 */
#define psread_lock_nested(lock, subclass) \
	__psread_enter(__psrw_reader(lock, PSR_PTHREAD), PSRW_PRIO_P, subclass)

/**
 * psread_lock_interruptible - psread_lock(), unless a signal comes first
 * @lock: a lock with %PSR_PTHREAD in its map
 *
 * Return: 0 with the lock held, or -EINTR.
 */
#define psread_lock_interruptible(lock) \
	__psread_enter_or_fail(__psrw_reader(lock, PSR_PTHREAD), PSRW_WAIT_INTERRUPTIBLE, 0)

/**
 * psread_lock_killable - psread_lock(), unless a fatal signal comes first
 * @lock: a lock with %PSR_PTHREAD in its map
 *
 * Return: 0 with the lock held, or -EINTR.
 */
#define psread_lock_killable(lock)	psread_lock_killable_nested(lock, 0)

/**
 * psread_lock_killable_nested - psread_lock_killable() in a lockdep subclass
 * @lock: a lock with %PSR_PTHREAD in its map
 * @subclass: tells this lock from held ones of the same class
 *
 * Return: 0 with the lock held, or -EINTR.
 */
#define psread_lock_killable_nested(lock, subclass) \
	__psread_enter_or_fail(__psrw_reader(lock, PSR_PTHREAD), PSRW_WAIT_KILLABLE, subclass)

/**
 * psread_lock_freezable - psread_lock(), by a task that may be frozen while it waits
 * @lock: a lock with %PSR_PTHREAD in its map
 *
 * Context: May sleep. The caller must hold no other lock.
 */
#define psread_lock_freezable(lock) \
	__psread_enter_freezable(__psrw_reader(lock, PSR_PTHREAD))

/**
 * psread_trylock - psread_lock(), unless it would wait
 * @lock: a lock with %PSR_PTHREAD in its map
 *
 * Return: true with the lock held, or false.
 */
#define psread_trylock(lock) \
	__psread_try(__psrw_reader(lock, PSR_PTHREAD), PSRW_PRIO_P)

/**
 * psread_lock_non_owner - psread_lock(), for a section that somebody else will end
 * @lock: a lock with %PSR_PTHREAD in its map
 *
 * Lockdep checks the wait, but then forgets that the lock is held.
 */
#define psread_lock_non_owner(lock) \
	__psread_enter_non_owner(__psrw_reader(lock, PSR_PTHREAD))

/**
 * psread_trylock_non_owner - psread_lock_non_owner(), unless it would wait
 * @lock: a lock with %PSR_PTHREAD in its map
 *
 * Context: Any but NMI.
 * Return: true with the lock held, or false.
 */
#define psread_trylock_non_owner(lock) \
	__psread_try_non_owner(__psrw_reader(lock, PSR_PTHREAD))

/**
 * psread_unlock_non_owner - end a read section that any task or handler has begun
 * @lock: a lock that was taken with one of the _non_owner calls
 *
 * Context: Any but NMI. On PREEMPT_RT interrupts must be on, as for up_read().
 */
#define psread_unlock_non_owner(lock) \
	__psread_leave_non_owner(__psrw_reader(lock, PSR_PTHREAD))

/**
 * psread_lock_inatomic - read with preemption already off
 * @lock: a lock with %PSR_NPTHREAD in its map
 *
 * Context: Preemption must be off from before this call until after
 * psread_unlock(). The call itself disables nothing.
 */
#define psread_lock_inatomic(lock)	psread_lock_inatomic_nested(lock, 0)

/**
 * psread_lock_inatomic_nested - psread_lock_inatomic() in a lockdep subclass
 * @lock: a lock with %PSR_NPTHREAD in its map
 * @subclass: tells this lock from held ones of the same class
 */
#define psread_lock_inatomic_nested(lock, subclass) \
	__psread_enter(__psrw_reader(lock, PSR_NPTHREAD), PSRW_PRIO_NP, subclass)

/**
 * psread_trylock_inatomic - psread_lock_inatomic(), unless it would wait
 * @lock: a lock with %PSR_NPTHREAD in its map
 *
 * Return: true with the lock held, or false.
 */
#define psread_trylock_inatomic(lock) \
	__psread_try(__psrw_reader(lock, PSR_NPTHREAD), PSRW_PRIO_NP)

/**
 * psread_lock_bh - read in a softirq, or with softirqs already off
 * @lock: a lock with %PSR_BH in its map
 *
 * Context: Softirqs must be off from before this call until after
 * psread_unlock(). Unlike read_lock_bh(), the call itself disables nothing.
 */
#define psread_lock_bh(lock)	psread_lock_bh_nested(lock, 0)

/**
 * psread_lock_bh_nested - psread_lock_bh() in a lockdep subclass
 * @lock: a lock with %PSR_BH in its map
 * @subclass: tells this lock from held ones of the same class
 */
#define psread_lock_bh_nested(lock, subclass) \
	__psread_enter(__psrw_reader(lock, PSR_BH), PSRW_PRIO_BH, subclass)

/**
 * psread_trylock_bh - psread_lock_bh(), unless it would wait
 * @lock: a lock with %PSR_BH in its map
 *
 * Return: true with the lock held, or false.
 */
#define psread_trylock_bh(lock) \
	__psread_try(__psrw_reader(lock, PSR_BH), PSRW_PRIO_BH)

/**
 * psread_lock_irq - read in a hardirq, or with interrupts already off
 * @lock: a lock with %PSR_IRQ in its map
 *
 * Context: Interrupts must be off from before this call until after
 * psread_unlock(). Unlike read_lock_irq(), the call itself disables nothing.
 * Not for NMIs.
 */
#define psread_lock_irq(lock)	psread_lock_irq_nested(lock, 0)

/**
 * psread_lock_irq_nested - psread_lock_irq() in a lockdep subclass
 * @lock: a lock with %PSR_IRQ in its map
 * @subclass: tells this lock from held ones of the same class
 */
#define psread_lock_irq_nested(lock, subclass) \
	__psread_enter(__psrw_reader(lock, PSR_IRQ), PSRW_PRIO_IRQ, subclass)

/**
 * psread_trylock_irq - psread_lock_irq(), unless it would wait
 * @lock: a lock with %PSR_IRQ in its map
 *
 * Return: true with the lock held, or false.
 */
#define psread_trylock_irq(lock) \
	__psread_try(__psrw_reader(lock, PSR_IRQ), PSRW_PRIO_IRQ)

/**
 * psread_unlock - end a read section
 * @lock: a lock that the caller took with a read call that is not _any or _non_owner
 */
#define psread_unlock(lock)	__psread_leave(__psrw_args(lock))

/**
 * psread_lock_any - read from wherever read_lock() could
 * @lock: a lock with %PSR_NPTHREAD in its map
 *
 * Disables preemption until psread_unlock_any(). The caller reads in the
 * highest context of the map that it has masked, and must keep that masked.
 *
 * Context: Any but NMI. The map needs %PSR_BH for a call from a softirq and
 * %PSR_IRQ for one from a hardirq.
 */
#define psread_lock_any(lock)	psread_lock_any_nested(lock, 0)

/**
 * psread_lock_any_nested - psread_lock_any() in a lockdep subclass
 * @lock: a lock with %PSR_NPTHREAD in its map
 * @subclass: tells this lock from held ones of the same class
 */
#define psread_lock_any_nested(lock, subclass) \
	__psread_enter_any(__psrw_reader(lock, PSR_NPTHREAD), subclass)

/**
 * psread_trylock_any - psread_lock_any(), unless it would wait
 * @lock: a lock with %PSR_NPTHREAD in its map
 *
 * Return: true with the lock held and preemption off, or false.
 */
#define psread_trylock_any(lock) \
	__psread_try_any(__psrw_reader(lock, PSR_NPTHREAD))

/**
 * psread_unlock_any - end a read section and enable preemption
 * @lock: a lock that the caller took with one of the _any calls
 */
#define psread_unlock_any(lock) \
	__psread_leave_any(__psrw_reader(lock, PSR_NPTHREAD))

/**
 * pswrite_lock - take a lock for writing
 * @lock: the lock
 *
 * Returns with the map's highest reader context masked, and with preemption
 * off unless all readers are preemptible. While it waits for the readers of a
 * context, the contexts above that one stay enabled.
 *
 * Context: May sleep if the map's writer context is %PSRW_PRIO_P. Otherwise a
 * thread may come with anything masked, and waits with that masked. A softirq or
 * hardirq handler may not be above the writer context.
 */
#define pswrite_lock(lock)	pswrite_lock_nested(lock, 0)

/**
 * pswrite_lock_nested - pswrite_lock() in a lockdep subclass
 * @lock: the lock
 * @subclass: tells this lock from held ones of the same class
 */
#define pswrite_lock_nested(lock, subclass) \
	__pswrite_enter(__psrw_args(lock), subclass, NULL)

/**
 * pswrite_lock_nest_lock - pswrite_lock(), as one of any number of locks of a class
 * @lock: the lock
 * @outer: a lock of any type that the caller holds, as must all who take several
 */
#define pswrite_lock_nest_lock(lock, outer) \
	__pswrite_enter(__psrw_args(lock), 0, __psrw_dep_map_of(outer))

/**
 * pswrite_lock_interruptible - pswrite_lock(), unless a signal comes first
 * @lock: a lock whose writer context is %PSRW_PRIO_P
 *
 * A signal is heeded at every stage of the wait.
 *
 * Return: 0 with the lock held, or -EINTR.
 */
#define pswrite_lock_interruptible(lock)				\
	__pswrite_enter_or_fail(__psrw_sleeping_writer(lock),		\
				__pswrite_interruptible(__psrw_map(lock)), 0)

/**
 * pswrite_lock_killable - pswrite_lock(), unless a fatal signal comes first
 * @lock: a lock whose writer context is %PSRW_PRIO_P
 *
 * A signal is heeded at every stage of the wait.
 *
 * Return: 0 with the lock held, or -EINTR.
 */
#define pswrite_lock_killable(lock)	pswrite_lock_killable_nested(lock, 0)

/**
 * pswrite_lock_killable_nested - pswrite_lock_killable() in a lockdep subclass
 * @lock: a lock whose writer context is %PSRW_PRIO_P
 * @subclass: tells this lock from held ones of the same class
 *
 * Return: 0 with the lock held, or -EINTR.
 */
#define pswrite_lock_killable_nested(lock, subclass) \
	__pswrite_enter_or_fail(__psrw_sleeping_writer(lock), PSRW_WAIT_KILLABLE, subclass)

/**
 * pswrite_trylock - pswrite_lock(), unless it would wait
 * @lock: the lock
 *
 * Context: Any but NMI.
 * Return: true with the lock held, or false with nothing changed.
 */
#define pswrite_trylock(lock)	__pswrite_try(__psrw_args(lock))

/**
 * pswrite_unlock - end a write section
 * @lock: a lock that the caller holds for writing
 *
 * Puts interrupts, softirqs and preemption back as the lock call found them.
 * As with write_unlock_irqrestore(), sections that mask interrupts must end in
 * the reverse of the order in which they began.
 */
#define pswrite_unlock(lock)	__pswrite_leave(__psrw_args(lock))

/**
 * pswrite_downgrade - turn a write section into a read section
 * @lock: a lock whose writer context is also one of its reader contexts
 *
 * No writer gets in between. The masks go back to what the lock call found,
 * which must cover the writer context. End the section with psread_unlock().
 */
#define pswrite_downgrade(lock)						\
	__pswrite_to_reader(__psrw_if(lock,				\
		__psrw_map(lock) & 1 << __psrw_wctx(__psrw_map(lock)),	\
		"the writer context is not among the reader contexts"))

/**
 * pswrite_downgrade_any - turn a write section into a psread_lock_any() one
 * @lock: a lock with %PSR_NPTHREAD in its map
 *
 * No writer gets in between. End the section with psread_unlock_any().
 */
#define pswrite_downgrade_any(lock) \
	__pswrite_to_any_reader(__psrw_reader(lock, PSR_NPTHREAD))

/**
 * psrwlock_is_locked - is the lock in use?
 * @lock: the lock
 *
 * Return: true if anybody holds the lock, is taking it, or has waited long for it.
 */
#define psrwlock_is_locked(lock)	__psrwlock_is_locked(&(lock)->base)

/**
 * psrwlock_is_contended - is anybody waiting for the lock?
 * @lock: the lock
 *
 * Return: true if a writer waits, or if a reader waits for a writer.
 */
#define psrwlock_is_contended(lock)	__psrwlock_is_contended(&(lock)->base)

/**
 * psrwlock_needbreak - should a long holder step aside?
 * @lock: a lock that the caller holds
 *
 * Unlike rwlock_needbreak(), this does not depend on the preemption model.
 *
 * Return: true if somebody waits for the caller.
 */
#define psrwlock_needbreak(lock)	psrwlock_is_contended(lock)

/**
 * cond_resched_psrwlock_read - let a waiting writer in, and read again
 * @lock: a lock that the caller took with psread_lock()
 *
 * If nobody waits, this is cond_resched().
 *
 * Context: May sleep.
 * Return: true if the lock was dropped, so that the data may have changed.
 */
#define cond_resched_psrwlock_read(lock) \
	__psread_cond_resched(__psrw_reader(lock, PSR_PTHREAD), PSRW_PRIO_P)

/**
 * cond_resched_psrwlock_read_any - let a waiting writer or task in, and read again
 * @lock: a lock that the caller took with psread_lock_any()
 *
 * Context: The caller could sleep if it did not hold @lock.
 * Return: true if the lock was dropped, so that the data may have changed.
 */
#define cond_resched_psrwlock_read_any(lock) \
	__psread_cond_resched(__psrw_reader(lock, PSR_NPTHREAD), PSRW_PRIO_ANY)

/**
 * cond_resched_psrwlock_write - let a waiter or a task in, and write again
 * @lock: a lock that the caller holds for writing
 *
 * Context: The caller could sleep if it did not hold @lock.
 * Return: true if the lock was dropped, so that others may have seen the data.
 */
#define cond_resched_psrwlock_write(lock)	__pswrite_cond_resched(__psrw_args(lock))

/**
 * psrwlock_assert_held - warn unless the caller holds a lock
 * @lock: the lock, which is evaluated more than once
 *
 * Without lockdep, this can only check that the lock is in use.
 */
#define psrwlock_assert_held(lock) do {					\
	lockdep_assert_held(lock);					\
	WARN_ON(!psrwlock_is_locked(lock));				\
} while (0)

/**
 * psrwlock_assert_held_write - psrwlock_assert_held(), for writing
 * @lock: the lock, which is evaluated more than once
 */
#define psrwlock_assert_held_write(lock) do {				\
	lockdep_assert_held_write(lock);				\
	WARN_ON(!__psrwlock_is_write_locked(&(lock)->base));		\
} while (0)

#endif /* _LINUX_PSRWLOCK_H */
