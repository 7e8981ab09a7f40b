// SPDX-License-Identifier: GPL-2.0
/*
 * QRCU's exports, and how lockdep sees a domain: readers hold it recursively,
 * and an updater waits for them without ever holding it.
 */
#include <linux/export.h>
#include <linux/qrcu.h>

/* rust/backend/qrcu.rs */
EXPORT_SYMBOL_GPL(synchronize_qrcu);
EXPORT_SYMBOL_GPL(__qrcu_wake_updater);

#ifdef CONFIG_DEBUG_LOCK_ALLOC

void __qrcu_dep_acquire(struct qrcu_struct *qp)
{
	WARN_ONCE(in_nmi(), "qrcu %s: read in an NMI\n", qp->dep_map.name);
	lock_acquire_shared_recursive(&qp->dep_map, 0, 0, NULL, _RET_IP_);
}
EXPORT_SYMBOL_GPL(__qrcu_dep_acquire);

void __qrcu_dep_release(struct qrcu_struct *qp)
{
	lock_release(&qp->dep_map, _RET_IP_);
	__psrw_dep_might_wake();
}
EXPORT_SYMBOL_GPL(__qrcu_dep_release);

void __qrcu_dep_sync(struct qrcu_struct *qp)
{
	lock_sync(&qp->dep_map, 0, 0, 1, NULL, _RET_IP_);
}

#endif /* CONFIG_DEBUG_LOCK_ALLOC */
