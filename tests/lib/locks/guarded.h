/* SPDX-License-Identifier: GPL-2.0 */
/* A lock, and the words that show whether it excludes. */
#ifndef PSRWLOCK_TESTS_GUARDED_H
#define PSRWLOCK_TESTS_GUARDED_H

#include <linux/cache.h>

#include "lock_ops.h"

#define GUARDED_WORDS	100

struct guarded {
	const struct lock_ops *ops;
	unsigned long words[GUARDED_WORDS];
	u8 lock[] __aligned(SMP_CACHE_BYTES);
};

struct guarded *guarded_create(const struct lock_ops *ops);
void guarded_destroy(struct guarded *guarded);

bool guarded_agrees(const struct guarded *guarded, unsigned long value);
bool guarded_read(const struct guarded *guarded, u64 hold_ns);
bool guarded_write(struct guarded *guarded, u64 hold_ns);

static inline bool guarded_acquire(struct guarded *guarded, enum lock_access access,
				   enum lock_wait wait)
{
	return guarded->ops->access[access].acquire[wait](guarded->lock);
}

static inline void guarded_release(struct guarded *guarded, enum lock_access access)
{
	guarded->ops->access[access].release(guarded->lock);
}

#endif
