/* SPDX-License-Identifier: GPL-2.0 */
/* The scenes about sleepers, and the rows that only they need. */
#ifndef BENCH_PSRWLOCK_SLEEPING_SCENES_H
#define BENCH_PSRWLOCK_SLEEPING_SCENES_H

#include "../../lib/locks/guarded.h"

extern const struct lock_ops percpu_map_row, percpu_rwsem_row, qrcu_domain_row, srcu_domain_row;

/* real_time.c */
int play_handoff(struct guarded *guarded);
int play_preempted_waker(struct guarded *guarded);
int play_throttled(struct guarded *guarded);

/* crowd.c */
int play_crowd(struct guarded *guarded);

/* masked.c */
int play_masked_reader(struct guarded *guarded);
int play_masked_mix(struct guarded *guarded);

/* scalable.c */
int play_updaters(struct guarded *guarded);
int play_slow_readers(struct guarded *guarded);

#endif
