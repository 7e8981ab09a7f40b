// SPDX-License-Identifier: GPL-2.0
/*
 * Leaves with an RCU callback pending on a per-CPU lock. The lock is in this
 * module's data and is destroyed, or with leak=1 is left behind on the heap,
 * where only psrwlock.ko's own exit can wait for it.
 */
#include <linux/module.h>
#include <linux/slab.h>

#include "lib/locks/scalable_rows.h"

static bool leak;
module_param(leak, bool, 0);
MODULE_PARM_DESC(leak, "Never destroy the lock");

static percpu_psrwlock_t(PSRW_PRIO_P, PSR_ALL) own, *lock = &own;

static int __init unload_init(void)
{
	if (leak)
		lock = kzalloc(sizeof(*lock), GFP_KERNEL);
	return lock ? percpu_psrwlock_init(lock) : -ENOMEM;
}
module_init(unload_init);

static void __exit unload_exit(void)
{
	/* The second write leaves the callback to queue itself again. */
	for (int i = 0; i < 2; i++) {
		percpu_pswrite_lock(lock);
		percpu_pswrite_unlock(lock);
	}
	if (!gate_is_open(&lock->percpu))
		pr_info("percpu_unload: a callback is pending, leak=%d\n", leak);
	if (!leak)
		percpu_psrwlock_destroy(lock);
}
module_exit(unload_exit);

MODULE_DESCRIPTION("Unloads while a per-CPU psrwlock has an RCU callback pending");
MODULE_LICENSE("GPL");
