// SPDX-License-Identifier: GPL-2.0
/* The inline functions of the per-CPU lock and QRCU, as calls.c has the lock's. */
#include <linux/psrwlock/percpu_fast.h>
#include <linux/qrcu.h>

#include "calls.h"

int model_c_percpu_read_lock(struct percpu_psrwlock *lock, u32 map, u32 ctx, u32 wait)
{
	int token, result = __percpu_psread_lock(lock, map, ctx, wait, 0);

	if (wait == PSRW_WAIT_FOREVER)
		return result;
	if (__percpu_psread_split(result, &token))
		return -1;
	/* A caller now takes the lock to be held, whatever the token is. */
	return token < 0 ? 0 : token;
}

void model_c_percpu_read_unlock(struct percpu_psrwlock *lock, u32 map, u32 ctx, int token)
{
	__percpu_psread_unlock(lock, map, token, ctx == PSRW_PRIO_ANY);
}

bool model_c_percpu_write_lock(struct percpu_psrwlock *lock, u32 map, u32 wait)
{
	return !__percpu_pswrite_lock(lock, map, wait, 0);
}

void model_c_percpu_write_unlock(struct percpu_psrwlock *lock, u32 map)
{
	__percpu_pswrite_unlock(lock, map);
}

int model_c_qrcu_read_lock(struct qrcu_struct *qp)
{
	return qrcu_read_lock(qp);
}

void model_c_qrcu_read_unlock(struct qrcu_struct *qp, int idx)
{
	qrcu_read_unlock(qp, idx);
}
