/* SPDX-License-Identifier: GPL-2.0 */
/* What rust_cases.c and the Rust beside it call in each other. */
#ifndef PSRWLOCK_TESTS_RUST_CASES_H
#define PSRWLOCK_TESTS_RUST_CASES_H

#include <linux/types.h>

void interface_fail(u32 line);
bool interface_is_in(u32 context);
void interface_mask(u32 context);
void interface_unmask(u32 context);
void interface_in_hardirq(void (*fn)(void *arg), void *arg);
u64 interface_clock(void);

#define RUST_CASES(CASE)						\
	CASE(every_read_of_an_idle_lock)				\
	CASE(every_write_of_an_idle_lock)				\
	CASE(every_read_against_a_writer)				\
	CASE(every_write_against_every_reader)				\
	CASE(every_write_against_a_writer)				\
	CASE(late_readers_pass_a_sifting_writer)			\
	CASE(an_interrupt_passes_a_sifting_writer)			\
	CASE(a_downgrade_admits_readers)				\
	CASE(a_downgrade_keeps_writers_out)				\
	CASE(guards_drop_in_any_order)					\
	CASE(a_contended_guard_drops_before_a_spinlock)			\
	CASE(signals_end_a_wait)					\
	CASE(subclasses_nest)						\
	CASE(data_stays_pinned_and_is_dropped)

/* Each returns zero, or the error that kept it from running. */
#define DECLARE_RUST_TEST(name)	int rust_##name(void)

#endif
