// SPDX-License-Identifier: GPL-2.0
/* How far a writer has got with its sift, and how to keep it at a stage. */
#include <linux/bitops.h>
#include <linux/psrwlock.h>
#include <linux/timekeeping.h>

#include "scene.h"

/* The words of the scene's lock, if that is a psrwlock. */
static struct psrwlock_state *words(void)
{
	return scene_ops()->sifts ? &((struct psrwlock *)scene_lock())->state : NULL;
}

/* Whether anybody's wait has become long. */
bool has_long_waiters(void)
{
	return atomic64_read(&words()->gate) & PSRW_GATE_MEMBERS;
}

/* When their lease ends, on the monotonic clock. */
s64 lease_end_ns(void)
{
	u64 until = (u64)atomic64_read(&words()->gate) >> PSRW_GATE_UNTIL_SHIFT;
	u64 now = ktime_get_ns() / PSRW_GATE_TICK_NS;

	return (now + sign_extend64(until - now, 63 - PSRW_GATE_UNTIL_SHIFT)) * PSRW_GATE_TICK_NS;
}

/* Whether a writer has begun to sift and has shut the gate: a reader is now late, or waits. */
bool is_sifting(void)
{
	const u32 bits = PSRW_UC_SIFTING | PSRW_UC_CONTENDED;

	return has_long_waiters() && (atomic_read(&words()->uc) & bits) == bits;
}

/*
 * Has @writer, on CPU 3, start a write and sift as far as @stage. Returns the
 * reader on CPU 2 that keeps it there. Uses CPU 1 meanwhile.
 */
struct actor *stall(struct actor *writer, enum lock_access stage)
{
	/* Any other lock has one stage. */
	bool is_first = stage == READ_P || !words();
	struct actor *early = thread_on(is_first ? 2 : 1), *late;

	take(early, first_stage(scene_ops()));
	start_lock(writer, WRITER, WAIT_BLOCK);
	await(words() ? is_sifting() : is_shut(stage));
	if (is_first)
		return early;

	late = thread_on(2);
	take(late, stage);
	leave(early);
	await(is_shut(stage));
	expect(is_busy(writer));
	return late;
}
