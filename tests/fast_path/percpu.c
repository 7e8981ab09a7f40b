// SPDX-License-Identifier: GPL-2.0
/*
 * The per-CPU lock's read pairs beside percpu-rwsem's, named as in fast_path.c.
 * Each is compiled as one function, and as two between which the compiler must
 * carry the token without knowing it. The kinds are:
 *
 *   ours	no atomic operation, no store to a shared line, no longer than the peer
 *   peer	percpu-rwsem
 *   control	something forbidden, which the test must notice
 */
#include <linux/module.h>
#include <linux/percpu-rwsem.h>
#include <linux/percpu_psrwlock.h>

#define PAIR(kind, name, type, enter, leave)				\
	static __used void pair__##kind##__##name(typeof(type) *lock)	\
	{								\
		int token __maybe_unused = enter;			\
									\
		barrier();						\
		leave;							\
		barrier();						\
	}								\
	static __used int enter__##kind##__##name(typeof(type) *lock)	\
	{								\
		int token = enter;					\
									\
		barrier();						\
		return token;						\
	}								\
	static __used void leave__##kind##__##name(typeof(type) *lock, int token) \
	{								\
		leave;							\
		barrier();						\
	}

typedef percpu_psrwlock_t(PSRW_PRIO_P, PSR_ALL) full_t;
typedef percpu_psrwlock_t(PSRW_PRIO_P, PSR_IRQ) irq_only_t;

#define OURS(kind, name, type, call, leave) \
	PAIR(kind, name, type, percpu_psread_##call(lock), leave)

#define UNLOCK	percpu_psread_unlock(lock, token)

PAIR(peer, rwsem, struct percpu_rw_semaphore, (percpu_down_read(lock), 0), percpu_up_read(lock))

OURS(ours, thread, full_t, lock, UNLOCK)
OURS(ours, inatomic, full_t, lock_inatomic, UNLOCK)
OURS(ours, bh, full_t, lock_bh, UNLOCK)
OURS(ours, irq, full_t, lock_irq, UNLOCK)
OURS(ours, irq_only, irq_only_t, lock_irq, UNLOCK)
OURS(ours, any, full_t, lock_any, percpu_psread_unlock_any(lock, token))

OURS(control, locked, irq_only_t, lock_irq, UNLOCK; atomic_inc((atomic_t *)lock))
OURS(control, storing, irq_only_t, lock_irq, UNLOCK; WRITE_ONCE(*(int *)lock, 0))
OURS(control, padded, full_t, lock, UNLOCK; asm(".rept 16; nop; .endr"))

MODULE_DESCRIPTION("The read pairs of the per-CPU psrwlock, for reading");
MODULE_LICENSE("GPL");
