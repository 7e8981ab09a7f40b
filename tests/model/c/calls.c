// SPDX-License-Identifier: GPL-2.0
/*
 * The header's inline functions, with the map as an argument. Each is called
 * as the macros of <linux/psrwlock.h> call it.
 */
#include <linux/psrwlock/fast.h>

#include "calls.h"

bool model_c_read_lock(struct psrwlock *lock, u32 map, u32 ctx, u32 wait)
{
	if (wait == PSRW_WAIT_NEVER && ctx == PSRW_PRIO_ANY)
		return __psread_trylock_any(lock, map);
	if (wait == PSRW_WAIT_NEVER)
		return __psread_trylock(lock, map, ctx);
	if (ctx != PSRW_PRIO_ANY)
		return !__psread_lock(lock, map, ctx, wait, 0);
	__psread_lock_any(lock, map, 0);
	return true;
}

void model_c_read_unlock(struct psrwlock *lock, u32 map, u32 ctx)
{
	if (ctx == PSRW_PRIO_ANY)
		__psread_unlock_any(lock, map);
	else
		__psread_unlock(lock, map);
}

bool model_c_write_lock(struct psrwlock *lock, u32 map, u32 wait)
{
	if (wait == PSRW_WAIT_NEVER)
		return __pswrite_trylock(lock, map);
	return !__pswrite_lock(lock, map, wait, 0, NULL);
}

void model_c_write_unlock(struct psrwlock *lock, u32 map)
{
	__pswrite_unlock(lock, map);
}

void model_c_downgrade(struct psrwlock *lock, u32 map, u32 ctx)
{
	if (ctx == PSRW_PRIO_ANY)
		__pswrite_downgrade_any(lock, map);
	else
		__pswrite_downgrade_to(lock, map, ctx);
}

bool model_c_is_contended(struct psrwlock *lock)
{
	return __psrwlock_is_contended(lock);
}

void __psrw_helper_bh_disable(void)
{
	__psrw_bh_disable();
}

void __psrw_helper_bh_enable(void)
{
	__psrw_bh_enable();
}

void __psrw_helper_might_sleep(void)
{
	might_sleep();
}

u32 __psrw_helper_arrive_any(struct psrwlock *lock, unsigned int map, unsigned int subclass)
{
	return __psread_arrive_any(lock, map, subclass);
}

bool __psrw_helper_depart_any(struct psrwlock *lock)
{
	return __psread_depart_any(lock);
}

void __psrw_helper_contention_begin(void *lock, bool write, bool spin)
{
}

void __psrw_helper_contention_end(void *lock, int err)
{
	model_wait_ends();
}
