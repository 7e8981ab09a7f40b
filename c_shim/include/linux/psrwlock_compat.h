/* SPDX-License-Identifier: GPL-2.0 */
/* What the example and the tests need on the long-term series. The lock does not use this. */
#ifndef _LINUX_PSRWLOCK_COMPAT_H
#define _LINUX_PSRWLOCK_COMPAT_H

#include <linux/hrtimer.h>
#include <linux/psrwlock/series.h>

#ifdef PSRWLOCK_LONG_TERM
/* A macro, so that it also stands in where a stable kernel has the function. */
#define hrtimer_setup(timer, fn, clock, mode) do {			\
	struct hrtimer *__timer = (timer);				\
									\
	hrtimer_init(__timer, clock, mode);				\
	__timer->function = (fn);					\
} while (0)
#endif

#endif /* _LINUX_PSRWLOCK_COMPAT_H */
