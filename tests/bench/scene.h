/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A scene gives its threads different parts, and counts who waits for whom.
 * The cost of a call does not matter to it, so its rows are struct lock_ops.
 */
#ifndef BENCH_PSRWLOCK_SCENE_H
#define BENCH_PSRWLOCK_SCENE_H

#include <linux/printk.h>

#include "../lib/locks/guarded.h"

/* Ends with NULL. */
extern const struct lock_ops *const scene_rows[];

/* Logs one result for the lock of @guarded, as words of the form name=number. */
#define scene_log(guarded, fields, ...) \
	pr_info("scene row=%s " fields "\n", (guarded)->ops->name, __VA_ARGS__)

/* A scene reads as read_lock() does, if the lock lets it. */
static inline enum lock_access scene_read_access(const struct guarded *guarded)
{
	return lock_offers(guarded->ops, READ_ANY) ? READ_ANY : READ_P;
}

void scene_relax(void);
void scene_spin_until(u64 ns);

int play_busy(struct guarded *guarded);
int play_convoy(struct guarded *guarded);
int play_masking(struct guarded *guarded);
int play_stream(struct guarded *guarded);

/* Plays the scene that the parameters name. */
int play_scene(void);

#endif
