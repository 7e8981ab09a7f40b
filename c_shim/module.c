// SPDX-License-Identifier: GPL-2.0
/*
 * The module: its parameter, its data, and the exports of the Rust functions.
 */
#include <linux/module.h>
#include <linux/psrwlock.h>
#include <linux/rcupdate.h>

#include "helpers.h"

static bool reader_spin = true;
module_param(reader_spin, bool, 0644);
MODULE_PARM_DESC(reader_spin, "Let preemptible readers spin before they sleep");

bool __psrw_helper_readers_spin(void)
{
	return READ_ONCE(reader_spin);
}

DEFINE_PER_CPU(struct psrwlock_notes, __psrw_notes);
EXPORT_PER_CPU_SYMBOL_GPL(__psrw_notes);

#ifndef CONFIG_PREEMPT_RT
/* rust/ffi/lock.rs: the slow paths of C callers. */
EXPORT_SYMBOL_GPL(__psread_lock_slow);
EXPORT_SYMBOL_GPL(__psread_unlock_slow);
EXPORT_SYMBOL_GPL(__psread_unlock_noted);
EXPORT_SYMBOL_GPL(__pswrite_lock_slow);
EXPORT_SYMBOL_GPL(__pswrite_unlock_slow);
EXPORT_SYMBOL_GPL(__pswrite_downgrade);

/* rust/backend/plain/slow.rs: those of Rust callers. */
EXPORT_RUST_FN(psrwlock_rust_read_lock);
EXPORT_RUST_FN(psrwlock_rust_read_unlock);
EXPORT_RUST_FN(psrwlock_rust_write_lock);
EXPORT_RUST_FN(psrwlock_rust_write_unlock);
EXPORT_RUST_FN(psrwlock_rust_downgrade);
EXPORT_SYMBOL_GPL(__psrwlock_is_contended);
#endif

static int __init psrwlock_module_init(void)
{
	if (IS_ENABLED(CONFIG_LOCK_EVENT_COUNTS))
		psrw_events_init();
	if (PSRW_REPORTS_HANGS)
		psrw_hung_task_init();
	return 0;
}
module_init(psrwlock_module_init);

static void __exit psrwlock_module_exit(void)
{
	/*
	 * The RCU callback of a per-CPU lock is our code. It may be running still,
	 * or be due on a lock that was leaked, and it can queue itself once more.
	 */
	rcu_barrier();
	rcu_barrier();
	if (!IS_ENABLED(CONFIG_PREEMPT_RT))
		psrw_softirq_exit();
	if (IS_ENABLED(CONFIG_LOCK_EVENT_COUNTS))
		psrw_events_exit();
	if (PSRW_REPORTS_HANGS)
		psrw_hung_task_exit();
}
module_exit(psrwlock_module_exit);

MODULE_DESCRIPTION("Priority-sifting reader-writer lock");
MODULE_LICENSE("GPL");
