/* SPDX-License-Identifier: GPL-2.0 */
/* What the model calls in C. */
#ifndef _MODEL_CALLS_H
#define _MODEL_CALLS_H

#include <linux/psrwlock/calls.h>
#include <linux/psrwlock/percpu_calls.h>
#include <linux/qrcu_types.h>

bool model_c_read_lock(struct psrwlock *lock, u32 map, u32 ctx, u32 wait);
void model_c_read_unlock(struct psrwlock *lock, u32 map, u32 ctx);
bool model_c_write_lock(struct psrwlock *lock, u32 map, u32 wait);
void model_c_write_unlock(struct psrwlock *lock, u32 map);
void model_c_downgrade(struct psrwlock *lock, u32 map, u32 ctx);
bool model_c_is_contended(struct psrwlock *lock);

int model_c_percpu_read_lock(struct percpu_psrwlock *lock, u32 map, u32 ctx, u32 wait);
void model_c_percpu_read_unlock(struct percpu_psrwlock *lock, u32 map, u32 ctx, int token);
bool model_c_percpu_write_lock(struct percpu_psrwlock *lock, u32 map, u32 wait);
void model_c_percpu_write_unlock(struct percpu_psrwlock *lock, u32 map);
int model_c_qrcu_read_lock(struct qrcu_struct *qp);
void model_c_qrcu_read_unlock(struct qrcu_struct *qp, int idx);

/* The functions of c_shim/helpers.c that the model needs. */
void __psrw_helper_bh_disable(void);
void __psrw_helper_bh_enable(void);
void __psrw_helper_might_sleep(void);
u32 __psrw_helper_arrive_any(struct psrwlock *lock, unsigned int map, unsigned int subclass);
bool __psrw_helper_depart_any(struct psrwlock *lock);
void __psrw_helper_contention_begin(void *lock, bool write, bool spin);
void __psrw_helper_contention_end(void *lock, int err);

#endif /* _MODEL_CALLS_H */
