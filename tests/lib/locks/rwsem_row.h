/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PSRWLOCK_TESTS_RWSEM_ROW_H
#define PSRWLOCK_TESTS_RWSEM_ROW_H

#include "lock_ops.h"

/* It has no interruptible write. */
extern const struct lock_ops rwsem_row;

#endif
