// SPDX-License-Identifier: GPL-2.0
/* The table of lock=scalable, with this module's own copy of its rows. */
#include "../common/percpu_rows.c"
#include "../common/qrcu_row.c"
#include "torture.h"

const struct lock_ops *const scalable_table[] = {
	&percpu_row,
	&percpu_atomic_row,
	&qrcu_row,
	NULL
};
