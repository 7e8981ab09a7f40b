/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between the kernel versions that psrwlock supports. */
#ifndef _LINUX_PSRWLOCK_COMPAT_H
#define _LINUX_PSRWLOCK_COMPAT_H

#include <linux/version.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
#include <linux/hrtimer.h>

/* A macro, so that it also stands in where a stable kernel has the function. */
#define hrtimer_setup(timer, fn, clock, mode) do {			\
	struct hrtimer *__timer = (timer);				\
									\
	hrtimer_init(__timer, clock, mode);				\
	__timer->function = (fn);					\
} while (0)
#endif

#endif /* _LINUX_PSRWLOCK_COMPAT_H */
