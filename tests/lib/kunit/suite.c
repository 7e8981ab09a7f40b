// SPDX-License-Identifier: GPL-2.0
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

void on_row(struct kunit *test, const struct lock_ops *row, void (*script)(void))
{
	scene_begin(row, "%ps", script);
	if (!scene_is_over())
		script();
	end_scene(test);
}

void on_every_map(struct kunit *test, void (*script)(void))
{
	for (const struct lock_ops *const *ops = all_maps; *ops; ops++)
		on_row(test, *ops, script);
}

void at_every_stage(struct kunit *test, enum lock_access last,
		    void (*script)(enum lock_access stage))
{
	for (const struct lock_ops *const *ops = all_maps; *ops; ops++) {
		for (enum lock_access stage = READ_P; stage <= last; stage++) {
			if (!lock_offers(*ops, stage))
				continue;
			scene_begin(*ops, "stage %s", access_names[stage]);
			script(stage);
			end_scene(test);
		}
	}
}

/* Each suite has a new cast, since another may have taken the actors' CPUs offline. */
int suite_hire(struct kunit_suite *suite)
{
	return cast_hire();
}

void suite_dismiss(struct kunit_suite *suite)
{
	cast_dismiss();
}
