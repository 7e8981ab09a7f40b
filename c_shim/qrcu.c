// SPDX-License-Identifier: GPL-2.0
/*
 * QRCU's exports, and how lockdep sees a domain: readers hold it recursively,
 * and an updater waits for them without ever holding it.
 */
#include <linux/export.h>
#include <linux/qrcu.h>
#include <linux/wait_bit.h>

/* rust/backend/qrcu.rs */
EXPORT_SYMBOL_GPL(synchronize_qrcu);
EXPORT_SYMBOL_GPL(__qrcu_wake_updater);

#ifdef CONFIG_DEBUG_LOCK_ALLOC

void __qrcu_dep_acquire(struct qrcu_struct *qp)
{
	WARN_ONCE(in_nmi(), "qrcu %s: read in an NMI\n", qp->dep_map.name);
	lock_acquire_shared_recursive(&qp->dep_map, 0, 0, NULL, _RET_IP_);
	/* On PREEMPT_RT itself, lockdep objects to the unlock. */
	WARN_ONCE(!IS_ENABLED(CONFIG_PREEMPT_RT) && __psrw_dep_under_raw_lock(),
		  "qrcu %s: read under a raw spinlock, though its unlock may sleep on PREEMPT_RT\n",
		  qp->dep_map.name);
}
EXPORT_SYMBOL_GPL(__qrcu_dep_acquire);

void __qrcu_dep_release(struct qrcu_struct *qp)
{
	lock_release(&qp->dep_map, _RET_IP_);
#ifdef CONFIG_PREEMPT_RT
	/* There an unlock is allowed only where wake_up() is. */
	might_lock(&__var_waitqueue(NULL)->lock);
#else
	__psrw_dep_might_wake();
#endif
}
EXPORT_SYMBOL_GPL(__qrcu_dep_release);

void __qrcu_dep_sync(struct qrcu_struct *qp)
{
	lock_sync(&qp->dep_map, 0, 0, 1, NULL, _RET_IP_);
}

#endif /* CONFIG_DEBUG_LOCK_ALLOC */
