/* SPDX-License-Identifier: GPL-2.0 */
/*
 * QRCU: sleepable RCU for frequent updaters, after Oleg Nesterov's of 2006.
 *
 * rust/algorithm/qrcu.rs has the same read side for Rust callers, and the rest.
 */
#ifndef _LINUX_QRCU_H
#define _LINUX_QRCU_H

#include <linux/atomic.h>
#include <linux/cleanup.h>
#include <linux/lockdep.h>
#include <linux/psrwlock/lockdep.h>
#include <linux/qrcu_types.h>
#include <linux/rcupdate.h>

__cold void __qrcu_wake_updater(atomic_t *counter);

/**
 * init_qrcu_struct - initialise a domain at run time
 * @qp: the domain
 *
 * This cannot fail, and there is nothing to clean up. The domains that one call
 * site initialises share a lockdep class.
 */
#define init_qrcu_struct(qp) do {					\
	static struct lock_class_key __key;				\
	struct qrcu_struct *__qp = (qp);				\
									\
	*__qp = (struct qrcu_struct){ };				\
	lockdep_init_map(&__qp->dep_map, #qp, &__key, 0);		\
} while (0)

/**
 * qrcu_read_lock - begin a read section
 * @qp: the domain
 *
 * Never waits. Sections may nest, and the caller may sleep in one if it could
 * outside.
 *
 * Context: Any but NMI, and not under a scheduler lock, since the unlock may wake
 * a task.
 * Return: the index to pass to qrcu_read_unlock().
 */
static __always_inline __must_check int qrcu_read_lock(struct qrcu_struct *qp)
	__psrw_analysis(__acquires_shared(qp) __no_context_analysis)
{
	unsigned int idx = READ_ONCE(qp->state.flips) & 1;

	atomic_add(PSRW_QRCU_READER, &qp->state.counters[idx]);
	/* Pairs with the first barrier of synchronize_qrcu(). */
	smp_mb__after_atomic();
	__qrcu_dep_acquire(qp);
	return idx;
}

/**
 * qrcu_read_unlock - end a read section
 * @qp: the domain
 * @idx: what qrcu_read_lock() returned
 *
 * Once an updater can see that the section has ended, this no longer touches
 * @qp. So the updater may free the domain.
 *
 * Context: That of the qrcu_read_lock(). It may wake the updaters.
 */
static __always_inline void qrcu_read_unlock(struct qrcu_struct *qp, int idx)
	__psrw_analysis(__releases_shared(qp) __no_context_analysis)
{
	atomic_t *counter = &qp->state.counters[idx & 1];

	__qrcu_dep_release(qp);
	/* Pairs with the second barrier of synchronize_qrcu(). */
	if (unlikely(atomic_fetch_sub_release(PSRW_QRCU_READER, counter) ==
		     (PSRW_QRCU_READER | PSRW_QRCU_SLEEPING)))
		__qrcu_wake_updater(counter);
}

/**
 * synchronize_qrcu - wait for the read sections that have begun
 * @qp: the domain
 *
 * A section that this does not wait for sees all that the caller did before the
 * call. With no readers it returns at once, and writes nothing. Callers that
 * wait at the same time share their grace periods.
 *
 * Context: May sleep. Not inside a read section of @qp.
 */
void synchronize_qrcu(struct qrcu_struct *qp);

/**
 * qrcu_dereference - fetch a pointer that a domain protects
 * @p: the pointer, which updaters set with rcu_assign_pointer()
 * @qp: the domain; lockdep checks that the caller is one of its readers
 */
#define qrcu_dereference(p, qp) \
	__rcu_dereference_check(p, __UNIQUE_ID(rcu), lockdep_is_held(qp), __rcu)

/* guard(qrcu)(&domain), and scoped_guard(qrcu, &domain). */
DEFINE_LOCK_GUARD_1(qrcu, struct qrcu_struct,
		    _T->idx = qrcu_read_lock(_T->lock),
		    qrcu_read_unlock(_T->lock, _T->idx),
		    int idx)

#ifdef WARN_CONTEXT_ANALYSIS
DECLARE_LOCK_GUARD_1_ATTRS(qrcu, __acquires_shared(_T),
			   __releases_shared(*(struct qrcu_struct **)_T))
#define class_qrcu_constructor(_T)	WITH_LOCK_GUARD_1_ATTRS(qrcu, _T)
#endif

#endif /* _LINUX_QRCU_H */
