/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PSRWLOCK_TESTS_CONTROL_H
#define PSRWLOCK_TESTS_CONTROL_H

#include <linux/spinlock.h>

#include "scene.h"

/* How long rwlock_t gets to show that it is stuck. */
#define CONTROL_MS	200

/* Begins a scene on a rwlock_t. It is meant to deadlock, so lockdep must not check it. */
static inline void control_begin(void)
{
	scene_begin(lock_find(lock_table, "rwlock"), "as the control");
#ifdef CONFIG_DEBUG_LOCK_ALLOC
	/* A subclass, since the class itself has the wait type of a device's mutex. */
	if (!scene_is_over())
		lockdep_init_map(&((rwlock_t *)scene_lock())->dep_map, "control",
				 &__lockdep_no_validate__, MAX_LOCKDEP_SUBCLASSES - 1);
#endif
}

#endif
