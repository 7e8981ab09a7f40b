// SPDX-License-Identifier: GPL-2.0
/* KUnit runs a module's suites when it is loaded, so it needs no code of its own. */
#include <linux/module.h>

MODULE_DESCRIPTION("KUnit suites for psrwlock");
MODULE_LICENSE("GPL");
