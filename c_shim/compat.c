// SPDX-License-Identifier: GPL-2.0
/* What Rust needs from C, and some kernels lack. See <linux/psrwlock/series.h>. */
#include <linux/atomic.h>
#include <linux/export.h>
#include <linux/irqflags.h>
#include <linux/percpu.h>
#include <linux/psrwlock/series.h>

#ifdef PSRWLOCK_NO_INTERRUPT_RC

/* The sections open on this CPU, and the flags from before the first of them. */
static DEFINE_PER_CPU(unsigned long, psrw_irq_sections);
static DEFINE_PER_CPU(unsigned long, psrw_irq_flags);

void __psrw_compat_interrupt_disable(void)
{
	unsigned long flags;

	local_irq_save(flags);
	if (__this_cpu_inc_return(psrw_irq_sections) == 1)
		__this_cpu_write(psrw_irq_flags, flags);
}

void __psrw_compat_interrupt_enable(void)
{
	if (!__this_cpu_dec_return(psrw_irq_sections))
		local_irq_restore(__this_cpu_read(psrw_irq_flags));
}

#endif /* PSRWLOCK_NO_INTERRUPT_RC */

#ifdef PSRWLOCK_NO_ATOMIC

#define PSRW_LOAD(word, order)						\
	((order) == PSRW_RELAXED ? READ_ONCE(*(word)) :			\
	 smp_load_acquire(word))	/* Rust's caller says what it pairs with. */

#define PSRW_STORE(word, value, order) do {				\
	if ((order) == PSRW_RELAXED)					\
		WRITE_ONCE(*(word), value);				\
	else	/* Likewise. */						\
		smp_store_release(word, value);				\
} while (0)

#define PSRW_CHANGE(order, op, ...)					\
	((order) == PSRW_RELAXED ? op##_relaxed(__VA_ARGS__) :		\
	 (order) == PSRW_ACQUIRE ? op##_acquire(__VA_ARGS__) :		\
	 (order) == PSRW_RELEASE ? op##_release(__VA_ARGS__) : op(__VA_ARGS__))

u32 __psrw_compat_load_u32(u32 *word, enum psrw_order order)
{
	return PSRW_LOAD(word, order);
}
EXPORT_SYMBOL_GPL(__psrw_compat_load_u32);

void __psrw_compat_store_u32(u32 *word, u32 value, enum psrw_order order)
{
	PSRW_STORE(word, value, order);
}
EXPORT_SYMBOL_GPL(__psrw_compat_store_u32);

unsigned long __psrw_compat_load_long(unsigned long *word, enum psrw_order order)
{
	return PSRW_LOAD(word, order);
}
EXPORT_SYMBOL_GPL(__psrw_compat_load_long);

void __psrw_compat_store_long(unsigned long *word, unsigned long value, enum psrw_order order)
{
	PSRW_STORE(word, value, order);
}
EXPORT_SYMBOL_GPL(__psrw_compat_store_long);

u32 __psrw_compat_fetch_add(atomic_t *word, u32 value, enum psrw_order order)
{
	return PSRW_CHANGE(order, atomic_fetch_add, value, word);
}
EXPORT_SYMBOL_GPL(__psrw_compat_fetch_add);

u32 __psrw_compat_cmpxchg(atomic_t *word, u32 old, u32 value, enum psrw_order order)
{
	return PSRW_CHANGE(order, atomic_cmpxchg, word, old, value);
}
EXPORT_SYMBOL_GPL(__psrw_compat_cmpxchg);

/* Only slow paths use 64 bits, so these need no export. */
u64 __psrw_compat_load_u64(atomic64_t *word, enum psrw_order order)
{
	return order == PSRW_RELAXED ? atomic64_read(word) : atomic64_read_acquire(word);
}

void __psrw_compat_store_u64(atomic64_t *word, u64 value, enum psrw_order order)
{
	if (order == PSRW_RELAXED)
		atomic64_set(word, value);
	else
		atomic64_set_release(word, value);
}

u64 __psrw_compat_fetch_add_u64(atomic64_t *word, u64 value, enum psrw_order order)
{
	return PSRW_CHANGE(order, atomic64_fetch_add, value, word);
}

u64 __psrw_compat_cmpxchg_u64(atomic64_t *word, u64 old, u64 value, enum psrw_order order)
{
	return PSRW_CHANGE(order, atomic64_cmpxchg, word, old, value);
}

#endif /* PSRWLOCK_NO_ATOMIC */
