/* SPDX-License-Identifier: GPL-2.0 */
/* The tests in rust_test.rs. Each returns zero, or the line of a check that failed. */
#ifndef PSRWLOCK_TESTS_RUST_TEST_H
#define PSRWLOCK_TESTS_RUST_TEST_H

#include <linux/types.h>

u32 rust_percpu_calls(void);
u32 rust_percpu_exclusion(void);
u32 rust_percpu_no_memory(void);
u32 rust_qrcu_domain(void);
u32 rust_qrcu_replace(void);
u32 rust_qrcu_drop(void);

#endif
