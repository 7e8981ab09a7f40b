/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What psrwlock's inline fast paths call out of line: the slow paths, which
 * are in rust/ffi.rs, and some hooks in C. Not for use elsewhere.
 */
#ifndef _LINUX_PSRWLOCK_CALLS_H
#define _LINUX_PSRWLOCK_CALLS_H

#include <linux/psrwlock_types.h>

__cold int __psread_lock_slow(struct psrwlock *lock, unsigned int map,
			      unsigned int ctx, unsigned int wait, u32 seen);
__cold void __psread_unlock_slow(struct psrwlock *lock);
__cold void __psread_unlock_noted(struct psrwlock *lock);
__cold int __pswrite_lock_slow(struct psrwlock *lock, unsigned int map,
			       unsigned int wait);
__cold void __pswrite_unlock_slow(struct psrwlock *lock, unsigned int map);
void __pswrite_downgrade(struct psrwlock *lock, unsigned int map);
__cold void __psrw_bh_enable_later(void);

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

#else

#define __psrw_dep_set_subclass(lock, subclass)			do { } while (0)
#define __psread_dep_acquire(lock, map, ctx, subclass, try)	do { } while (0)
#define __psread_dep_release(lock)				do { } while (0)
#define __pswrite_dep_check(lock, map, subclass)		0
#define __pswrite_dep_acquire(lock, map, subclass)		do { } while (0)
#define __pswrite_dep_release(lock, map)			do { } while (0)
#define __psrw_dep_contended(lock, since)			((void)(since))
#define __psrw_dep_acquired(lock)				do { } while (0)

#endif /* CONFIG_DEBUG_LOCK_ALLOC */

#endif /* _LINUX_PSRWLOCK_CALLS_H */
