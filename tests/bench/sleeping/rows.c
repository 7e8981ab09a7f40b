// SPDX-License-Identifier: GPL-2.0
/* The per-CPU lock and QRCU, and their peers. A domain's write is a grace period. */
#include <linux/percpu-rwsem.h>
#include <linux/percpu_psrwlock.h>
#include <linux/qrcu.h>
#include <linux/srcu.h>

#include "../../lib/locks/tokens.h"
#include "scenes.h"

/* From @setup on, these are statements about lock->it. @rlock yields the token for @runlock. */
#define TOKEN_ROW(id, label, type, setup, destroy, rlock, runlock, wlock, wunlock) \
	struct id {								\
		type it;							\
		struct tokens tokens;						\
	};									\
	static int id##_init(void *arg)						\
	{									\
		struct id *lock = arg;						\
		int err = tokens_init(&lock->tokens) ?: ({ setup; });		\
										\
		if (err)							\
			tokens_exit(&lock->tokens);				\
		return err;							\
	}									\
	DEFINE_RELEASE(id##_exit, struct id, destroy; tokens_exit(&lock->tokens)) \
	DEFINE_ACQUIRE(id##_read, struct id,					\
		       token_put(&lock->tokens, READ_P, ({ rlock; })); true)	\
	DEFINE_RELEASE(id##_read_end, struct id,				\
		       int token __maybe_unused = token_take(&lock->tokens, READ_P); runlock) \
	DEFINE_ACQUIRE(id##_write, struct id, wlock; true)			\
	DEFINE_RELEASE(id##_write_end, struct id, (void)lock; wunlock)		\
	const struct lock_ops id##_row = {					\
		.name = label,							\
		.size = sizeof(struct id),					\
		.init = id##_init,						\
		.exit = id##_exit,						\
		.access[READ_P] = { { id##_read }, id##_read_end },		\
		.access[WRITER] = { { id##_write }, id##_write_end },		\
	}

typedef percpu_psrwlock_t(PSRW_PRIO_P, PSR_PTHREAD) percpu_lock_t;

TOKEN_ROW(percpu_map, "percpu_psrwlock", percpu_lock_t,
	  percpu_psrwlock_init(&lock->it), percpu_psrwlock_destroy(&lock->it),
	  percpu_psread_lock(&lock->it), percpu_psread_unlock(&lock->it, token),
	  percpu_pswrite_lock(&lock->it), percpu_pswrite_unlock(&lock->it));

TOKEN_ROW(percpu_rwsem, "percpu_rwsem", struct percpu_rw_semaphore,
	  percpu_init_rwsem(&lock->it), percpu_free_rwsem(&lock->it),
	  percpu_down_read(&lock->it); 0, percpu_up_read(&lock->it),
	  percpu_down_write(&lock->it), percpu_up_write(&lock->it));

TOKEN_ROW(qrcu_domain, "qrcu", struct qrcu_struct,
	  init_qrcu_struct(&lock->it); 0, (void)0,
	  qrcu_read_lock(&lock->it), qrcu_read_unlock(&lock->it, token),
	  synchronize_qrcu(&lock->it), (void)0);

TOKEN_ROW(srcu_domain, "srcu", struct srcu_struct,
	  init_srcu_struct(&lock->it), cleanup_srcu_struct(&lock->it),
	  srcu_read_lock(&lock->it), srcu_read_unlock(&lock->it, token),
	  synchronize_srcu(&lock->it), (void)0);
