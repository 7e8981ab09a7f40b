// SPDX-License-Identifier: GPL-2.0
/*
 * A reader waits for a spinlock whose holder makes a synchronous cross-call, as
 * a TLB flush does, to the CPU of a writer that waits for that reader. If the
 * writer waits with interrupts off, none of the three ever moves again.
 */
#include <linux/spinlock.h>

#include "scene.h"

#define WRITER_CPU	3

static DEFINE_SPINLOCK(page_table_lock);
static bool holding, flush_now;

static void flush(void *unused)
{
}

static void hold_and_flush(struct actor *self)
{
	spin_lock(&page_table_lock);
	WRITE_ONCE(holding, true);
	while (!READ_ONCE(flush_now) && !scene_is_over())
		cpu_relax();
	expect(!smp_call_function_single(WRITER_CPU, flush, NULL, true));
	spin_unlock(&page_table_lock);
}

/* Giving up at the end of the scene is the way out of the deadlock. */
static void pass_spinlock(struct actor *self)
{
	while (!scene_is_over()) {
		if (spin_trylock(&page_table_lock)) {
			spin_unlock(&page_table_lock);
			return;
		}
		cpu_relax();
	}
}

/* Plays the schedule with the reader in @stage. Returns whether all three finish. */
bool cross_call_finishes(enum lock_access stage, unsigned int patience_ms)
{
	struct actor *writer = thread_on(WRITER_CPU);
	struct actor *reader = stall(writer, stage);
	struct actor *flusher = thread_on(1);

	holding = false;
	flush_now = false;
	start(flusher, hold_and_flush);
	await(READ_ONCE(holding));
	start(reader, pass_spinlock);
	WRITE_ONCE(flush_now, true);

	if (!within(patience_ms, !is_busy(flusher)))
		return false;
	finish(reader);
	expect(is_busy(writer));
	undo(reader);
	return finish(writer);
}
