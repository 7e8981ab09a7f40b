/* SPDX-License-Identifier: GPL-2.0 */
/* What the KUnit suites that play scenes have in common. */
#ifndef PSRWLOCK_TESTS_SUITE_H
#define PSRWLOCK_TESTS_SUITE_H

#include <kunit/test.h>

#include "maps.h"
#include "scene.h"

/* How long to watch for something that must not happen. */
#define QUIET_MS	5

void end_scene(struct kunit *test);
bool is_contended(void);

/* These play @script in one scene for each map, or each stage of each map up to @last. */
void on_every_map(struct kunit *test, void (*script)(void));
void at_every_stage(struct kunit *test, enum lock_access last,
		    void (*script)(enum lock_access stage));

#endif
