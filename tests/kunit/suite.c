// SPDX-License-Identifier: GPL-2.0
/* The module of the KUnit suites, and their ways to repeat a scene. */
#include <linux/module.h>

#include "suite.h"

/* Ends the test too, if the scene failed. */
void end_scene(struct kunit *test)
{
	const char *failure = scene_end();

	if (failure)
		KUNIT_FAIL_AND_ABORT(test, "%s", failure);
}

bool is_contended(void)
{
	return psrwlock_is_contended((full_lock_t *)scene_lock());
}

void on_every_map(struct kunit *test, void (*script)(void))
{
	for (const struct lock_ops *const *ops = torture_table; *ops; ops++) {
		scene_begin(*ops, "%ps", script);
		script();
		end_scene(test);
	}
}

void at_every_stage(struct kunit *test, enum lock_access last,
		    void (*script)(enum lock_access stage))
{
	for (const struct lock_ops *const *ops = torture_table; *ops; ops++) {
		for (enum lock_access stage = READ_P; stage <= last; stage++) {
			if (!lock_offers(*ops, stage))
				continue;
			scene_begin(*ops, "stage %s", access_names[stage]);
			script(stage);
			end_scene(test);
		}
	}
}

/* KUnit runs the suites once this has returned. */
static int __init suites_init(void)
{
	return cast_hire();
}
module_init(suites_init);

static void __exit suites_exit(void)
{
	cast_dismiss();
}
module_exit(suites_exit);

MODULE_DESCRIPTION("KUnit suites for psrwlock");
MODULE_LICENSE("GPL");
