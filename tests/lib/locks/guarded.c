// SPDX-License-Identifier: GPL-2.0
#include <linux/err.h>
#include <linux/overflow.h>
#include <linux/slab.h>
#include <linux/timekeeping.h>

#include "guarded.h"

/* Returns an ERR_PTR() on failure. */
struct guarded *guarded_create(const struct lock_ops *ops)
{
	struct guarded *guarded = kzalloc(struct_size(guarded, lock, ops->size), GFP_KERNEL);
	int err;

	if (!guarded)
		return ERR_PTR(-ENOMEM);
	guarded->ops = ops;
	err = ops->init(guarded->lock);
	if (err) {
		kfree(guarded);
		return ERR_PTR(err);
	}
	return guarded;
}

void guarded_destroy(struct guarded *guarded)
{
	if (IS_ERR_OR_NULL(guarded))
		return;
	if (guarded->ops->exit)
		guarded->ops->exit(guarded->lock);
	kfree(guarded);
}

/* Whether every word holds @value. */
bool guarded_agrees(const struct guarded *guarded, unsigned long value)
{
	for (int i = 0; i < GUARDED_WORDS; i++)
		if (READ_ONCE(guarded->words[i]) != value)
			return false;
	return true;
}

/*
 * A reader's section, of @hold_ns or one pass over the words. False if they
 * disagreed or changed. It never relaxes: an emulator takes that as the end of
 * a CPU's turn, which makes a long hold very slow to run.
 */
bool guarded_read(const struct guarded *guarded, u64 hold_ns)
{
	unsigned long value = READ_ONCE(guarded->words[0]);
	u64 end = hold_ns ? ktime_get_mono_fast_ns() + hold_ns : 0;

	do {
		if (!guarded_agrees(guarded, value))
			return false;
	} while (end && ktime_get_mono_fast_ns() < end);
	return true;
}

/* A writer's section: check the words, give them the next value, and hold. */
bool guarded_write(struct guarded *guarded, u64 hold_ns)
{
	unsigned long value = READ_ONCE(guarded->words[0]);
	bool whole = guarded_agrees(guarded, value);

	for (int i = 0; i < GUARDED_WORDS; i++)
		WRITE_ONCE(guarded->words[i], value + 1);
	return whole && (!hold_ns || guarded_read(guarded, hold_ns));
}
