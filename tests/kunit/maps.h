/* SPDX-License-Identifier: GPL-2.0 */
/* Every valid map, as a row of torture_table. */
#ifndef PSRWLOCK_TESTS_MAPS_H
#define PSRWLOCK_TESTS_MAPS_H

#include <linux/psrwlock.h>

#include "../torture/torture.h"

#define FULL_MAP	"p:p+np+bh+irq"

/* The type of that map. It also serves for calls that are the same on every map. */
extern psrwlock_t(PSRW_PRIO_P, PSR_ALL) never_defined;
#define full_lock_t	typeof(never_defined)

/* @name is the writer's context, a colon and the readers', as in FULL_MAP. */
static inline const struct lock_ops *map_named(const char *name)
{
	return lock_find(torture_table, name);
}

#endif
