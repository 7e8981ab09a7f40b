/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The types of psrwlock and their initialisers. Light enough for any header
 * that embeds a lock; the calls are in <linux/psrwlock.h>.
 */
#ifndef _LINUX_PSRWLOCK_TYPES_H
#define _LINUX_PSRWLOCK_TYPES_H

#include <linux/build_bug.h>
#include <linux/types.h>
#include <linux/lockdep_types.h>
#include <linux/psrwlock/bits.h>

struct lockdep_map;
struct task_struct;

/* Attributes for the compiler's context analysis, which not every kernel has. */
#ifdef WARN_CONTEXT_ANALYSIS
#define __psrw_analysis(...)	__VA_ARGS__
#else
#define __psrw_analysis(...)
#endif

#define __psrw_lock_type	__psrw_analysis(__ctx_lock_type(psrwlock))

struct __psrw_lock_type psrwlock;

/* The words of rust/algorithm/mod.rs, all zero in a new lock. */
struct psrwlock_state {
	atomic_t uc;
	atomic_t queue;		/* an arch_spinlock_t */
	atomic64_t sift;
	atomic64_t gate;
	union {
		/* The writer, on a map that lets it be preempted. */
		struct task_struct *owner;
		/* The writer's saved flags, on a map with hardirq readers. */
		unsigned long irq_flags;
	};
};

/**
 * struct psrwlock_class_key - the lockdep class of one or more psrwlocks
 * @lock: the key of the lock as a whole
 * @stage: the key of each of its stages
 */
struct psrwlock_class_key {
	struct lock_class_key lock;
	struct lock_class_key stage[PSRW_NR_PRIO];
};

/* Lockdep's names for a lock and its stages. c_shim/lockdep.c uses them. */
#define __PSRW_NAMES(name) \
	name, name "[p]", name "[np]", name "[bh]", name "[irq]"

#ifdef CONFIG_PREEMPT_RT
#include <linux/psrwlock/rt_types.h>
#else

/* A lock without its map. Use psrwlock_t(), which adds the map. */
struct psrwlock {
#ifdef CONFIG_DEBUG_LOCK_ALLOC
	/* First, to meet psrwlock_t()'s. It is also the preemptible stage. */
	struct lockdep_map dep_map;
	struct lockdep_map stage_map[PSRW_NR_PRIO - PSRW_PRIO_NP];
	unsigned long dep_flags;
#endif
	struct psrwlock_state state;
};

#ifdef CONFIG_DEBUG_LOCK_ALLOC

/* Where a stage may be waited for, if that is not only where a spinlock_t may. */
#define __PSRW_WAIT_OUTER(ctx) \
	((ctx) == PSRW_PRIO_IRQ ? LD_WAIT_SPIN : LD_WAIT_INV)

#define __PSRW_STAGE_MAP(ctx, str)					\
[(ctx) - PSRW_PRIO_NP] = {						\
	.name = str,							\
	.wait_type_inner = LD_WAIT_CONFIG,				\
	.wait_type_outer = __PSRW_WAIT_OUTER(ctx),			\
}

#define __PSRW_DEP_OFFSET(rctx)	0

#define ___PSRW_INIT(lock, p, np, bh, irq)				\
	.dep_map = { .name = lock, .wait_type_inner = LD_WAIT_SLEEP },	\
	.stage_map = {							\
		__PSRW_STAGE_MAP(PSRW_PRIO_NP, np),			\
		__PSRW_STAGE_MAP(PSRW_PRIO_BH, bh),			\
		__PSRW_STAGE_MAP(PSRW_PRIO_IRQ, irq),			\
	},
#define __PSRW_INIT(...)	___PSRW_INIT(__VA_ARGS__)

#else
#define __PSRW_INIT(...)
#endif /* CONFIG_DEBUG_LOCK_ALLOC */

#endif /* CONFIG_PREEMPT_RT */

/* The member that lockdep_assert_held() looks for, over the map that every holder holds. */
#ifdef CONFIG_DEBUG_LOCK_ALLOC
#define __PSRW_DEP_MAP(rctx) \
	struct { char __before[__PSRW_DEP_OFFSET(rctx)]; struct lockdep_map dep_map; }
#else
#define __PSRW_DEP_MAP(rctx)
#endif

/**
 * psrwlock_t - the type of a lock with a given context map
 * @wctx: the highest context that writers run in: %PSRW_PRIO_P,
 *	%PSRW_PRIO_NP, %PSRW_PRIO_BH or %PSRW_PRIO_IRQ
 * @rctx: the contexts that read: a mask of %PSR_PTHREAD, %PSR_NPTHREAD,
 *	%PSR_BH and %PSR_IRQ, none of them below @wctx
 *
 * The map is part of the type and takes no space. Each use of this macro makes
 * a new type, so give it a typedef to declare a lock ``extern`` or to pass a
 * pointer to one.
 */
#define psrwlock_t(wctx, rctx)						\
union __psrw_lock_type {						\
	static_assert((unsigned int)(wctx) < PSRW_NR_PRIO,		\
		      "psrwlock: invalid map: the writer context must be a PSRW_PRIO_ value"); \
	static_assert((rctx) && !((rctx) & ~PSR_ALL),			\
		      "psrwlock: invalid map: the reader contexts must be some PSR_ flags"); \
	static_assert(!((rctx) & ((1 << ((wctx) & 3)) - 1)),		\
		      "psrwlock: invalid map: a reader context is below the writer context"); \
	struct psrwlock base;						\
	__PSRW_DEP_MAP(rctx);						\
	char (*map)[((wctx) & 3) << PSRW_MAP_WRITER_SHIFT | ((rctx) & PSR_ALL)]; \
}

/**
 * DECLARE_PSRWLOCK - declare a lock as a member of a structure
 * @name: the member's name
 * @wctx: the writer's context, as for psrwlock_t()
 * @rctx: the readers' contexts, as for psrwlock_t()
 *
 * Initialise it with psrwlock_init() or __PSRWLOCK_UNLOCKED(). The lock has 64-bit
 * atomic words, so the member stays aligned even in a packed structure.
 */
#define DECLARE_PSRWLOCK(name, wctx, rctx)	psrwlock_t(wctx, rctx) name __aligned(8)

/**
 * __PSRWLOCK_UNLOCKED - the initialiser of a lock in static storage
 * @name: the lock's name, for lockdep
 */
#define __PSRWLOCK_UNLOCKED(name) \
	{ .base = { __PSRW_INIT(__PSRW_NAMES(#name)) } }

/**
 * DEFINE_PSRWLOCK - define and initialise a lock in static storage
 * @name: the variable's name
 * @wctx: the writer's context, as for psrwlock_t()
 * @rctx: the readers' contexts, as for psrwlock_t()
 */
#define DEFINE_PSRWLOCK(name, wctx, rctx) \
	DECLARE_PSRWLOCK(name, wctx, rctx) = __PSRWLOCK_UNLOCKED(name)

/* The map of a pointer to a psrwlock_t(), and its parts. All are constants. */
#define __psrw_map(lock)	((unsigned int)sizeof(*(lock)->map))
#define __psrw_wctx(map)	((map) >> PSRW_MAP_WRITER_SHIFT)
#define __psrw_rctx(map)	((map) & PSR_ALL)

#endif /* _LINUX_PSRWLOCK_TYPES_H */
