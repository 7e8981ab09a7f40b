// SPDX-License-Identifier: GPL-2.0
/*
 * How lockdep sees a psrwlock.
 *
 * A reader waits for a writer that has reached its stage, and that writer waits
 * for the readers of that stage and those above. So lockdep gets one lock per
 * stage: a reader takes that of its context, and a writer takes them all, lowest
 * first. Readers take theirs exclusively, because a waiting writer can come
 * between any two of them. A read under a read of a lower context is then in
 * order, and any other nesting is reported.
 *
 * A further map, dep_map, stands for the lock as a whole. It is never validated;
 * it answers lockdep_assert_held*() and collects the statistics.
 */
#include <linux/bitops.h>
#include <linux/debug_locks.h>
#include <linux/export.h>
#include <linux/psrwlock.h>
#include <linux/sched.h>
#include <linux/sched/clock.h>

#include "helpers.h"

/* In dep_flags: one bit for each stage and subclass declared, and then this. */
#define DECLARED_BIT(ctx, subclass) \
	(((ctx) - PSRW_PRIO_BH) * MAX_LOCKDEP_SUBCLASSES + (subclass) % MAX_LOCKDEP_SUBCLASSES)
#define WARNED_BIT	DECLARED_BIT(PSRW_NR_PRIO, 0)

#define misuse(lock, cond, fmt, ...)					\
	WARN((cond) && !test_and_set_bit(WARNED_BIT, &(lock)->dep_flags), \
	     "psrwlock %s: " fmt "\n", (lock)->dep_map.name, ##__VA_ARGS__)

static const char *const context_names[PSRW_NR_PRIO] = {
	"preemptible", "non-preemptible", "softirq", "hardirq",
};

void __psrw_dep_init(struct psrwlock *lock, const char *const *names,
		     struct psrwlock_class_key *key)
{
	unsigned int ctx;

	lock->dep_flags = 0;
	lockdep_init_map(&lock->dep_map, names[0], &key->lock, 0);
	for (ctx = 0; ctx < PSRW_NR_PRIO; ctx++)
		lockdep_init_map_waits(&lock->stage_map[ctx], names[1 + ctx], &key->stage[ctx], 0,
				       __PSRW_WAIT_INNER(ctx), __PSRW_WAIT_OUTER(ctx));
}
EXPORT_SYMBOL_GPL(__psrw_dep_init);

static void set_subclass(struct lockdep_map *map, unsigned int subclass)
{
	/* Until its first use, a map in static storage has no key but itself. */
	struct lock_class_key *key = map->key ?: (void *)map;

	lockdep_init_map_waits(map, map->name, key, subclass,
			       map->wait_type_inner, map->wait_type_outer);
}

void __psrw_dep_set_subclass(struct psrwlock *lock, unsigned int subclass)
{
	unsigned int ctx;

	lock->dep_flags = 0;
	set_subclass(&lock->dep_map, subclass);
	for (ctx = 0; ctx < PSRW_NR_PRIO; ctx++)
		set_subclass(&lock->stage_map[ctx], subclass);
}
EXPORT_SYMBOL_GPL(__psrw_dep_set_subclass);

/*
 * The map says that interrupts take this stage, so tell lockdep now. It then
 * reports a holder that lets them in, without waiting for one to arrive.
 */
static void declare_stage(struct psrwlock *lock, unsigned int ctx, unsigned int subclass)
{
	unsigned long flags;

	if (ctx < PSRW_PRIO_BH || test_bit(DECLARED_BIT(ctx, subclass), &lock->dep_flags))
		return;
	set_bit(DECLARED_BIT(ctx, subclass), &lock->dep_flags);

	local_irq_save(flags);
	if (ctx == PSRW_PRIO_IRQ)
		lockdep_hardirq_enter();
	else
		lockdep_softirq_enter();

	lock_acquire_exclusive(&lock->stage_map[ctx], subclass, 0, NULL, _THIS_IP_);
	lock_release(&lock->stage_map[ctx], _THIS_IP_);

	if (ctx == PSRW_PRIO_IRQ)
		lockdep_hardirq_exit();
	else
		lockdep_softirq_exit();
	local_irq_restore(flags);
}

/* The highest context that is masked, as far as this kernel keeps track. */
static unsigned int masked_context(void)
{
	return preemptible() ? PSRW_PRIO_P : __psrw_helper_context();
}

/* The kind of interrupt that is being served, if any. */
static unsigned int interrupt_context(void)
{
	if (in_hardirq())
		return PSRW_PRIO_IRQ;
	return in_serving_softirq() ? PSRW_PRIO_BH : PSRW_PRIO_P;
}

void __psread_dep_acquire(struct psrwlock *lock, unsigned int map,
			  unsigned int ctx, unsigned int subclass, bool try)
{
	unsigned int masked = masked_context();

	if (ctx == PSRW_PRIO_ANY)
		ctx = __psrw_top(map & GENMASK(masked, 0));

	misuse(lock, in_nmi(), "read in an NMI");
	misuse(lock, masked < ctx, "%s read in %s context",
	       context_names[ctx], context_names[masked]);
	if (!try) {
		misuse(lock, interrupt_context() > ctx, "%s read in %s context",
		       context_names[ctx], context_names[interrupt_context()]);
		declare_stage(lock, ctx, subclass);
	}

	lock_acquire_exclusive(&lock->stage_map[ctx], subclass, try, NULL, _RET_IP_);
	lock_acquire(&lock->dep_map, subclass, try, 1, 0, NULL, _RET_IP_);
}
EXPORT_SYMBOL_GPL(__psread_dep_acquire);

void __psread_dep_release(struct psrwlock *lock)
{
	unsigned int ctx = PSRW_NR_PRIO;

	misuse(lock, debug_locks && lock_is_held_type(&lock->dep_map, 0) == LOCK_STATE_HELD,
	       "read unlock by the writer");
	lock_release(&lock->dep_map, _RET_IP_);

	/* Nested reads rise in context, so the highest is the one that ends. */
	while (ctx--) {
		if (lock_is_held(&lock->stage_map[ctx]) == LOCK_STATE_HELD) {
			lock_release(&lock->stage_map[ctx], _RET_IP_);
			return;
		}
	}
}
EXPORT_SYMBOL_GPL(__psread_dep_release);

/* Writers wait for each other in their own context, with readers there or not. */
static unsigned long writer_stages(unsigned int map)
{
	return __psrw_rctx(map) | BIT(__psrw_wctx(map));
}

static void acquire_stages(struct psrwlock *lock, unsigned int map,
			   unsigned int subclass, bool try, unsigned long ip)
{
	unsigned long stages = writer_stages(map);
	unsigned int ctx;

	for_each_set_bit(ctx, &stages, PSRW_NR_PRIO) {
		if (!try)
			declare_stage(lock, ctx, subclass);
		lock_acquire_exclusive(&lock->stage_map[ctx], subclass, try, NULL, ip);
	}
}

static void release_stages(struct psrwlock *lock, unsigned int map, unsigned long ip)
{
	unsigned int ctx = PSRW_NR_PRIO;

	while (ctx--)
		if (writer_stages(map) & BIT(ctx))
			lock_release(&lock->stage_map[ctx], ip);
}

/*
 * A writer must not seem to hold the lock while it waits with interrupts on, yet
 * a deadlock must be reported before it hangs. So it rehearses the acquisition
 * here, and records the real one, unchecked, once it has the lock.
 *
 * Returns the time at which the wait begins.
 */
u64 __pswrite_dep_check(struct psrwlock *lock, unsigned int map, unsigned int subclass)
{
	unsigned int masked = masked_context();
	unsigned long flags;

	/* might_sleep() has told the two lowest contexts apart, where it can be done. */
	misuse(lock, masked > max_t(unsigned int, __psrw_wctx(map), PSRW_PRIO_NP),
	       "write in %s context, above the map's %s writer",
	       context_names[masked], context_names[__psrw_wctx(map)]);

	flags = __pswrite_raise(map);
	acquire_stages(lock, map, subclass, false, _RET_IP_);
	release_stages(lock, map, _RET_IP_);
	__pswrite_lower(map, flags);

	return IS_ENABLED(CONFIG_LOCK_STAT) ? local_clock() : 0;
}
EXPORT_SYMBOL_GPL(__pswrite_dep_check);

void __pswrite_dep_acquire(struct psrwlock *lock, unsigned int map, unsigned int subclass)
{
	acquire_stages(lock, map, subclass, true, _RET_IP_);
	lock_acquire(&lock->dep_map, subclass, 1, 0, 0, NULL, _RET_IP_);
}
EXPORT_SYMBOL_GPL(__pswrite_dep_acquire);

void __pswrite_dep_release(struct psrwlock *lock, unsigned int map)
{
	misuse(lock, debug_locks && lock_is_held_type(&lock->dep_map, 1) == LOCK_STATE_HELD,
	       "write unlock by a reader");
	lock_release(&lock->dep_map, _RET_IP_);
	release_stages(lock, map, _RET_IP_);
}
EXPORT_SYMBOL_GPL(__pswrite_dep_release);

/* Counts a wait for the lock just recorded, which began now or at @since. */
void __psrw_dep_contended(struct psrwlock *lock, u64 since)
{
#ifdef CONFIG_LOCK_STAT
	struct held_lock *held;

	lock_contended(&lock->dep_map, _RET_IP_);
	if (!since || !current->lockdep_depth)
		return;

	held = &current->held_locks[current->lockdep_depth - 1];
	if (held->instance == &lock->dep_map && held->waittime_stamp)
		held->waittime_stamp = since;
#endif
}
EXPORT_SYMBOL_GPL(__psrw_dep_contended);

void __psrw_dep_acquired(struct psrwlock *lock)
{
	lock_acquired(&lock->dep_map, _RET_IP_);
}
EXPORT_SYMBOL_GPL(__psrw_dep_acquired);
