// SPDX-License-Identifier: GPL-2.0
/*
 * Plays the schedule of lib/scene/cross_call.c on psrwlock and on rwlock_t, and
 * logs what became of each. It needs neither KUnit nor lockdep.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>

#include "../lib/scene/scene.h"

static unsigned int patience_ms = 1000;
module_param(patience_ms, uint, 0444);
MODULE_PARM_DESC(patience_ms, "How long rwlock_t may be stuck before its reader gives up");

static int play(unsigned int ms)
{
	bool finished = cross_call_finishes(READ_NP, ms);
	const char *failure = scene_end();

	if (failure)
		pr_err("%s\n", failure);
	else if (finished)
		pr_info("%s: all three finished\n", scene_ops()->name);
	else
		pr_info("%s: all three stuck for %u ms, until the reader gave up\n",
			scene_ops()->name, ms);
	return failure ? -EIO : 0;
}

static int __init cross_call_demo_init(void)
{
	int err;

	if (!patience_ms || patience_ms > SCENE_DEADLINE_MS) {
		pr_err("patience_ms must be from 1 to %d\n", SCENE_DEADLINE_MS);
		return -EINVAL;
	}
	err = cast_hire();
	if (err)
		return err;

	scene_begin(lock_find(lock_table, "psrwlock"), "cross-call");
	err = play(SCENE_DEADLINE_MS);
	if (!err) {
		control_begin();
		err = play(patience_ms);
	}
	cast_dismiss();
	/* An actor that is stuck still runs this module's code, so it has to stay. */
	return scene_is_wedged() ? 0 : err;
}
module_init(cross_call_demo_init);

static void __exit cross_call_demo_exit(void)
{
}
module_exit(cross_call_demo_exit);

MODULE_DESCRIPTION("A cross-call that deadlocks rwlock_t and not psrwlock");
MODULE_LICENSE("GPL");
