/* SPDX-License-Identifier: GPL-2.0 */
/* The hooks that tell lockdep of each step. See c_shim/lockdep.c. */
#ifndef _LINUX_PSRWLOCK_LOCKDEP_H
#define _LINUX_PSRWLOCK_LOCKDEP_H

#include <linux/psrwlock_types.h>

struct qrcu_struct;

#ifdef CONFIG_DEBUG_LOCK_ALLOC

#define __psrw_dep_map_of(lock)	(&(lock)->dep_map)

void __psrw_dep_init(struct psrwlock *lock, const char *const *names,
		     struct psrwlock_class_key *key);
void __psrw_dep_register_key(struct psrwlock_class_key *key);
void __psrw_dep_unregister_key(struct psrwlock_class_key *key);
void __psrw_dep_set_subclass(struct psrwlock *lock, unsigned int subclass);
void __psread_dep_acquire(struct psrwlock *lock, unsigned int map,
			  unsigned int ctx, unsigned int subclass, bool try);
void __psread_dep_release(struct psrwlock *lock);
void __psread_dep_disown(struct psrwlock *lock);
void __psread_dep_adopt(struct psrwlock *lock);
u64 __pswrite_dep_check(struct psrwlock *lock, unsigned int map,
			unsigned int subclass, struct lockdep_map *nest);
void __pswrite_dep_acquire(struct psrwlock *lock, unsigned int map,
			   unsigned int subclass, struct lockdep_map *nest);
void __pswrite_dep_release(struct psrwlock *lock);
void __psrw_dep_contended(struct psrwlock *lock, u64 since);
void __psrw_dep_acquired(struct psrwlock *lock);
void __psrw_dep_might_wake(void);

void __qrcu_dep_acquire(struct qrcu_struct *qp);
void __qrcu_dep_release(struct qrcu_struct *qp);
void __qrcu_dep_sync(struct qrcu_struct *qp);

#else

#define __psrw_dep_map_of(lock)					((void)(lock), NULL)
#define __psrw_dep_register_key(key)				((void)(key))
#define __psrw_dep_unregister_key(key)				((void)(key))
#define __psrw_dep_set_subclass(lock, subclass)			do { } while (0)
#define __psread_dep_acquire(lock, map, ctx, subclass, try)	do { } while (0)
#define __psread_dep_release(lock)				do { } while (0)
#define __psread_dep_disown(lock)				do { } while (0)
#define __psread_dep_adopt(lock)				do { } while (0)
#define __pswrite_dep_check(lock, map, subclass, nest)		0
#define __pswrite_dep_acquire(lock, map, subclass, nest)	do { } while (0)
#define __pswrite_dep_release(lock)				do { } while (0)
#define __psrw_dep_contended(lock, since)			((void)(since))
#define __psrw_dep_acquired(lock)				do { } while (0)
#define __qrcu_dep_acquire(qp)					((void)(qp))
#define __qrcu_dep_release(qp)					((void)(qp))

#endif /* CONFIG_DEBUG_LOCK_ALLOC */

#endif /* _LINUX_PSRWLOCK_LOCKDEP_H */
