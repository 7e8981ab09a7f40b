/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PSRWLOCK_TESTS_CROSS_CALL_H
#define PSRWLOCK_TESTS_CROSS_CALL_H

#include "scene.h"

bool cross_call_finishes(enum lock_access stage, unsigned int patience_ms);

#endif
