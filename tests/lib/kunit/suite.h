/* SPDX-License-Identifier: GPL-2.0 */
/* What the KUnit suites that play scenes have in common. */
#ifndef PSRWLOCK_TESTS_SUITE_H
#define PSRWLOCK_TESTS_SUITE_H

#include <kunit/test.h>

#include "../locks/maps.h"
#include "../scene/scene.h"

/* How long to watch for something that must not happen. */
#define QUIET_MS	5

void end_scene(struct kunit *test);
bool is_contended(void);

/* These play @script in one scene: on @row, for each map, or for each stage up to @last of each. */
void on_row(struct kunit *test, const struct lock_ops *row, void (*script)(void));
void on_every_map(struct kunit *test, void (*script)(void));
void at_every_stage(struct kunit *test, enum lock_access last,
		    void (*script)(enum lock_access stage));

int suite_hire(struct kunit_suite *suite);
void suite_dismiss(struct kunit_suite *suite);

/* Each of these defines the case @name. Its script follows, as a function's body. */
#define ON_EVERY_MAP(name)						\
	static void name##_script(void);				\
	static void name(struct kunit *test)				\
	{								\
		on_every_map(test, name##_script);			\
	}								\
	static void name##_script(void)

#define AT_EVERY_STAGE(name, last)					\
	static void name##_script(enum lock_access stage);		\
	static void name(struct kunit *test)				\
	{								\
		at_every_stage(test, last, name##_script);		\
	}								\
	static void name##_script(enum lock_access stage)

#define ON_ROW(name, row)						\
	static void name##_script(void);				\
	static void name(struct kunit *test)				\
	{								\
		on_row(test, row, name##_script);			\
	}								\
	static void name##_script(void)

#define ON_MAP(name, map)	ON_ROW(name, map_named(map))

/* Defines the suite psrwlock_@id, from the array @id_cases and any further fields. */
#define SCENE_SUITE(id, ...)						\
	static struct kunit_suite id##_suite = {			\
		.name = "psrwlock_" #id,				\
		.suite_init = suite_hire,				\
		.suite_exit = suite_dismiss,				\
		.test_cases = id##_cases,				\
		__VA_ARGS__						\
	};								\
	kunit_test_suite(id##_suite)

#endif
