/* SPDX-License-Identifier: GPL-2.0 */
/* Every valid map, as a row. */
#ifndef PSRWLOCK_TESTS_MAPS_H
#define PSRWLOCK_TESTS_MAPS_H

#include <linux/psrwlock.h>

#include "lock_ops.h"

#define FULL_MAP	"p:p+np+bh+irq"

/* The type of that map. It also serves for calls that are the same on every map. */
typedef psrwlock_t(PSRW_PRIO_P, PSR_ALL) full_lock_t;

/* Begins with FULL_MAP, and ends with NULL. */
extern const struct lock_ops *const all_maps[];

/* @name is the writer's context, a colon and the readers', as in FULL_MAP. */
static inline const struct lock_ops *map_named(const char *name)
{
	return lock_find(all_maps, name);
}

#endif
