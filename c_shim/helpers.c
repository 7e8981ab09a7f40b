// SPDX-License-Identifier: GPL-2.0
/*
 * Kernel macros and inline functions, wrapped for Rust. Those that the inline
 * Rust fast paths use are exported, since other modules compile those.
 */
#define PSRW_COMPAT_HELPERS

#include <linux/export.h>
#include <linux/interrupt.h>
#include <linux/psrwlock.h>
#include <linux/sched.h>
#include <linux/timekeeping.h>
#include <linux/uaccess.h>
#include <trace/events/lock.h>

#include "helpers.h"

void __psrw_helper_preempt_disable(void)
{
	preempt_disable();
}
EXPORT_SYMBOL_GPL(__psrw_helper_preempt_disable);

void __psrw_helper_preempt_enable(void)
{
	preempt_enable();
}
EXPORT_SYMBOL_GPL(__psrw_helper_preempt_enable);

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
	local_interrupt_disable();
}
EXPORT_SYMBOL_GPL(__psrw_helper_irq_disable_counted);

void __psrw_helper_irq_enable_counted(void)
{
	local_interrupt_enable();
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
/* These two serve rust/any.rs. Each returns the flags that call for a slow path. */
u32 __psrw_helper_enter_any(struct psrwlock *lock, unsigned int map, unsigned int subclass)
{
	preempt_disable();
	__psread_dep_acquire(lock, map, PSRW_PRIO_ANY, subclass, false);
	return __psread_arrive(lock);
}
EXPORT_SYMBOL_GPL(__psrw_helper_enter_any);

u32 __psrw_helper_leave_any(struct psrwlock *lock)
{
	__psread_dep_release(lock);
	if (unlikely(__psread_depart(lock) & PSRW_UC_SIFTING))
		return PSRW_UC_SIFTING;
	preempt_enable();
	return 0;
}
EXPORT_SYMBOL_GPL(__psrw_helper_leave_any);
#endif

unsigned int __psrw_helper_context(void)
{
	if (irqs_disabled() || in_hardirq())
		return PSRW_PRIO_IRQ;
	return softirq_count() ? PSRW_PRIO_BH : PSRW_PRIO_NP;
}

struct psrwlock_notes *__psrw_helper_notes(void)
{
	return this_cpu_ptr(&__psrw_notes);
}

void __psrw_helper_cpu_relax(void)
{
	cpu_relax();
}

/*
 * Safe Rust can forget a write guard and exit, which leaves the lock naming a
 * task that is gone. So this may not follow the pointer as owner_on_cpu() does.
 */
bool __psrw_helper_is_running(struct task_struct *task)
{
#ifdef CONFIG_SMP
	typeof(task->on_cpu) on_cpu;

	return !get_kernel_nofault(on_cpu, &task->on_cpu) && on_cpu;
#else
	return false;
#endif
}

bool __psrw_helper_need_resched(void)
{
	return need_resched();
}

size_t __psrw_helper_preemptions(void)
{
	return READ_ONCE(current->nivcsw);
}

/* Not local_clock(), which on some machines moves only once a tick. */
u64 __psrw_helper_clock(void)
{
	return ktime_get_mono_fast_ns();
}

void __psrw_helper_contention_begin(void *lock, bool write, bool spin)
{
	trace_contention_begin(lock, (write ? LCB_F_WRITE : LCB_F_READ) |
				     (spin ? LCB_F_SPIN : 0));
}

void __psrw_helper_contention_end(void *lock, int err)
{
	trace_contention_end(lock, err);
}
