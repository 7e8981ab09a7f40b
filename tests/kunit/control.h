/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PSRWLOCK_TESTS_CONTROL_H
#define PSRWLOCK_TESTS_CONTROL_H

#include <linux/spinlock.h>

#include "scene.h"

/* Begins a scene on a rwlock_t. It is meant to deadlock, so lockdep must not see it. */
static inline void control_begin(void)
{
	scene_begin(lock_find(lock_table, "rwlock"), "as the control");
	if (!scene_is_over())
		lockdep_set_notrack_class((rwlock_t *)scene_lock());
}

#endif
