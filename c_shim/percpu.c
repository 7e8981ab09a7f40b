// SPDX-License-Identifier: GPL-2.0
/* The per-CPU lock's allocation, and the exports of its Rust functions. */
#include <kunit/static_stub.h>
#include <linux/export.h>
#include <linux/percpu_psrwlock.h>
#include <linux/sched/debug.h>

#include "helpers.h"

/* The kernel cannot inject a fault into alloc_percpu(), so tests replace this. */
unsigned long __percpu *__percpu_psrwlock_alloc(void)
{
	KUNIT_STATIC_STUB_REDIRECT(__percpu_psrwlock_alloc);
	return alloc_percpu(unsigned long);
}

#if IS_ENABLED(CONFIG_KUNIT)
EXPORT_SYMBOL_GPL(__percpu_psrwlock_alloc);
#endif

int __percpu_psrwlock_init(struct percpu_psrwlock *lock)
{
	*lock = (struct percpu_psrwlock){ .gate.readers = __percpu_psrwlock_alloc() };
	return lock->gate.readers ? 0 : -ENOMEM;
}
EXPORT_SYMBOL_GPL(__percpu_psrwlock_init);

void __percpu_psrwlock_free(struct percpu_psrwlock *lock)
{
	free_percpu(lock->gate.readers);
	lock->gate.readers = NULL;
}

void __sched __percpu_psrwlock_destroy(struct percpu_psrwlock *lock)
{
	if (!lock->gate.readers)
		return;

	might_sleep();
#ifdef CONFIG_DEBUG_LOCK_ALLOC
	if (WARN(debug_locks && lockdep_is_held(&lock->shared) == LOCK_STATE_HELD,
		 "psrwlock %s: destroyed by its holder\n", lock->shared.dep_map.name))
		return;
#endif
	__percpu_psrwlock_wait_until_idle(lock);
	__percpu_psrwlock_free(lock);
}
EXPORT_SYMBOL_GPL(__percpu_psrwlock_destroy);

/* rust/backend/percpu/slow.rs */
EXPORT_SYMBOL_GPL(__percpu_psread_lock_slow);
EXPORT_SYMBOL_GPL(__percpu_psread_unlock_slow);
EXPORT_SYMBOL_GPL(__percpu_pswrite_close);
EXPORT_SYMBOL_GPL(__percpu_pswrite_reopen);
EXPORT_SYMBOL_GPL(__percpu_psrwlock_is_contended);
EXPORT_RUST_FN(psrwlock_rust_percpu_drop);
