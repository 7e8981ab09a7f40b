/* SPDX-License-Identifier: GPL-2.0 */
/* lockdep_set_subclass() for a bare lockdep map, which keeps its name. */
#ifndef _PSRWLOCK_SUBCLASS_H
#define _PSRWLOCK_SUBCLASS_H

#include <linux/lockdep.h>

#ifdef CONFIG_DEBUG_LOCK_ALLOC
static inline void psrw_set_subclass(struct lockdep_map *map, unsigned int subclass)
{
	/* Until its first use, a map in static storage has no key but itself. */
	struct lock_class_key *key = map->key ?: (void *)map;

	lockdep_init_map_waits(map, map->name, key, subclass,
			       map->wait_type_inner, map->wait_type_outer);
}
#endif

#endif /* _PSRWLOCK_SUBCLASS_H */
