/* SPDX-License-Identifier: GPL-2.0 */
/* The hooks that tell lockdep of each step. They are in c_shim/lockdep.c and qrcu.c. */
#ifndef _LINUX_PSRWLOCK_LOCKDEP_H
#define _LINUX_PSRWLOCK_LOCKDEP_H

#include <linux/psrwlock_types.h>

struct qrcu_struct;

#ifdef CONFIG_DEBUG_LOCK_ALLOC

void __psrw_dep_init(struct psrwlock *lock, const char *const *names,
		     struct psrwlock_class_key *key);
void __psrw_dep_set_subclass(struct psrwlock *lock, unsigned int subclass);
void __psread_dep_acquire(struct psrwlock *lock, unsigned int map,
			  unsigned int ctx, unsigned int subclass, bool try);
void __psread_dep_release(struct psrwlock *lock);
u64 __pswrite_dep_check(struct psrwlock *lock, unsigned int map,
			unsigned int subclass);
void __pswrite_dep_acquire(struct psrwlock *lock, unsigned int map,
			   unsigned int subclass);
void __pswrite_dep_release(struct psrwlock *lock, unsigned int map);
void __psrw_dep_contended(struct psrwlock *lock, u64 since);
void __psrw_dep_acquired(struct psrwlock *lock);
void __psrw_dep_wake_begin(void);
void __psrw_dep_wake_end(void);
void __psrw_dep_might_wake(void);

void __qrcu_dep_acquire(struct qrcu_struct *qp);
void __qrcu_dep_release(struct qrcu_struct *qp);
void __qrcu_dep_sync(struct qrcu_struct *qp);

#else

#define __psrw_dep_set_subclass(lock, subclass)			do { } while (0)
#define __psread_dep_acquire(lock, map, ctx, subclass, try)	do { } while (0)
#define __psread_dep_release(lock)				do { } while (0)
#define __pswrite_dep_check(lock, map, subclass)		0
#define __pswrite_dep_acquire(lock, map, subclass)		do { } while (0)
#define __pswrite_dep_release(lock, map)			do { } while (0)
#define __psrw_dep_contended(lock, since)			((void)(since))
#define __psrw_dep_acquired(lock)				do { } while (0)
#define __qrcu_dep_acquire(qp)					((void)(qp))
#define __qrcu_dep_release(qp)					((void)(qp))

#endif /* CONFIG_DEBUG_LOCK_ALLOC */

#endif /* _LINUX_PSRWLOCK_LOCKDEP_H */
