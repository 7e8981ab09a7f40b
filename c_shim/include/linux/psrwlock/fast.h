/* SPDX-License-Identifier: GPL-2.0 */
/*
 * psrwlock's inline fast paths. Use the calls of <linux/psrwlock.h>.
 *
 * @map, @ctx and @wait are constants here, so each function shrinks to its
 * masking, one atomic operation and a branch. rust/algorithm/fast.rs has the
 * same steps for Rust callers, and says what each ordering pairs with.
 */
#ifndef _LINUX_PSRWLOCK_FAST_H
#define _LINUX_PSRWLOCK_FAST_H

#include <linux/atomic.h>
#include <linux/percpu.h>
#include <linux/psrwlock/calls.h>
#include <linux/psrwlock/lockdep.h>
#include <linux/psrwlock/masks.h>
#include <asm/byteorder.h>
#include <asm/current.h>

DECLARE_PER_CPU(struct psrwlock_notes, __psrw_notes);

/* The byte of the uncontended word that holds PSRW_UC_WRITER. */
static __always_inline u8 *__psrw_low_byte(atomic_t *uc)
{
	return (u8 *)uc + (IS_ENABLED(CONFIG_CPU_BIG_ENDIAN) ? sizeof(*uc) - 1 : 0);
}

#ifdef CONFIG_PREEMPT_RT
#include <linux/psrwlock/rt.h>
#else

static __always_inline void __psrwlock_init(struct psrwlock *lock)
{
	*lock = (struct psrwlock){ };
}

static __always_inline u32 __psread_arrive(struct psrwlock *lock)
{
	/* Pairs with the release that ends a write section. */
	return atomic_fetch_add_acquire(PSRW_UC_READER, &lock->state.uc);
}

static __always_inline u32 __psread_depart(struct psrwlock *lock)
{
	/* Pairs with the acquire of the next writer to take or sift the lock. */
	return atomic_fetch_sub_release(PSRW_UC_READER, &lock->state.uc);
}

static __always_inline int __psread_lock(struct psrwlock *lock, unsigned int map,
					 unsigned int ctx, unsigned int wait,
					 unsigned int subclass)
{
	u32 seen;

	if (ctx == PSRW_PRIO_P)
		__psrw_might_sleep();
	__psread_dep_acquire(lock, map, ctx, subclass, false);

	seen = __psread_arrive(lock);
	if (unlikely(seen & PSRW_UC_READ_SLOW)) {
		int err;

		__psrw_dep_contended(lock, 0);
		/* The freezer warns of a task that seems to hold a lock. */
		if (wait == PSRW_WAIT_FREEZABLE)
			__psread_dep_release(lock);
		err = __psread_lock_slow(lock, map, ctx, wait, seen);
		if (wait == PSRW_WAIT_FREEZABLE)
			__psread_dep_acquire(lock, map, ctx, subclass, true);
		if (wait != PSRW_WAIT_FOREVER && err) {
			__psread_dep_release(lock);
			return err;
		}
	}
	__psrw_dep_acquired(lock);
	return 0;
}

static __always_inline bool __psread_trylock(struct psrwlock *lock,
					     unsigned int map, unsigned int ctx)
{
	u32 seen = __psread_arrive(lock);

	if (unlikely(seen & PSRW_UC_READ_SLOW) &&
	    __psread_lock_slow(lock, map, ctx, PSRW_WAIT_NEVER, seen))
		return false;
	__psread_dep_acquire(lock, map, ctx, 0, true);
	return true;
}

static __always_inline void __psread_unlock(struct psrwlock *lock, unsigned int map)
{
	__psread_dep_release(lock);

	/*
	 * Late readers are never preemptible. So a caller that can migrate is
	 * not one, whichever CPU's notes it happens to see.
	 */
	if (__psrw_top(map) != PSRW_PRIO_P && unlikely(raw_cpu_read(__psrw_notes.count))) {
		__psread_unlock_noted(lock);
		return;
	}

	if (unlikely(__psread_depart(lock) & PSRW_UC_SIFTING))
		__psread_unlock_slow(lock);
}

static __always_inline void __psread_lock_any(struct psrwlock *lock, unsigned int map,
					      unsigned int subclass)
{
	preempt_disable();
	__psread_lock(lock, map, PSRW_PRIO_ANY, PSRW_WAIT_FOREVER, subclass);
}

static __always_inline bool __psread_trylock_any(struct psrwlock *lock, unsigned int map)
{
	preempt_disable();
	if (__psread_trylock(lock, map, PSRW_PRIO_ANY))
		return true;
	preempt_enable();
	return false;
}

static __always_inline void __psread_unlock_any(struct psrwlock *lock, unsigned int map)
{
	__psread_unlock(lock, map);
	preempt_enable();
}

/* The fast half of __psread_lock_any(), for Rust. Returns the word that it found. */
static __always_inline u32 __psread_arrive_any(struct psrwlock *lock, unsigned int map,
					       unsigned int subclass)
{
	preempt_disable();
	__psread_dep_acquire(lock, map, PSRW_PRIO_ANY, subclass, false);
	return __psread_arrive(lock);
}

/* That of an early reader's unlock. If it fails, preemption stays off for the slow half. */
static __always_inline bool __psread_depart_any(struct psrwlock *lock)
{
	__psread_dep_release(lock);
	if (unlikely(__psread_depart(lock) & PSRW_UC_SIFTING))
		return false;
	preempt_enable();
	return true;
}

static __always_inline bool __pswrite_lock_fast(struct psrwlock *lock, unsigned int map)
{
	unsigned long flags = __pswrite_raise(map);
	int idle = 0;

	/* Pairs with the release that ended each earlier section. */
	if (unlikely(!atomic_try_cmpxchg_acquire(&lock->state.uc, &idle, PSRW_UC_WRITER))) {
		__pswrite_lower(map, flags);
		return false;
	}

	if (__psrw_top(map) == PSRW_PRIO_IRQ)
		lock->state.irq_flags = flags;
	if (__psrw_top(map) == PSRW_PRIO_P)
		WRITE_ONCE(lock->state.owner, current);
	return true;
}

static __always_inline int __pswrite_lock(struct psrwlock *lock, unsigned int map,
					  unsigned int wait, unsigned int subclass,
					  struct lockdep_map *nest)
{
	u64 since;

	if (__psrw_wctx(map) == PSRW_PRIO_P)
		__psrw_might_sleep();
	since = __pswrite_dep_check(lock, map, subclass, nest);

	if (likely(__pswrite_lock_fast(lock, map))) {
		__pswrite_dep_acquire(lock, map, subclass, nest);
	} else {
		int err = __pswrite_lock_slow(lock, map, wait);

		if (wait != PSRW_WAIT_FOREVER && err)
			return err;
		__pswrite_dep_acquire(lock, map, subclass, nest);
		__psrw_dep_contended(lock, since);
	}
	__psrw_dep_acquired(lock);
	return 0;
}

static __always_inline bool __pswrite_trylock(struct psrwlock *lock, unsigned int map)
{
	if (unlikely(!__pswrite_lock_fast(lock, map)) &&
	    __pswrite_lock_slow(lock, map, PSRW_WAIT_NEVER))
		return false;
	__pswrite_dep_acquire(lock, map, 0, NULL);
	return true;
}

static __always_inline bool __pswrite_unlock_fast(struct psrwlock *lock, unsigned int map)
{
	unsigned long flags = 0;
	int held = PSRW_UC_WRITER;

	if (__psrw_top(map) == PSRW_PRIO_IRQ)
		flags = lock->state.irq_flags;
	if (__psrw_top(map) == PSRW_PRIO_P)
		WRITE_ONCE(lock->state.owner, NULL);

	if (__psrw_wctx(map) != PSRW_PRIO_P) {
		/* Nobody sleeps. Pairs with the acquire of each later holder. */
		smp_store_release(__psrw_low_byte(&lock->state.uc), 0);
	} else if (unlikely(!atomic_try_cmpxchg_release(&lock->state.uc, &held, 0))) {
		return false;
	}
	__pswrite_lower(map, flags);
	return true;
}

static __always_inline void __pswrite_unlock(struct psrwlock *lock, unsigned int map)
{
	__pswrite_dep_release(lock);
	if (unlikely(!__pswrite_unlock_fast(lock, map)))
		__pswrite_unlock_slow(lock, map);
}

/* Leaves the caller reading in @ctx, which it must be in once it has lowered. */
static __always_inline void __pswrite_downgrade_to(struct psrwlock *lock,
						   unsigned int map, unsigned int ctx)
{
	__pswrite_dep_release(lock);
	__pswrite_downgrade(lock, map);
	__psread_dep_acquire(lock, map, ctx, 0, true);
}

static __always_inline void __pswrite_downgrade_any(struct psrwlock *lock, unsigned int map)
{
	preempt_disable();
	__pswrite_downgrade_to(lock, map, PSRW_PRIO_ANY);
}

static __always_inline bool __psrwlock_is_locked(const struct psrwlock *lock)
{
	return atomic_read(&lock->state.uc);
}

static __always_inline bool __psrwlock_is_write_locked(const struct psrwlock *lock)
{
	return atomic_read(&lock->state.uc) & PSRW_UC_WRITER;
}

#endif /* CONFIG_PREEMPT_RT */

#endif /* _LINUX_PSRWLOCK_FAST_H */
