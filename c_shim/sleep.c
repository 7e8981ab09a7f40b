// SPDX-License-Identifier: GPL-2.0
/* The table in which waiters sleep, and the macros that rust/linux/sleep.rs needs to use it. */
#include <linux/cache.h>
#include <linux/hash.h>
#include <linux/hrtimer.h>
#include <linux/rbtree.h>
#include <linux/sched.h>
#include <linux/sched/debug.h>
#include <linux/sched/signal.h>
#include <linux/spinlock.h>

#include "helpers.h"

/* The lock is a raw one, since any unlock may wake a sleeper, even in a hardirq. */
static struct locked_bucket {
	raw_spinlock_t lock;
	struct psrw_bucket bucket;
} ____cacheline_aligned_in_smp table[1 << PSRW_BUCKET_BITS] = {
	[0 ... (1 << PSRW_BUCKET_BITS) - 1].lock = __RAW_SPIN_LOCK_UNLOCKED(psrwlock_sleepers),
};

unsigned int psrw_bucket_of(size_t key)
{
	return hash_long(key, PSRW_BUCKET_BITS);
}

struct psrw_bucket *psrw_bucket_lock(unsigned int index, unsigned long *flags)
	__psrw_analysis(__no_context_analysis)
{
	struct locked_bucket *locked = &table[index];

	raw_spin_lock_irqsave(&locked->lock, *flags);
	return &locked->bucket;
}

void psrw_bucket_unlock(struct psrw_bucket *bucket, unsigned long flags)
	__psrw_analysis(__no_context_analysis)
{
	struct locked_bucket *locked = container_of(bucket, struct locked_bucket, bucket);

	raw_spin_unlock_irqrestore(&locked->lock, flags);
}

/* Links the current task's @node into the tree, and puts that task in @state. */
void psrw_bucket_add(struct psrw_bucket *bucket, struct rb_node *node, struct rb_node *parent,
		     struct rb_node **link, unsigned int state)
{
	struct rb_node *first = rb_first_cached(&bucket->sleepers);

	rb_link_node(node, parent, link);
	rb_insert_color_cached(node, &bucket->sleepers, !first || link == &first->rb_left);
	set_current_state(state);
}

void psrw_bucket_remove(struct psrw_bucket *bucket, struct rb_node *node)
{
	rb_erase_cached(node, &bucket->sleepers);
}

bool __psrw_helper_is_signalled(unsigned int state)
{
	return signal_pending_state(state, current);
}

/*
 * Ends what psrw_bucket_add() began, by sleeping if it @must, but not beyond @until
 * unless that is zero. Returns whether a signal kept it from sleeping.
 */
bool __sched psrw_schedule(bool must, unsigned int state, u64 until)
{
	bool is_signalled = must && signal_pending_state(state, current);
	ktime_t expires = ns_to_ktime(until);

	if (must && !is_signalled && until)
		schedule_hrtimeout(&expires, HRTIMER_MODE_ABS);
	else if (must && !is_signalled)
		schedule();
	__set_current_state(TASK_RUNNING);
	return is_signalled;
}
