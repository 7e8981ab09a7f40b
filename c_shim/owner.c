// SPDX-License-Identifier: GPL-2.0
/* The kernel's owner_on_cpu(), for an owner that may be gone. */
#include <linux/cpumask.h>
#include <linux/sched.h>
#include <linux/uaccess.h>

#include "helpers.h"

#ifdef CONFIG_SMP
/* Whether the host has stopped the virtual CPU that @task is on. */
static bool is_stalled(struct task_struct *task)
{
	typeof(task_thread_info(task)->cpu) cpu;

	return IS_ENABLED(CONFIG_THREAD_INFO_IN_TASK) &&
	       !get_kernel_nofault(cpu, &task_thread_info(task)->cpu) &&
	       cpu < nr_cpu_ids && cpu_possible(cpu) && vcpu_is_preempted(cpu);
}
#endif

/*
 * Safe Rust can forget a write guard and exit, which leaves the lock naming a
 * task that is gone. So this may not follow the pointer as owner_on_cpu() does.
 */
bool __psrw_helper_is_running(struct task_struct *task)
{
#ifdef CONFIG_SMP
	typeof(task->on_cpu) on_cpu;

	return !get_kernel_nofault(on_cpu, &task->on_cpu) && on_cpu && !is_stalled(task);
#else
	return false;
#endif
}
