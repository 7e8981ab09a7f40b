// SPDX-License-Identifier: GPL-2.0
/*
 * A user's module, for the tests of "make run".
 */

#include <linux/cpumask.h>
#include <linux/module.h>
#include <linux/psrwlock.h>

static char *whom = "world";
module_param(whom, charp, 0);
MODULE_PARM_DESC(whom, "Whom to greet");

static DEFINE_PSRWLOCK(greeting_lock, PSRW_PRIO_P, PSR_PTHREAD);

static int __init greeter_init(void)
{
	if (!*whom) {
		pr_err("greeter: nobody to greet\n");
		return -EINVAL;
	}

	pswrite_lock(&greeting_lock);
	pr_info("greeter: hello, %s, on %u CPUs\n", whom, num_online_cpus());
	pswrite_unlock(&greeting_lock);
	return 0;
}
module_init(greeter_init);

static void __exit greeter_exit(void)
{
}
module_exit(greeter_exit);

MODULE_DESCRIPTION("Greets under a psrwlock");
MODULE_LICENSE("GPL");
