/* SPDX-License-Identifier: GPL-2.0 */
/* What the per-CPU psrwlock's inline paths call out of line. */
#ifndef _LINUX_PSRWLOCK_PERCPU_CALLS_H
#define _LINUX_PSRWLOCK_PERCPU_CALLS_H

#include <linux/percpu_psrwlock_types.h>

#ifndef CONFIG_PREEMPT_RT

/* c_shim/percpu.c */
unsigned long __percpu *__percpu_psrwlock_alloc(void);
int __percpu_psrwlock_init(struct percpu_psrwlock *lock);
void __percpu_psrwlock_destroy(struct percpu_psrwlock *lock);
void __percpu_psrwlock_free(struct percpu_psrwlock *lock);

/* rust/backend/percpu/slow.rs */
__cold int __percpu_psread_lock_slow(struct percpu_psrwlock *lock, unsigned int map,
				     unsigned int ctx, unsigned int wait, unsigned int subclass);
__cold void __percpu_psread_unlock_slow(struct percpu_psrwlock *lock, int token);
int __percpu_pswrite_close(struct percpu_psrwlock *lock, unsigned int map,
			   unsigned int wait, unsigned int subclass);
void __percpu_pswrite_reopen(struct percpu_psrwlock *lock);
bool __percpu_psrwlock_is_contended(struct percpu_psrwlock *lock);

/* rust/ffi/percpu.rs */
void __percpu_psrwlock_wait_until_idle(struct percpu_psrwlock *lock);

#endif /* CONFIG_PREEMPT_RT */

#endif /* _LINUX_PSRWLOCK_PERCPU_CALLS_H */
