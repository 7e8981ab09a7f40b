// SPDX-License-Identifier: GPL-2.0
/* One turn: a random legal call, under random masks, with a random hold. */
#include <linux/delay.h>
#include <linux/sched/signal.h>

#include "../lib/masks.h"
#include "torture.h"

/* Raises a thread from @from to @context. Interrupts are only ever asked to stay. */
static void raise_to(enum lock_access from, enum lock_access context)
{
	if (context != from)
		mask_here(context);
}

static void lower_to(enum lock_access from, enum lock_access context)
{
	if (context != from)
		unmask_here(context);
}

/* A context from @low to @high in which the lock has readers, or NR_ACCESSES. */
static enum lock_access pick_reader(struct player *player, const struct lock_ops *ops,
				    enum lock_access low, enum lock_access high)
{
	enum lock_access choices[NR_ACCESSES];
	unsigned int n = 0;

	for (enum lock_access context = low; context <= high; context++)
		if (lock_offers(ops, context))
			choices[n++] = context;
	return n ? choices[roll(&player->dice, n)] : NR_ACCESSES;
}

struct plan {
	enum lock_access context;	/* where the call is made */
	enum lock_access access;
	enum lock_wait wait;
};

static enum lock_wait pick_wait(struct player *player, const struct lock_ops *ops,
				const struct plan *plan)
{
	bool may_sleep = plan->context == READ_P;
	enum lock_wait wait = roll(&player->dice, may_sleep ? NR_WAITS : WAIT_TRY + 1);

	if (roll(&player->dice, 2) || !ops->access[plan->access].acquire[wait])
		return WAIT_BLOCK;
	return wait;
}

/* Without a trylock, only a preemptible thread can write. Such a lock reads in every interrupt. */
static bool has_write_trylock(const struct lock_ops *ops)
{
	return ops->access[WRITER].acquire[WAIT_TRY];
}

static struct plan plan_write(struct player *player, const struct lock_ops *ops)
{
	struct plan plan = { player->context, WRITER };

	if (player->context == READ_P && has_write_trylock(ops) && !roll(&player->dice, 3))
		plan.context = roll(&player->dice, READ_IRQ + 1);
	/* Above the map's writer context, only a trylock is legal. */
	plan.wait = plan.context > ops->writer_context ? WAIT_TRY : pick_wait(player, ops, &plan);
	return plan;
}

static struct plan plan_turn(struct player *player, const struct lock_ops *ops)
{
	enum lock_access highest = player->context == READ_P ? READ_IRQ : player->context;
	bool may_write = player->context == READ_P || has_write_trylock(ops);
	struct plan plan;

	plan.context = pick_reader(player, ops, player->context, highest);
	if (plan.context == NR_ACCESSES ||
	    (may_write && roll(&player->dice, 100) < player->write_percent))
		return plan_write(player, ops);

	plan.access = plan.context;
	if (plan.context != READ_P && lock_offers(ops, READ_ANY) && !roll(&player->dice, 3))
		plan.access = READ_ANY;
	plan.wait = pick_wait(player, ops, &plan);
	/* Both accesses disable preemption themselves. */
	if (plan.context == READ_NP)
		plan.context = READ_P;
	return plan;
}

/* Mostly none, so that the paths race; now and then long enough to make waiters sleep. */
static u64 pick_hold_ns(struct player *player)
{
	u32 luck = roll(&player->dice, 2048);

	if (!luck && player->context == READ_P)
		return roll(&player->dice, 2 * NSEC_PER_MSEC);
	return luck < 64 ? roll(&player->dice, 20 * NSEC_PER_USEC) : 0;
}

static void play(struct player *player, struct guarded *guarded, enum lock_access from,
		 const struct plan *plan);

/* A thread may read again in a strictly higher context. */
static void nest(struct player *player, struct guarded *guarded, enum lock_access held)
{
	struct plan plan;

	plan.access = pick_reader(player, guarded->ops, held + 1, READ_IRQ);
	if (plan.access == NR_ACCESSES || !guarded->ops->nests)
		return;
	plan.context = plan.access;
	plan.wait = pick_wait(player, guarded->ops, &plan);
	play(player, guarded, held, &plan);
}

/* False if the words disagreed, or changed under a reader. */
static bool hold(struct player *player, struct guarded *guarded, enum lock_access access)
{
	unsigned long value = READ_ONCE(guarded->words[0]);
	u32 luck = roll(&player->dice, 256);

	if (access == WRITER)
		return guarded_write(guarded, pick_hold_ns(player));

	if (access == READ_P && !luck)
		usleep_range(20, 200);
	else if (access == READ_P && luck == 1)
		schedule();
	else if (access < READ_IRQ && player->context == READ_P && luck < 16)
		nest(player, guarded, access);
	return guarded_read(guarded, pick_hold_ns(player)) && READ_ONCE(guarded->words[0]) == value;
}

/* Now and then a writing thread goes on as a reader. Returns how it now holds the lock. */
static enum lock_access maybe_downgrade(struct player *player, struct guarded *guarded,
					const struct plan *plan, bool *whole)
{
	enum lock_access to = roll(&player->dice, 2) ? READ_P : READ_ANY;
	void (*downgrade)(void *lock) = guarded->ops->access[to].downgrade;
	unsigned long written = READ_ONCE(guarded->words[0]);

	if (plan->context != READ_P || !downgrade || roll(&player->dice, 4))
		return WRITER;
	downgrade(guarded->lock);
	player->tally.downgrades++;
	*whole &= hold(player, guarded, to) && READ_ONCE(guarded->words[0]) == written;
	return to;
}

static void refused(struct player *player, const char *lock, enum lock_wait wait)
{
	if (wait == WAIT_TRY)
		player->tally.refused++;
	else if (wait == WAIT_KILLABLE ? fatal_signal_pending(current) : signal_pending(current))
		player->tally.interrupted++;
	else
		torture_fail("%s: a wait ended without its signal", lock);
}

static void play(struct player *player, struct guarded *guarded, enum lock_access from,
		 const struct plan *plan)
{
	const char *lock = guarded->ops->name;
	unsigned long count;
	bool irqs_off;

	raise_to(from, plan->context);
	count = preempt_count();
	irqs_off = irqs_disabled();

	if (guarded_acquire(guarded, plan->access, plan->wait)) {
		enum lock_access access = plan->access;
		bool whole = hold(player, guarded, access);

		if (access == WRITER)
			access = maybe_downgrade(player, guarded, plan, &whole);
		guarded_release(guarded, access);
		player->tally.taken[plan->access][plan->wait]++;
		if (!whole)
			torture_fail("%s: torn read", lock);
	} else {
		refused(player, lock, plan->wait);
	}

	if (count != preempt_count() || irqs_off != !!irqs_disabled())
		torture_fail("%s: a call changed its caller's masks", lock);
	lower_to(from, plan->context);
}

void take_turn(struct player *player, struct guarded *guarded)
{
	struct plan plan = plan_turn(player, guarded->ops);

	play(player, guarded, player->context, &plan);
}
