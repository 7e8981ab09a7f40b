/* SPDX-License-Identifier: GPL-2.0 */
/* What checks.rs and main.c call in each other. */
#ifndef PSRWLOCK_TESTS_PORTABLE_H
#define PSRWLOCK_TESTS_PORTABLE_H

#include <linux/types.h>

void portable_fail(u32 line);
bool portable_irqs_disabled(void);
void portable_yield(void);
void portable_threads(u32 count, void (*work)(const void *arg), const void *arg);

/* Defines the KUnit case @name, which passes Rust's function to run_check(). */
#define RUST_CHECK(name)						\
	void portable_##name(void);					\
	static void name(struct kunit *test)				\
	{								\
		run_check(test, portable_##name);			\
	}

#endif
