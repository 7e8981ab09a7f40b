/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The types of the per-CPU psrwlock. Light enough for any header that embeds
 * one; the calls are in <linux/percpu_psrwlock.h>.
 */
#ifndef _LINUX_PERCPU_PSRWLOCK_TYPES_H
#define _LINUX_PERCPU_PSRWLOCK_TYPES_H

#include <linux/psrwlock_types.h>

#ifdef __BINDGEN__
/* On x86 this names an address space. Rust only passes such pointers on. */
#undef __percpu
#define __percpu
#else
#include <linux/percpu.h>
#endif

#define __percpu_psrw_lock_type	__psrw_analysis(__ctx_lock_type(percpu_psrwlock))

struct __percpu_psrw_lock_type percpu_psrwlock;

/* rust/algorithm/percpu.rs. The gate is open while @state is zero. */
struct percpu_psrwlock_gate {
	int state;		/* a token's type, so that one register is both */
	atomic_t remaining;
	struct rcu_head head;
	unsigned long __percpu *readers;
};

/* A lock without its map. Use percpu_psrwlock_t(), which adds the map. */
struct percpu_psrwlock {
	struct psrwlock shared;		/* first, for its dep_map */
	struct percpu_psrwlock_gate gate;
};

/**
 * percpu_psrwlock_t - the type of a per-CPU lock with a given context map
 * @wctx: %PSRW_PRIO_P, since a writer sleeps
 * @rctx: the contexts that read, as for psrwlock_t()
 *
 * As with psrwlock_t(), each use makes a new type. The calls of one kind of
 * lock do not compile on the other.
 */
#define percpu_psrwlock_t(wctx, rctx)					\
union __percpu_psrw_lock_type {						\
	static_assert((wctx) == PSRW_PRIO_P,				\
		      "psrwlock: invalid map: the writer of a per-CPU lock must be PSRW_PRIO_P"); \
	struct percpu_psrwlock percpu;					\
	__PSRW_DEP_MAP(rctx);						\
	psrwlock_t(wctx, rctx) (*shared_type);				\
}

/**
 * DECLARE_PERCPU_PSRWLOCK - declare a per-CPU lock, as a member or a variable
 * @name: its name
 * @wctx: the writer's context, as for percpu_psrwlock_t()
 * @rctx: the readers' contexts, as for percpu_psrwlock_t()
 *
 * Initialise it with percpu_psrwlock_init(). There is no static initialiser.
 */
#define DECLARE_PERCPU_PSRWLOCK(name, wctx, rctx) \
	percpu_psrwlock_t(wctx, rctx) name __aligned(8)

#endif /* _LINUX_PERCPU_PSRWLOCK_TYPES_H */
