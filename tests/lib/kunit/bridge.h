/* SPDX-License-Identifier: GPL-2.0 */
/* What bridge.rs calls, beside partner.h and run_in_interrupt(). */
#ifndef PSRWLOCK_TESTS_BRIDGE_H
#define PSRWLOCK_TESTS_BRIDGE_H

#include <kunit/test.h>

#include "../deadline.h"
#include "../masks.h"

void bridge_run(struct kunit *test, int (*body)(void));
void bridge_fail(u32 line);

bool bridge_is_in(enum lock_access context);
void bridge_mask(enum lock_access context);
void bridge_unmask(enum lock_access context);

struct deadline bridge_deadline_in(u32 ms);
bool bridge_deadline_passed(struct deadline *deadline);
void bridge_sleep(u32 us);
int bridge_threads(u32 count, void (*fn)(void *arg, unsigned int index), void *arg);

/* In rust_scalable_test.rs, for a test in C that makes the allocation fail. */
bool rust_percpu_lock_lacks_memory(void);

#endif
