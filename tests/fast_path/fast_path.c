// SPDX-License-Identifier: GPL-2.0
/*
 * Each call of <linux/psrwlock.h> in a function of its own, for the test that
 * reads their disassembly. A function is named <map>__<kind>__<call>, where the
 * kind says what its uncontended path must hold:
 *
 *   atomic	one 32-bit atomic operation on the lock word
 *   store	no atomic operation, and one store to the lock word
 *   control	something forbidden, which the test must notice
 */
#include <linux/args.h>
#include <linux/module.h>
#include <linux/psrwlock.h>

/* The barrier stands for the caller's own code, and keeps a call from becoming a jump. */
#define PROBE(kind, call)							\
	static __used void CONCATENATE(MAP, __##kind##__##call)(typeof(MAP) *lock) \
	{									\
		call(lock);							\
		barrier();							\
	}

/* For a call that can fail: as callers do, expect it not to. */
#define PROBE_IF(call, success)							\
	static __used void CONCATENATE(MAP, __atomic__##call)(typeof(MAP) *lock) \
	{									\
		if (unlikely(call(lock) != (success)))				\
			cpu_relax();						\
		barrier();							\
	}

/* Each writer context with each highest reader context, and all those between. */

#define MAP	p_to_p
#define WCTX	PSRW_PRIO_P
#define RCTX	PSR_PTHREAD
#include "probes.h"

#define MAP	p_to_np
#define WCTX	PSRW_PRIO_P
#define RCTX	(PSR_PTHREAD | PSR_NPTHREAD)
#include "probes.h"

#define MAP	p_to_bh
#define WCTX	PSRW_PRIO_P
#define RCTX	(PSR_PTHREAD | PSR_NPTHREAD | PSR_BH)
#include "probes.h"

#define MAP	p_to_irq
#define WCTX	PSRW_PRIO_P
#define RCTX	(PSR_PTHREAD | PSR_NPTHREAD | PSR_BH | PSR_IRQ)
#include "probes.h"

#define MAP	np_to_np
#define WCTX	PSRW_PRIO_NP
#define RCTX	PSR_NPTHREAD
#include "probes.h"

#define MAP	np_to_bh
#define WCTX	PSRW_PRIO_NP
#define RCTX	(PSR_NPTHREAD | PSR_BH)
#include "probes.h"

#define MAP	np_to_irq
#define WCTX	PSRW_PRIO_NP
#define RCTX	(PSR_NPTHREAD | PSR_BH | PSR_IRQ)
#include "probes.h"

#define MAP	bh_to_bh
#define WCTX	PSRW_PRIO_BH
#define RCTX	PSR_BH
#include "probes.h"

#define MAP	bh_to_irq
#define WCTX	PSRW_PRIO_BH
#define RCTX	(PSR_BH | PSR_IRQ)
#include "probes.h"

#define MAP	irq_to_irq
#define WCTX	PSRW_PRIO_IRQ
#define RCTX	PSR_IRQ
#include "probes.h"

#define MAP			irq_to_irq
#define no_atomic(lock)		((void)psrwlock_is_locked(lock))
#define two_atomics(lock)	({ psread_lock_irq(lock); psread_unlock(lock); })
#define wide_atomic(lock)	atomic64_inc((atomic64_t *)(lock))
#define out_of_line(lock)	({ psread_lock_irq(lock); schedule(); })
#define with_swap(lock)		({ psread_lock_irq(lock); xchg((int *)(lock), 0); })

PROBE(control, no_atomic)
PROBE(control, two_atomics)
PROBE(control, wide_atomic)
PROBE(control, out_of_line)
PROBE(control, with_swap)

MODULE_DESCRIPTION("The fast paths of psrwlock, for reading");
MODULE_LICENSE("GPL");
