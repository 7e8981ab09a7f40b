// SPDX-License-Identifier: GPL-2.0
/*
 * Kernel macros and inline functions, wrapped for Rust. Nothing here decides or
 * stores anything. Those that the inline Rust fast paths use are exported, since
 * other modules compile those.
 */
#include <linux/cache.h>
#include <linux/cpumask.h>
#include <linux/export.h>
#include <linux/interrupt.h>
#include <linux/percpu.h>
#include <linux/psrwlock/fast.h>
#include <linux/rcupdate.h>
#include <linux/sched.h>
#include <linux/sched/rt.h>
#include <linux/smp.h>
#include <linux/spinlock.h>
#include <linux/timekeeping.h>

#include "caller.h"
#include "helpers.h"

/* Where Rust has its atomics inline, these two are the calls of read_any(): see below. */
__aligned(L1_CACHE_BYTES)
void __psrw_helper_preempt_disable(void)
{
	preempt_disable();
}
EXPORT_SYMBOL_GPL(__psrw_helper_preempt_disable);

__aligned(L1_CACHE_BYTES)
void __psrw_helper_preempt_enable(void)
{
	preempt_enable();
}
EXPORT_SYMBOL_GPL(__psrw_helper_preempt_enable);

#if defined(CONFIG_X86) && defined(CONFIG_PREEMPTION)
void __psrw_helper_preempt_schedule(void)
{
	__preempt_schedule();
}
EXPORT_SYMBOL_GPL(__psrw_helper_preempt_schedule);
#endif

void __psrw_helper_bh_disable(void)
{
	__psrw_bh_disable();
}
EXPORT_SYMBOL_GPL(__psrw_helper_bh_disable);

void __psrw_helper_bh_enable(void)
{
	__psrw_bh_enable();
}
EXPORT_SYMBOL_GPL(__psrw_helper_bh_enable);

unsigned long __psrw_helper_irq_save(void)
{
	unsigned long flags;

	local_irq_save(flags);
	return flags;
}
EXPORT_SYMBOL_GPL(__psrw_helper_irq_save);

void __psrw_helper_irq_restore(unsigned long flags)
{
	local_irq_restore(flags);
}
EXPORT_SYMBOL_GPL(__psrw_helper_irq_restore);

void __psrw_helper_irq_disable_counted(void)
{
	__psrw_compat_interrupt_disable();
}
EXPORT_SYMBOL_GPL(__psrw_helper_irq_disable_counted);

void __psrw_helper_irq_enable_counted(void)
{
	__psrw_compat_interrupt_enable();
}
EXPORT_SYMBOL_GPL(__psrw_helper_irq_enable_counted);

void __psrw_helper_might_sleep(void)
{
	might_sleep();
}
EXPORT_SYMBOL_GPL(__psrw_helper_might_sleep);

void __psrw_helper_clear_low_byte_release(atomic_t *word)
{
	/* Pairs with the acquire of each later holder of the lock. */
	smp_store_release(__psrw_low_byte(word), 0);
}
EXPORT_SYMBOL_GPL(__psrw_helper_clear_low_byte_release);

#ifndef CONFIG_PREEMPT_RT
/* These two are all of Rust's read_any(), which is measurably slower if they straddle lines. */
__aligned(L1_CACHE_BYTES)
u32 __psrw_helper_arrive_any(struct psrwlock *lock, unsigned int map, unsigned int subclass)
{
	return __psread_arrive_any(lock, map, subclass);
}
EXPORT_SYMBOL_GPL(__psrw_helper_arrive_any);

__aligned(L1_CACHE_BYTES)
bool __psrw_helper_depart_any(struct psrwlock *lock)
{
	return __psread_depart_any(lock);
}
EXPORT_SYMBOL_GPL(__psrw_helper_depart_any);
#endif

/* Not atomic_fetch_or() and _and(), which on x86 are loops that a crowd can starve. */
void __psrw_helper_or(atomic_t *word, u32 bits)
{
	atomic_or(bits, word);
}

void __psrw_helper_and(atomic_t *word, u32 bits)
{
	atomic_and(bits, word);
}

void __psrw_helper_mb_before_atomic(void)
{
	/* Rust's caller says what it pairs with. */
	smp_mb__before_atomic();
}

/* Without SMP nobody else can be in the queue, since its members have preemption off. */
void __psrw_helper_queue_lock(atomic_t *word)
{
#ifdef CONFIG_SMP
	BUILD_BUG_ON(sizeof(arch_spinlock_t) != sizeof(*word));
	arch_spin_lock((arch_spinlock_t *)word);
#endif
}

void __psrw_helper_queue_unlock(atomic_t *word)
{
#ifdef CONFIG_SMP
	arch_spin_unlock((arch_spinlock_t *)word);
#endif
}

unsigned int __psrw_helper_caller_context(void)
{
	return psrw_caller_context();
}
EXPORT_SYMBOL_GPL(__psrw_helper_caller_context);

bool __psrw_helper_in_handler(void)
{
	return !in_task();
}

struct psrwlock_notes *__psrw_helper_notes(void)
{
	return this_cpu_ptr(&__psrw_notes);
}

void __psrw_helper_cpu_relax(void)
{
	cpu_relax();
}

bool __psrw_helper_need_resched(void)
{
	return need_resched();
}
EXPORT_SYMBOL_GPL(__psrw_helper_need_resched);

void __psrw_helper_cond_resched(void)
{
	cond_resched();
}
EXPORT_SYMBOL_GPL(__psrw_helper_cond_resched);

bool __psrw_helper_preempts(void)
{
	return preempt_model_preemptible();
}

bool __psrw_helper_is_realtime(void)
{
	return rt_or_dl_task(current);
}

size_t __psrw_helper_preemptions(void)
{
	return READ_ONCE(current->nivcsw);
}

/* The same test makes the queued spinlock an unfair one. */
bool __psrw_helper_is_guest(void)
{
#ifdef CONFIG_HYPERVISOR_GUEST
	return cpu_feature_enabled(X86_FEATURE_HYPERVISOR);
#else
	return false;
#endif
}

unsigned int __psrw_helper_cpus(void)
{
	return num_online_cpus();
}

/* Not local_clock(), which on some machines moves only once a tick. */
u64 __psrw_helper_clock(void)
{
	return ktime_get_mono_fast_ns();
}

void __psrw_helper_mb(void)
{
	smp_mb(); /* The caller says what it pairs with. */
}

void __psrw_helper_mb_after_atomic(void)
{
	smp_mb__after_atomic(); /* The caller says what it pairs with. */
}
EXPORT_SYMBOL_GPL(__psrw_helper_mb_after_atomic);

void *__psrw_helper_load_pointer(void **slot)
{
	return smp_load_acquire(slot); /* Pairs with the exchange below. */
}
EXPORT_SYMBOL_GPL(__psrw_helper_load_pointer);

void *__psrw_helper_exchange_pointer(void **slot, void *value)
{
	return xchg(slot, value);
}
EXPORT_SYMBOL_GPL(__psrw_helper_exchange_pointer);

/* A lazy callback could keep a writer waiting, or readers slow, for seconds. */
void __psrw_helper_call_rcu(struct rcu_head *head, void (*func)(struct rcu_head *head))
{
	call_rcu_hurry(head, func);
}

void __psrw_helper_this_cpu_add(unsigned long __percpu *counters, long delta)
{
	this_cpu_add(*counters, delta);
}
EXPORT_SYMBOL_GPL(__psrw_helper_this_cpu_add);

/* A CPU that has gone offline keeps its share of the sum. */
unsigned long __psrw_helper_per_cpu_sum(unsigned long __percpu *counters)
{
	unsigned long sum = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		sum += READ_ONCE(*per_cpu_ptr(counters, cpu));
	return sum;
}
