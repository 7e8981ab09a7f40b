// SPDX-License-Identifier: GPL-2.0
#include <linux/delay.h>
#include <linux/jiffies.h>

#include "actor.h"
#include "clock.h"
#include "log.h"
#include "params.h"

#define ROLE(name, access, wait, count, delay) \
	{ name, access, wait, &params.count, &params.delay }

const struct role roles[NR_ROLES] = {
	[ROLE_WRITER] = ROLE("writer_thread", WRITER, WAIT_BLOCK, writers, writer_delay_us),
	[ROLE_TRYLOCK_WRITER] = ROLE("trylock_writer_thread", WRITER, WAIT_TRY,
				     trylock_writers, trylock_writer_delay_us),
	[ROLE_PREADER] = ROLE("preader_thread", READ_P, WAIT_BLOCK, preaders, reader_delay_us),
	[ROLE_NPREADER] = ROLE("npreader_thread", READ_NP, WAIT_BLOCK, npreaders, reader_delay_us),
	[ROLE_TRYLOCK_READER] = ROLE("trylock_reader_thread", READ_NP, WAIT_TRY,
				     trylock_readers, reader_delay_us),
	[ROLE_IRQ_READER] = ROLE("interrupt_reader", READ_IRQ, WAIT_BLOCK,
				 irq_readers, irq_delay_us),
	[ROLE_TRYLOCK_IRQ_READER] = ROLE("trylock_interrupt_reader", READ_IRQ, WAIT_TRY,
					 trylock_irq_readers, irq_delay_us),
	[ROLE_SOFTIRQ_READER] = ROLE("softirq_reader", READ_BH, WAIT_BLOCK,
				     softirq_readers, irq_delay_us),
};

/* Takes the lock, uses it and drops it. False if a trylock failed. */
static bool attempt(struct actor *actor, u64 hold_ns)
{
	struct guarded *guarded = actor->guarded;
	enum lock_access access = actor->role->access;
	u64 asked, locked, done, unlocked;
	bool whole;

	/* Keep the number of threads the same for a lock that has no such readers. */
	if (access == READ_P && !lock_offers(guarded->ops, READ_P))
		access = READ_ANY;

	asked = clock_now();
	if (!guarded_acquire(guarded, access, actor->role->wait))
		return false;
	locked = clock_now();

	/* The first to start find the lock idle, which shows nothing about starvation. */
	if (time_after_eq(jiffies, actor->half_time))
		WRITE_ONCE(actor->served, true);
	whole = access == WRITER ? guarded_write(guarded, 0) : guarded_read(guarded, hold_ns);

	done = clock_now();
	guarded_release(guarded, access);
	unlocked = clock_now();

	actor->torn += !whole;
	stats_add(&actor->lock_delay, clock_delay(asked, locked));
	stats_add(&actor->unlock_delay, clock_delay(done, unlocked));
	return true;
}

static void play_round(struct actor *actor, unsigned int tries, u64 hold_ns)
{
	while (!attempt(actor, hold_ns)) {
		if (!--tries) {
			actor->gave_up++;
			return;
		}
		cpu_relax();
	}
}

static bool on_stage(const struct actor *actor)
{
	enum cue cue = READ_ONCE(*actor->cue);

	return cue == CUE_RUN || (cue == CUE_MAKE_WAY && !actor->served);
}

static void actor_interrupt(void *actor)
{
	if (on_stage(actor))
		play_round(actor, 1, 0);
}

static void actor_thread(void *arg, unsigned int index)
{
	struct actor *actor = arg;
	unsigned int delay_us = *actor->role->delay_us;

	while (on_stage(actor)) {
		play_round(actor, params.trylock_tries, (u64)params.hold_us * NSEC_PER_USEC);
		if (delay_us)
			usleep_range(delay_us, delay_us);
		else
			give_way();
	}
}

/* Adds @actor to @load, on @cpu. A thread may have ANY_CPU. */
void actor_join(struct actor *actor, struct load *load, int cpu)
{
	const struct role *role = actor->role;

	if (role_is_thread(role))
		crew_add(&load->crew, cpu, actor_thread, actor, "psrw_%s/%u", role->name,
			 actor->index);
	else
		load_add_interrupts(load, role->access, cpu, *role->delay_us, actor_interrupt,
				    actor);
}

void actor_report(const struct actor *actor, const char *phase)
{
	const char *name = actor->role->name;
	u64 iterations = actor->lock_delay.count;
	struct stats_text text;

	log_line("%s: %s/%u iterations : %llu, lock delay %s", phase, name, actor->index,
		 iterations, stats_format(&actor->lock_delay, &text));
	log_line("%s: %s/%u iterations : %llu, unlock delay %s", phase, name, actor->index,
		 iterations, stats_format(&actor->unlock_delay, &text));
	log_line("%s: %s/%u median lock delay %llu %s", phase, name, actor->index,
		 stats_percentile(&actor->lock_delay, 50), clock_unit());
	if (actor->role->wait == WAIT_TRY)
		log_line("%s: %s/%u gave up : %llu", phase, name, actor->index, actor->gave_up);
}
