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
 * Every holder also holds dep_map, which answers lockdep_assert_held*() and
 * collects the statistics. It doubles as the preemptible stage, so that a section
 * that may sleep takes only one of a task's few slots. Other sections hold it as
 * if by a trylock, and unchecked.
 */
#include <linux/bitops.h>
#include <linux/debug_locks.h>
#include <linux/export.h>
#include <linux/lockdep.h>
#include <linux/psrwlock/lockdep.h>
#include <linux/psrwlock/masks.h>
#include <linux/sched.h>
#include <linux/sched/clock.h>
#include <linux/wait_bit.h>

#include "caller.h"
#include "subclass.h"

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

/* The map of a stage above the preemptible one. */
static struct lockdep_map *stage_map(struct psrwlock *lock, unsigned int ctx)
{
	return &lock->stage_map[ctx - PSRW_PRIO_NP];
}

void __psrw_dep_init(struct psrwlock *lock, const char *const *names,
		     struct psrwlock_class_key *key)
{
	unsigned int ctx;

	debug_check_no_locks_freed(lock, sizeof(*lock));
	lock->dep_flags = 0;
	lockdep_init_map_wait(&lock->dep_map, names[0], &key->lock, 0, LD_WAIT_SLEEP);
	for (ctx = PSRW_PRIO_NP; ctx < PSRW_NR_PRIO; ctx++)
		lockdep_init_map_waits(stage_map(lock, ctx), names[1 + ctx], &key->stage[ctx], 0,
				       LD_WAIT_CONFIG, __PSRW_WAIT_OUTER(ctx));
}
EXPORT_SYMBOL_GPL(__psrw_dep_init);

void __psrw_dep_set_subclass(struct psrwlock *lock, unsigned int subclass)
{
	unsigned int ctx;

	lock->dep_flags = 0;
	psrw_set_subclass(&lock->dep_map, subclass);
	for (ctx = PSRW_PRIO_NP; ctx < PSRW_NR_PRIO; ctx++)
		psrw_set_subclass(stage_map(lock, ctx), subclass);
}
EXPORT_SYMBOL_GPL(__psrw_dep_set_subclass);

/* The highest context that is masked, as far as this kernel keeps track. */
static unsigned int masked_context(void)
{
	if (preemptible())
		return PSRW_PRIO_P;
	return umax(psrw_caller_context(), PSRW_PRIO_NP);
}

/*
 * Preemption always seems off in a kernel that does not count it. And like
 * might_sleep(), we excuse early boot, suspend and shutdown.
 */
static bool is_certain(unsigned int masked)
{
	return (masked != PSRW_PRIO_NP || IS_ENABLED(CONFIG_PREEMPT_COUNT)) &&
	       system_state != SYSTEM_BOOTING && system_state <= SYSTEM_RUNNING;
}

/* The kind of interrupt that is being served, if any. */
static unsigned int interrupt_context(void)
{
	if (in_hardirq())
		return PSRW_PRIO_IRQ;
	return in_serving_softirq() ? PSRW_PRIO_BH : PSRW_PRIO_P;
}

/* Who the caller is, for a report. */
static const char *caller_name(void)
{
	static const char *const threads[PSRW_NR_PRIO] = {
		"a preemptible thread", "a thread with preemption off",
		"a thread with softirqs off", "a thread with interrupts off",
	};

	if (in_hardirq())
		return "a hardirq handler";
	return in_serving_softirq() ? "a softirq handler" : threads[masked_context()];
}

/* A record that several locks share names the first of them, which may be gone. */
static const struct lockdep_map *map_of(const struct held_lock *held)
{
	static const struct lockdep_map unknown;

	return held->references ? &unknown : held->instance;
}

static bool class_is_held(const struct lockdep_map *map)
{
	int i;

	for (i = 0; debug_locks && map->key && i < current->lockdep_depth; i++)
		if (map_of(&current->held_locks[i])->key == map->key)
			return true;
	return false;
}

/*
 * Whether the lock just recorded is under one that spins even on PREEMPT_RT. Only
 * CONFIG_PROVE_RAW_LOCK_NESTING tells those from the rest. Lockdep's own check
 * will not do where a hardirq reads, since it would refuse that as well.
 */
static bool is_under_raw_lock(void)
{
	const struct held_lock *held = current->held_locks;
	int top = current->lockdep_depth - 1, i;

	for (i = top; debug_locks && i >= 0 && held[i].irq_context == held[top].irq_context; i--) {
		const struct lockdep_map *map = map_of(&held[i]);

		if (map->wait_type_inner != LD_WAIT_INV && map->wait_type_inner < LD_WAIT_CONFIG)
			return true;
		if (map->lock_type == LD_LOCK_WAIT_OVERRIDE)
			break;
	}
	return false;
}

/*
 * The map says that interrupts take this stage, so tell lockdep now. It then
 * reports a holder that lets them in, without waiting for one to arrive.
 */
static void declare_stage(struct psrwlock *lock, unsigned int ctx,
			  unsigned int subclass, bool may_repeat)
{
	unsigned long flags;

	if (ctx < PSRW_PRIO_BH || test_bit(DECLARED_BIT(ctx, subclass), &lock->dep_flags))
		return;
	/* In either case the pretence would look like a wait that the caller never makes. */
	if (interrupt_context() >= ctx || (may_repeat && class_is_held(stage_map(lock, ctx))))
		return;
	set_bit(DECLARED_BIT(ctx, subclass), &lock->dep_flags);

	local_irq_save(flags);
	if (ctx == PSRW_PRIO_IRQ)
		lockdep_hardirq_enter();
	else
		lockdep_softirq_enter();

	lock_acquire_exclusive(stage_map(lock, ctx), subclass, 0, NULL, _THIS_IP_);
	lock_release(stage_map(lock, ctx), _THIS_IP_);

	if (ctx == PSRW_PRIO_IRQ)
		lockdep_hardirq_exit();
	else
		lockdep_softirq_exit();
	local_irq_restore(flags);
}

static void acquire_stage(struct psrwlock *lock, unsigned int ctx, unsigned int subclass,
			  bool try, struct lockdep_map *nest, unsigned long ip)
{
	declare_stage(lock, ctx, subclass, try || nest);
	lock_acquire_exclusive(stage_map(lock, ctx), subclass, try, nest, ip);
	misuse(lock, !try && is_under_raw_lock(),
	       "taken under a raw spinlock, though it sleeps on PREEMPT_RT");
}

/*
 * How the latest hold of @lock was taken. lock_is_held_type() would answer for the
 * first, which may be an interrupted reader that has only declared its intent.
 */
static bool is_held(const struct psrwlock *lock, bool write)
{
	const struct held_lock *held = current->held_locks;
	int i;

	for (i = current->lockdep_depth - 1; debug_locks && i >= 0; i--)
		if (held[i].instance == &lock->dep_map)
			return !held[i].read == write;
	return false;
}

/* The stages of @lock that the caller holds, not counting code that it has interrupted. */
static unsigned long held_stages(struct psrwlock *lock)
{
	const struct held_lock *held = current->held_locks;
	int top = current->lockdep_depth - 1, i;
	unsigned long stages = 0;
	unsigned int ctx;

	for (i = top; i >= 0 && held[i].irq_context == held[top].irq_context; i--)
		for (ctx = PSRW_PRIO_NP; ctx < PSRW_NR_PRIO; ctx++)
			if (held[i].instance == stage_map(lock, ctx))
				stages |= BIT(ctx);
	return stages;
}

void __psread_dep_acquire(struct psrwlock *lock, unsigned int map,
			  unsigned int ctx, unsigned int subclass, bool try)
{
	unsigned int masked = masked_context();
	bool too_high;

	if (ctx == PSRW_PRIO_ANY)
		ctx = __psrw_top(map & GENMASK(masked, 0));

	misuse(lock, in_nmi(), "taken in an NMI");
	/* It may have masked too little, be unable to sleep, or be a handler above @ctx. */
	too_high = interrupt_context() > ctx ||
		   (ctx == PSRW_PRIO_P && masked > ctx && is_certain(masked));
	misuse(lock, masked < ctx || (!try && too_high), "%s read by %s",
	       context_names[ctx], caller_name());
	/* Lockdep would see this one only after a writer had shown it the order. */
	misuse(lock, !try && is_held(lock, false) && held_stages(lock) >> ctx > 1,
	       "%s read inside a read of a higher context", context_names[ctx]);

	if (__psrw_wctx(map) == PSRW_PRIO_P)
		__psrw_dep_might_wake();
	if (ctx == PSRW_PRIO_P) {
		lock_acquire_shared(&lock->dep_map, subclass, try, NULL, _RET_IP_);
	} else {
		acquire_stage(lock, ctx, subclass, try, NULL, _RET_IP_);
		lock_acquire(&lock->dep_map, subclass, 1, 1, 0, NULL, _RET_IP_);
	}
}
EXPORT_SYMBOL_GPL(__psread_dep_acquire);

void __psread_dep_release(struct psrwlock *lock)
{
	unsigned long stages = held_stages(lock);
	unsigned int ctx;

	misuse(lock, is_held(lock, true), "read unlock by the writer");
	lock_release(&lock->dep_map, _RET_IP_);
	if (!debug_locks || !stages)
		return;

	/* Nested reads rise in context, so the highest is the one that ends. */
	ctx = __fls(stages);
	misuse(lock, masked_context() < ctx, "%s read ended by %s",
	       context_names[ctx], caller_name());
	lock_release(stage_map(lock, ctx), _RET_IP_);
}
EXPORT_SYMBOL_GPL(__psread_dep_release);

/*
 * The stages above the preemptible one that a writer takes. Writers wait for each
 * other in their own context, with readers there or not.
 */
static unsigned long writer_stages(unsigned int map)
{
	return (__psrw_rctx(map) | BIT(__psrw_wctx(map))) & ~BIT(PSRW_PRIO_P);
}

/*
 * A writer must not seem to hold the lock while it waits with interrupts on, yet
 * a deadlock must be reported before it hangs. So it rehearses the acquisition
 * here, and records the real one, unchecked, once it has the lock.
 *
 * The rehearsal masks one stage at a time, as a sift does, so that lockdep knows
 * which interrupts can land on a writer that has shut a stage.
 *
 * Returns the time at which the wait begins.
 */
u64 __pswrite_dep_check(struct psrwlock *lock, unsigned int map, unsigned int subclass,
			struct lockdep_map *nest)
{
	unsigned long stages = writer_stages(map), flags[PSRW_NR_PRIO];
	unsigned int masked = masked_context(), wctx = __psrw_wctx(map), ctx;

	misuse(lock, wctx == PSRW_PRIO_P ? masked > wctx && is_certain(masked) :
					   interrupt_context() > wctx,
	       "write by %s, on a map with %s writers: raise the writer context, or use pswrite_trylock()",
	       caller_name(), context_names[wctx]);

	if (wctx == PSRW_PRIO_P)
		lock_sync(&lock->dep_map, subclass, 0, 1, nest, _RET_IP_);
	/* It passes a waiting writer that has been interrupted, so it depends on none. */
	if (masked > wctx)
		stages &= __psrw_rctx(map);

	for_each_set_bit(ctx, &stages, PSRW_NR_PRIO) {
		flags[ctx] = __pswrite_raise(BIT(ctx));
		acquire_stage(lock, ctx, subclass, false, nest, _RET_IP_);
	}
	for (ctx = PSRW_NR_PRIO; ctx--;) {
		if (!(stages & BIT(ctx)))
			continue;
		lock_release(stage_map(lock, ctx), _RET_IP_);
		__pswrite_lower(BIT(ctx), flags[ctx]);
	}

	return IS_ENABLED(CONFIG_LOCK_STAT) ? local_clock() : 0;
}
EXPORT_SYMBOL_GPL(__pswrite_dep_check);

/*
 * Under @nest, lockdep keeps one record for any number of locks of a class, as long
 * as nothing comes between them. So only the first of them takes its stages.
 */
void __pswrite_dep_acquire(struct psrwlock *lock, unsigned int map, unsigned int subclass,
			   struct lockdep_map *nest)
{
	bool may_sleep = __psrw_wctx(map) == PSRW_PRIO_P;
	unsigned long stages = writer_stages(map);
	unsigned int ctx;

	misuse(lock, in_nmi(), "taken in an NMI");
	if (may_sleep)
		__psrw_dep_might_wake();
	for_each_set_bit(ctx, &stages, PSRW_NR_PRIO)
		if (!nest || !class_is_held(stage_map(lock, ctx)))
			acquire_stage(lock, ctx, subclass, true, NULL, _RET_IP_);
	lock_acquire(&lock->dep_map, subclass, 1, 0, may_sleep, nest, _RET_IP_);
}
EXPORT_SYMBOL_GPL(__pswrite_dep_acquire);

void __pswrite_dep_release(struct psrwlock *lock)
{
	unsigned long stages = held_stages(lock);
	unsigned int ctx;

	misuse(lock, is_held(lock, false), "write unlock by a reader");
	lock_release(&lock->dep_map, _RET_IP_);
	for (ctx = PSRW_NR_PRIO; ctx--;)
		if (stages & BIT(ctx))
			lock_release(stage_map(lock, ctx), _RET_IP_);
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
