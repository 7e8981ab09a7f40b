/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Tells the compiler's context analysis what each call does to its lock.
 * Include <linux/psrwlock.h> for it.
 *
 * The analysis cannot follow a wait mode or a map through the fast paths, so
 * each kind of call has a wrapper here that states its outcome.
 */
#ifndef _LINUX_PSRWLOCK_CONTEXT_H
#define _LINUX_PSRWLOCK_CONTEXT_H

#include <linux/psrwlock/fast.h>

static __always_inline void __psread_enter(struct psrwlock *lock, unsigned int map,
					   unsigned int ctx, unsigned int subclass)
	__psrw_analysis(__acquires_shared(lock) __no_context_analysis)
{
	__psread_lock(lock, map, ctx, PSRW_WAIT_FOREVER, subclass);
}

static __always_inline __must_check int
__psread_enter_or_fail(struct psrwlock *lock, unsigned int map, unsigned int wait,
		       unsigned int subclass)
	__psrw_analysis(__cond_acquires_shared(0, lock) __no_context_analysis)
{
	return __psread_lock(lock, map, PSRW_PRIO_P, wait, subclass);
}

static __always_inline void __psread_enter_freezable(struct psrwlock *lock, unsigned int map)
	__psrw_analysis(__acquires_shared(lock) __no_context_analysis)
{
	__psread_lock(lock, map, PSRW_PRIO_P, PSRW_WAIT_FREEZABLE, 0);
}

static __always_inline bool __psread_try(struct psrwlock *lock, unsigned int map,
					 unsigned int ctx)
	__psrw_analysis(__cond_acquires_shared(true, lock) __no_context_analysis)
{
	return __psread_trylock(lock, map, ctx);
}

static __always_inline void __psread_leave(struct psrwlock *lock, unsigned int map)
	__psrw_analysis(__releases_shared(lock) __no_context_analysis)
{
	__psread_unlock(lock, map);
}

static __always_inline void __psread_enter_any(struct psrwlock *lock, unsigned int map,
					       unsigned int subclass)
	__psrw_analysis(__acquires_shared(lock) __no_context_analysis)
{
	__psread_lock_any(lock, map, subclass);
}

static __always_inline bool __psread_try_any(struct psrwlock *lock, unsigned int map)
	__psrw_analysis(__cond_acquires_shared(true, lock) __no_context_analysis)
{
	return __psread_trylock_any(lock, map);
}

static __always_inline void __psread_leave_any(struct psrwlock *lock, unsigned int map)
	__psrw_analysis(__releases_shared(lock) __no_context_analysis)
{
	__psread_unlock_any(lock, map);
}

/* Only lockdep ties a preemptible reader to its task. */
static __always_inline void __psread_enter_non_owner(struct psrwlock *lock, unsigned int map)
	__psrw_analysis(__acquires_shared(lock) __no_context_analysis)
{
	__psread_enter(lock, map, PSRW_PRIO_P, 0);
	__psread_dep_disown(lock);
}

static __always_inline bool __psread_try_non_owner(struct psrwlock *lock, unsigned int map)
	__psrw_analysis(__cond_acquires_shared(true, lock) __no_context_analysis)
{
	if (!__psread_try(lock, map, PSRW_PRIO_P))
		return false;
	__psread_dep_disown(lock);
	return true;
}

static __always_inline void __psread_leave_non_owner(struct psrwlock *lock, unsigned int map)
	__psrw_analysis(__releases_shared(lock) __no_context_analysis)
{
	__psread_dep_adopt(lock);
	__psread_leave(lock, map);
}

static __always_inline void __pswrite_enter(struct psrwlock *lock, unsigned int map,
					    unsigned int subclass, struct lockdep_map *nest)
	__psrw_analysis(__acquires(lock) __no_context_analysis)
{
	__pswrite_lock(lock, map, PSRW_WAIT_FOREVER, subclass, nest);
}

static __always_inline __must_check int
__pswrite_enter_or_fail(struct psrwlock *lock, unsigned int map, unsigned int wait,
			unsigned int subclass)
	__psrw_analysis(__cond_acquires(0, lock) __no_context_analysis)
{
	return __pswrite_lock(lock, map, wait, subclass, NULL);
}

static __always_inline bool __pswrite_try(struct psrwlock *lock, unsigned int map)
	__psrw_analysis(__cond_acquires(true, lock) __no_context_analysis)
{
	return __pswrite_trylock(lock, map);
}

static __always_inline void __pswrite_leave(struct psrwlock *lock, unsigned int map)
	__psrw_analysis(__releases(lock) __no_context_analysis)
{
	__pswrite_unlock(lock, map);
}

static __always_inline void __pswrite_to_reader(struct psrwlock *lock, unsigned int map)
	__psrw_analysis(__releases(lock) __acquires_shared(lock) __no_context_analysis)
{
	__pswrite_downgrade_to(lock, map, __psrw_wctx(map));
}

static __always_inline void __pswrite_to_any_reader(struct psrwlock *lock, unsigned int map)
	__psrw_analysis(__releases(lock) __acquires_shared(lock) __no_context_analysis)
{
	__pswrite_downgrade_any(lock, map);
}

#ifdef WARN_CONTEXT_ANALYSIS
/*
 * lockdep_assert_held() and its kin call these, which every lock type overloads.
 * Each psrwlock_t() is a type without a name, so only a void pointer fits all.
 */
#define __PSRW_ASSUMPTION(name, attribute)				\
	static __always_inline void __attribute__((overloadable))	\
	name(const void *lock) attribute((const struct psrwlock *)lock) { }

#if !defined(__CHECKER__) && !defined(__GENKSYMS__)
__PSRW_ASSUMPTION(__assume_ctx_lock, __assumes_ctx_lock)
__PSRW_ASSUMPTION(__assume_shared_ctx_lock, __assumes_shared_ctx_lock)
#endif
#endif

#endif /* _LINUX_PSRWLOCK_CONTEXT_H */
