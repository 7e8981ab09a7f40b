// SPDX-License-Identifier: GPL-2.0
/* This module's own copy of the lock tables. */
#include "../common/lock_table.c"
#include "../torture/maps.c"
