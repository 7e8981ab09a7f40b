/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the calls of <linux/psrwlock.h> become on PREEMPT_RT. As with the
 * kernel's own locks there, all is out of line: in c_shim/rt.c.
 */
#ifndef _LINUX_PSRWLOCK_RT_H
#define _LINUX_PSRWLOCK_RT_H

#include <linux/psrwlock_types.h>

void __psrwlock_init(struct psrwlock *lock);

int __psread_lock(struct psrwlock *lock, unsigned int map, unsigned int ctx,
		  unsigned int wait, unsigned int subclass);
bool __psread_trylock(struct psrwlock *lock, unsigned int map, unsigned int ctx);
void __psread_unlock(struct psrwlock *lock, unsigned int map);

int __pswrite_lock(struct psrwlock *lock, unsigned int map, unsigned int wait,
		   unsigned int subclass, struct lockdep_map *nest);
bool __pswrite_trylock(struct psrwlock *lock, unsigned int map);
void __pswrite_unlock(struct psrwlock *lock, unsigned int map);
void __pswrite_downgrade_to(struct psrwlock *lock, unsigned int map, unsigned int ctx);

bool __psrwlock_is_locked(struct psrwlock *lock);
bool __psrwlock_is_write_locked(struct psrwlock *lock);
bool __psrwlock_is_contended(const struct psrwlock *lock);
bool __psrwlock_is_crowded(struct psrwlock *lock);
bool __psread_hold_off_softirqs(unsigned int map, unsigned int ctx);

/* Like read_lock() here, these leave preemption on. */
static __always_inline void __psread_lock_any(struct psrwlock *lock, unsigned int map,
					      unsigned int subclass)
{
	__psread_lock(lock, map, PSRW_PRIO_ANY, PSRW_WAIT_FOREVER, subclass);
}

static __always_inline bool __psread_trylock_any(struct psrwlock *lock, unsigned int map)
{
	return __psread_trylock(lock, map, PSRW_PRIO_ANY);
}

static __always_inline void __psread_unlock_any(struct psrwlock *lock, unsigned int map)
{
	__psread_unlock(lock, map);
}

static __always_inline void __pswrite_downgrade_any(struct psrwlock *lock, unsigned int map)
{
	__pswrite_downgrade_to(lock, map, PSRW_PRIO_ANY);
}

#endif /* _LINUX_PSRWLOCK_RT_H */
