/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every difference in C between the kernel versions that psrwlock supports.
 * rust/compat.rs has those in Rust.
 */
#ifndef _LINUX_PSRWLOCK_COMPAT_H
#define _LINUX_PSRWLOCK_COMPAT_H

#include <linux/version.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
#include <linux/hrtimer.h>

/* A macro, so that it also stands in where a stable kernel has the function. */
#define hrtimer_setup(timer, fn, clock, mode) do {			\
	struct hrtimer *__timer = (timer);				\
									\
	hrtimer_init(__timer, clock, mode);				\
	__timer->function = (fn);					\
} while (0)
#endif

/* The rest is for c_shim/helpers.c alone, which asks for it. */
#ifdef PSRW_COMPAT_HELPERS

#if __has_include(<linux/interrupt_rc.h>)
#include <linux/interrupt_rc.h>
#else
#include <linux/irqflags.h>
#include <linux/percpu.h>

/* The sections open on this CPU, and the flags from before the first of them. */
static DEFINE_PER_CPU(unsigned long, psrw_irq_sections);
static DEFINE_PER_CPU(unsigned long, psrw_irq_flags);

static inline void local_interrupt_disable(void)
{
	unsigned long flags;

	local_irq_save(flags);
	if (__this_cpu_inc_return(psrw_irq_sections) == 1)
		__this_cpu_write(psrw_irq_flags, flags);
}

static inline void local_interrupt_enable(void)
{
	if (!__this_cpu_dec_return(psrw_irq_sections))
		local_irq_restore(__this_cpu_read(psrw_irq_flags));
}
#endif

#ifdef PSRWLOCK_LONG_TERM
#include <linux/atomic.h>
#include <linux/export.h>

/* The atomics of rust/compat.rs, which declares them. Its inline paths run in other modules. */
#define PSRW_WRAP(type, name, args, ...)				\
	type __psrw_compat_##name args;					\
	type __psrw_compat_##name args { return __VA_ARGS__; }		\
	EXPORT_SYMBOL_GPL(__psrw_compat_##name)

#define PSRW_WRAP_ACCESSES(name, type, op)				\
	PSRW_WRAP(type, load_##name, (op##_t *v), op##_read(v));	\
	PSRW_WRAP(type, load_##name##_acquire, (op##_t *v), op##_read_acquire(v)); \
	PSRW_WRAP(void, store_##name, (op##_t *v, type i), op##_set(v, i)); \
	PSRW_WRAP(void, store_##name##_release, (op##_t *v, type i), op##_set_release(v, i))

#define PSRW_WRAP_CHANGES(order)					\
	PSRW_WRAP(int, xchg##order, (atomic_t *v, int i), atomic_xchg##order(v, i)); \
	PSRW_WRAP(int, add##order, (atomic_t *v, int i), atomic_fetch_add##order(i, v)); \
	PSRW_WRAP(int, cmpxchg##order, (atomic_t *v, int old, int i),	\
		  atomic_cmpxchg##order(v, old, i))

PSRW_WRAP_ACCESSES(int, int, atomic);
PSRW_WRAP_ACCESSES(long, long, atomic_long);
PSRW_WRAP_CHANGES(_relaxed);
PSRW_WRAP_CHANGES(_acquire);
PSRW_WRAP_CHANGES(_release);
PSRW_WRAP_CHANGES();
#endif

#endif /* PSRW_COMPAT_HELPERS */

#endif /* _LINUX_PSRWLOCK_COMPAT_H */
