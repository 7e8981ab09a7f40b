/* SPDX-License-Identifier: GPL-2.0 */
/* What the example and the tests need on Linux 6.12. The lock does not use this. */
#ifndef _LINUX_PSRWLOCK_COMPAT_H
#define _LINUX_PSRWLOCK_COMPAT_H

#include <linux/hrtimer.h>
#include <linux/version.h>

/* Other modules include this without Kbuild's tests, and cpp cannot ask for a function. */
#if LINUX_VERSION_MAJOR == 6 && LINUX_VERSION_PATCHLEVEL == 12
/* A macro, so that it also stands in where a stable kernel has the function. */
#define hrtimer_setup(timer, fn, clock, mode) do {			\
	struct hrtimer *__timer = (timer);				\
									\
	hrtimer_init(__timer, clock, mode);				\
	__timer->function = (fn);					\
} while (0)
#endif

#endif /* _LINUX_PSRWLOCK_COMPAT_H */
