/* SPDX-License-Identifier: GPL-2.0 */
/* helpers.h, and what the per-CPU lock and QRCU add to it. bindgen reads this file. */
#ifndef _PSRWLOCK_SCALABLE_H
#define _PSRWLOCK_SCALABLE_H

#include <linux/percpu_psrwlock_types.h>
#include <linux/qrcu_types.h>

#include "helpers.h"

void __psrw_helper_mb(void);
void __psrw_helper_mb_after_atomic(void);
void *__psrw_helper_load_pointer(void **slot);
void *__psrw_helper_exchange_pointer(void **slot, void *value);
void __psrw_helper_call_rcu(struct rcu_head *head, void (*func)(struct rcu_head *head));
void __psrw_helper_this_cpu_add(unsigned long __percpu *counters, long delta);
unsigned long __psrw_helper_per_cpu_sum(unsigned long __percpu *counters);

#endif /* _PSRWLOCK_SCALABLE_H */
