// SPDX-License-Identifier: GPL-2.0
/* What goes on while a writer waits at each stage, and what must not. */
#include <linux/hrtimer.h>
#include <linux/psrwlock_compat.h>

#include "../lib/kunit/suite.h"

#define TICKS		10

static struct ticker {
	struct hrtimer timer;
	unsigned int ticks;
} tickers[SCENE_CPUS];

static enum hrtimer_restart tick(struct hrtimer *timer)
{
	struct ticker *ticker = container_of(timer, struct ticker, timer);

	WRITE_ONCE(ticker->ticks, ticker->ticks + 1);
	if (scene_is_over())
		return HRTIMER_NORESTART;
	hrtimer_forward_now(timer, ms_to_ktime(1));
	return HRTIMER_RESTART;
}

static void start_ticker(struct actor *self)
{
	hrtimer_start(&tickers[self->cpu].timer, ms_to_ktime(1), HRTIMER_MODE_REL_PINNED_HARD);
}

/* Whether timers go on firing under a writer that sifts and under one that queues. */
static bool writers_tick(enum lock_access stage, unsigned int patience_ms)
{
	struct actor *sifting = thread_on(3), *queued;
	unsigned int *ticks1 = &tickers[1].ticks, *ticks3 = &tickers[3].ticks, from1, from3;
	bool ticked;

	call(sifting, start_ticker);
	stall(sifting, stage);
	queued = thread_on(1);
	call(queued, start_ticker);
	block(queued, WRITER, WAIT_BLOCK);

	from1 = READ_ONCE(*ticks1);
	from3 = READ_ONCE(*ticks3);
	ticked = within(patience_ms,
			READ_ONCE(*ticks1) - from1 >= TICKS && READ_ONCE(*ticks3) - from3 >= TICKS);
	expect(is_busy(sifting) && is_busy(queued));
	return ticked;
}

AT_EVERY_STAGE(timers_fire_under_waiting_writers, READ_BH)
{
	expect(writers_tick(stage, SCENE_DEADLINE_MS));
}

static void timers_stop_under_waiting_rwlock_writers(struct kunit *test)
{
	control_begin();
	expect(!writers_tick(READ_NP, CONTROL_MS));
	end_scene(test);
}

AT_EVERY_STAGE(a_waiting_writer_answers_cross_calls, READ_BH)
{
	expect(cross_call_finishes(stage, SCENE_DEADLINE_MS));
}

static void a_waiting_rwlock_writer_deadlocks_a_cross_call(struct kunit *test)
{
	control_begin();
	expect(!cross_call_finishes(READ_NP, CONTROL_MS));
	end_scene(test);
}

/*
 * Sends a softirq reader to @cpu, and a hardirq reader on top of it. One above
 * @stage gets in at once. Any other has to stay out until the scene ends.
 */
static void interrupt_with_readers(unsigned int cpu, enum lock_access stage)
{
	struct actor *readers[NR_ACCESSES] = {};

	for (enum lock_access context = READ_BH; context <= READ_IRQ; context++) {
		if (!lock_offers(scene_ops(), context))
			continue;
		readers[context] = interrupt_on(cpu, context);
		start_lock(readers[context], context, WAIT_BLOCK);
		if (context > stage)
			finish(readers[context]);
		else
			expect(!within(QUIET_MS, !is_busy(readers[context])));
	}
}

AT_EVERY_STAGE(interrupts_read_on_a_sifting_writers_cpu, READ_IRQ)
{
	stall(thread_on(3), stage);
	interrupt_with_readers(3, stage);
}

AT_EVERY_STAGE(interrupts_read_on_a_queued_writers_cpu, READ_IRQ)
{
	stall(thread_on(3), stage);
	block(thread_on(1), WRITER, WAIT_BLOCK);
	interrupt_with_readers(1, stage);
}

AT_EVERY_STAGE(interrupts_read_on_top_of_the_awaited_reader, READ_BH)
{
	interrupt_with_readers(stall(thread_on(3), stage)->cpu, stage);
}

/* The lock that a signal sender holds, as an interrupt-safe and a softirq-safe one. */
static DEFINE_SPINLOCK(irq_owner_lock);
static DEFINE_SPINLOCK(bh_owner_lock);

static spinlock_t *owner_lock(void)
{
	return irqs_disabled() ? &irq_owner_lock : &bh_owner_lock;
}

static bool owner_locked, read_now;

static void read_under_owner_lock(struct actor *self)
{
	spin_lock(owner_lock());
	WRITE_ONCE(owner_locked, true);
	while (!READ_ONCE(read_now) && !scene_is_over())
		cpu_relax();
	self->access = READ_ANY;
	do_pass(self);
	spin_unlock(owner_lock());
	WRITE_ONCE(owner_locked, false);
}

/* Giving up at the end of the scene is the way out of a deadlock. */
static void pass_owner_lock(struct actor *self)
{
	WRITE_ONCE(read_now, true);
	while (READ_ONCE(owner_locked)) {
		if (scene_is_over())
			return;
		cpu_relax();
	}
	pass_spinlock_in_handler(owner_lock());
}

/*
 * The awaited reader is interrupted by a handler that wants a spinlock. Its
 * holder, a thread that has masked such handlers, then reads.
 */
static bool masked_thread_reads(enum lock_access stage, enum lock_access masked,
				unsigned int patience_ms)
{
	struct actor *reader = stall(thread_on(3), stage), *sender = thread_on(1), *handler;

	read_now = false;
	mask(sender, masked);
	start(sender, read_under_owner_lock);
	await(READ_ONCE(owner_locked));
	handler = interrupt_on(reader->cpu, masked);
	start(handler, pass_owner_lock);
	await(READ_ONCE(read_now));
	if (!within(patience_ms, !is_busy(sender) && !is_busy(handler)))
		return false;
	leave(handler);
	leave(sender);
	return true;
}

static void any_reads_in_the_context_that_is_masked(struct kunit *test)
{
	static const char *const maps[] = { FULL_MAP, "np:np+bh+irq", "np:np+irq", "p:p+np+bh" };

	for (int i = 0; i < ARRAY_SIZE(maps); i++) {
		const struct lock_ops *ops = map_named(maps[i]);

		for (enum lock_access masked = READ_BH; masked <= READ_IRQ; masked++) {
			for (enum lock_access stage = READ_P; stage < masked; stage++) {
				if (!lock_offers(ops, masked) || !lock_offers(ops, stage))
					continue;
				scene_begin(ops, "stage %s, %s masked", access_names[stage],
					    access_names[masked]);
				expect(masked_thread_reads(stage, masked, SCENE_DEADLINE_MS));
				end_scene(test);
			}
		}
	}
}

static void rwlock_deadlocks_a_reader_with_interrupts_off(struct kunit *test)
{
	control_begin();
	expect(!masked_thread_reads(READ_NP, READ_IRQ, CONTROL_MS));
	end_scene(test);
}

/* Each reader leaves only once the other is in, or has been turned away. */
AT_EVERY_STAGE(overlapping_readers_cannot_starve_a_writer, READ_IRQ)
{
	struct actor *one = thread_on(1), *other = thread_on(2), *writer = thread_on(3);

	take(one, stage);
	start_lock(writer, WRITER, WAIT_BLOCK);
	await(is_sifting());
	if (stage != READ_P) {
		/* The one more hold. */
		take(other, stage);
		undo(one);
		swap(one, other);
	}

	await(is_shut(stage));
	block(other, stage, WAIT_BLOCK);
	undo(one);
	finish(writer);
	expect(is_busy(other));
	undo(writer);
	expect(finish(other) && other->seen == 1);
}

static int sifting_init(struct kunit *test)
{
	for (int cpu = 0; cpu < SCENE_CPUS; cpu++)
		hrtimer_setup(&tickers[cpu].timer, tick, CLOCK_MONOTONIC,
			      HRTIMER_MODE_REL_PINNED_HARD);
	return 0;
}

static void sifting_exit(struct kunit *test)
{
	for (int cpu = 0; cpu < SCENE_CPUS; cpu++)
		hrtimer_cancel(&tickers[cpu].timer);
}

static struct kunit_case sifting_cases[] = {
	KUNIT_CASE_SLOW(timers_fire_under_waiting_writers),
	KUNIT_CASE(timers_stop_under_waiting_rwlock_writers),
	KUNIT_CASE_SLOW(a_waiting_writer_answers_cross_calls),
	KUNIT_CASE(a_waiting_rwlock_writer_deadlocks_a_cross_call),
	KUNIT_CASE_SLOW(interrupts_read_on_a_sifting_writers_cpu),
	KUNIT_CASE_SLOW(interrupts_read_on_a_queued_writers_cpu),
	KUNIT_CASE_SLOW(interrupts_read_on_top_of_the_awaited_reader),
	KUNIT_CASE_SLOW(any_reads_in_the_context_that_is_masked),
	KUNIT_CASE(rwlock_deadlocks_a_reader_with_interrupts_off),
	KUNIT_CASE_SLOW(overlapping_readers_cannot_starve_a_writer),
	{}
};

SCENE_SUITE(sifting, .init = sifting_init, .exit = sifting_exit);
