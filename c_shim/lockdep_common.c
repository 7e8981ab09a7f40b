// SPDX-License-Identifier: GPL-2.0
/* The lockdep hooks that are the same with and without PREEMPT_RT. */
#include <linux/export.h>
#include <linux/irqflags.h>
#include <linux/lockdep.h>
#include <linux/psrwlock/lockdep.h>
#include <linux/sched.h>

void __psrw_dep_register_key(struct psrwlock_class_key *key)
{
	unsigned int ctx;

	lockdep_register_key(&key->lock);
	for (ctx = 0; ctx < PSRW_NR_PRIO; ctx++)
		lockdep_register_key(&key->stage[ctx]);
}
EXPORT_SYMBOL_GPL(__psrw_dep_register_key);

void __psrw_dep_unregister_key(struct psrwlock_class_key *key)
{
	unsigned int ctx;

	lockdep_unregister_key(&key->lock);
	for (ctx = 0; ctx < PSRW_NR_PRIO; ctx++)
		lockdep_unregister_key(&key->stage[ctx]);
}
EXPORT_SYMBOL_GPL(__psrw_dep_unregister_key);

/* All that a preemptible reader holds. */
static struct lockdep_map *sleeping_map(struct psrwlock *lock)
{
	return (void *)lock + __PSRW_DEP_OFFSET(PSR_PTHREAD);
}

/* Forgets the preemptible read that the caller has just begun. */
void __psread_dep_disown(struct psrwlock *lock)
{
	lock_release(sleeping_map(lock), _RET_IP_);
}
EXPORT_SYMBOL_GPL(__psread_dep_disown);

/* Gives such a read to the caller, which is about to end it. */
void __psread_dep_adopt(struct psrwlock *lock)
{
	lock_acquire(sleeping_map(lock), 0, 1, 1, 0, NULL, _RET_IP_);
}
EXPORT_SYMBOL_GPL(__psread_dep_adopt);

/*
 * Any unlock may have to wake a sleeper. Rehearse that, so that a section under
 * one of the scheduler's locks is reported before somebody sleeps.
 */
void __psrw_dep_might_wake(void)
{
	guard(irqsave)();
	might_lock(&current->pi_lock);
}
