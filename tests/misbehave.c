// SPDX-License-Identifier: GPL-2.0
/*
 * Go wrong on request, so that the test runner can show that it notices.
 */

#include <linux/delay.h>
#include <linux/module.h>
#include <linux/string.h>

static char *how = "";
module_param(how, charp, 0);
MODULE_PARM_DESC(how, "warn, oops, sleep (in atomic context) or hang");

static int __init misbehave_init(void)
{
	if (!strcmp(how, "warn")) {
		WARN(1, "misbehave: asked to warn\n");
	} else if (!strcmp(how, "oops")) {
		/* Read from the page that is never mapped. */
		int *nowhere = NULL;

		OPTIMIZER_HIDE_VAR(nowhere);
		return READ_ONCE(*nowhere);
	} else if (!strcmp(how, "sleep")) {
		guard(preempt)();
		might_sleep();
	} else if (!strcmp(how, "hang")) {
		pr_info("misbehave: asked to hang\n");
		for (;;)
			ssleep(1);
	} else {
		pr_err("misbehave: how must be warn, oops, sleep or hang\n");
		return -EINVAL;
	}
	return 0;
}
module_init(misbehave_init);

MODULE_DESCRIPTION("Warns, oopses or hangs on request");
MODULE_LICENSE("GPL");
