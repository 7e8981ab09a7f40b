// SPDX-License-Identifier: GPL-2.0
/* Each call does what its kernel-doc says, on every map. */
#include <linux/percpu.h>
#include <linux/sched/signal.h>

#include "../lib/kunit/suite.h"

#define MANY_LOCKS	(PSRW_MAX_NOTES + 2)

static bool is_locked(void)
{
	return scene_ops()->is_locked(scene_lock());
}

static void there_are_26_maps(struct kunit *test)
{
	unsigned int maps = 0;

	while (all_maps[maps])
		maps++;
	KUNIT_EXPECT_EQ(test, maps, 26);
}

/* The context in which a thread that had nothing masked holds the lock. */
static enum lock_access context_under(enum lock_access access)
{
	if (access == WRITER)
		return last_stage(scene_ops());
	return access == READ_ANY ? READ_NP : access;
}

static void make_every_call(struct actor *self)
{
	for (self->access = READ_P; self->access < NR_ACCESSES; self->access++) {
		for (self->wait = WAIT_BLOCK; self->wait < NR_WAITS; self->wait++) {
			if (!scene_ops()->access[self->access].acquire[self->wait])
				continue;
			do_lock(self);
			expect(self->got && !self->waits);
			expect(is_locked() && !is_contended());
			expect(current_context() == context_under(self->access));
			do_undo(self);
			expect(!is_locked());
		}
	}
}

ON_EVERY_MAP(every_call_takes_an_idle_lock)
{
	call(thread_on(1), make_every_call);
}

static void expect_shut(bool to_readers)
{
	for (enum lock_access access = READ_P; access < WRITER; access++)
		if (lock_offers(scene_ops(), access))
			expect(is_shut(access) == to_readers);
	expect(is_shut(WRITER));
}

ON_EVERY_MAP(readers_share_and_writers_exclude)
{
	struct actor *holder = thread_on(1);

	for (enum lock_access access = READ_P; access < NR_ACCESSES; access++) {
		if (!lock_offers(scene_ops(), access))
			continue;
		take(holder, access);
		expect_shut(access == WRITER);
		expect(is_locked() && !is_contended());
		undo(holder);
	}
}

static void wait_behind(enum lock_access held, enum lock_access wanted)
{
	struct actor *holder = thread_on(1), *waiter = thread_on(2);

	take(holder, held);
	block(waiter, wanted, WAIT_BLOCK);
	await(is_contended());
	leave(holder);
	finish(waiter);
	expect(is_locked() && !is_contended());
	leave(waiter);
}

ON_EVERY_MAP(a_waiter_makes_the_lock_contended)
{
	enum lock_access reader = first_stage(scene_ops());

	wait_behind(reader, WRITER);
	wait_behind(WRITER, reader);
	wait_behind(WRITER, WRITER);
}

/* The gate opens as the writer enters, and the reader that sleeps there is not woken yet. */
ON_EVERY_MAP(a_sleeper_behind_a_waiter_makes_it_contended)
{
	struct actor *holder, *writer, *reader;

	if (!lock_offers(scene_ops(), READ_P))
		return;
	holder = thread_on(1);
	writer = thread_on(2);
	reader = thread_on(3);
	take(holder, READ_P);
	block(writer, WRITER, WAIT_BLOCK);
	await(is_asleep(writer));
	block(reader, READ_P, WAIT_BLOCK);
	await(is_asleep(reader));
	leave(holder);
	finish(writer);
	await(is_contended());
	leave(writer);
	finish(reader);
	leave(reader);
}

AT_EVERY_STAGE(a_stage_shuts_out_no_higher_context, READ_IRQ)
{
	stall(thread_on(3), stage);
	for (enum lock_access context = READ_P; context <= READ_IRQ; context++)
		if (lock_offers(scene_ops(), context))
			expect(is_shut(context) == (context <= stage));
	expect(is_shut(WRITER) && is_locked() && is_contended());
}

/* After a sift, so that the writer has every mask of the map to drop. */
static void downgrade_to(enum lock_access access)
{
	struct actor *writer = thread_on(3), *reader, *next_writer;

	leave(stall(writer, last_stage(scene_ops())));
	finish(writer);
	reader = thread_on(1);
	next_writer = thread_on(2);
	block(reader, first_stage(scene_ops()), WAIT_BLOCK);
	await(is_contended());
	block(next_writer, WRITER, WAIT_BLOCK);

	downgrade(writer, access);
	finish(reader);
	leave(reader);
	expect(!within(QUIET_MS, !is_busy(next_writer)));
	leave(writer);
	finish(next_writer);
	leave(next_writer);
}

ON_EVERY_MAP(a_downgrade_admits_readers_and_no_writer)
{
	for (enum lock_access access = READ_P; access < WRITER; access++)
		if (scene_ops()->access[access].downgrade)
			downgrade_to(access);
}

/* A writer on a map without preemptible writers downgrades into its own context. */
static void a_downgrade_keeps_the_writers_context(struct kunit *test)
{
	static DEFINE_PSRWLOCK(bh_lock, PSRW_PRIO_BH, PSR_BH | PSR_IRQ);
	enum lock_access context;
	bool shared, exclusive;

	local_bh_disable();
	pswrite_lock(&bh_lock);
	pswrite_downgrade(&bh_lock);
	context = current_context();
	shared = psread_trylock_bh(&bh_lock);
	if (shared)
		psread_unlock(&bh_lock);
	exclusive = pswrite_trylock(&bh_lock);
	psread_unlock(&bh_lock);
	local_bh_enable();

	KUNIT_EXPECT_EQ(test, context, READ_BH);
	KUNIT_EXPECT_TRUE(test, shared);
	KUNIT_EXPECT_FALSE(test, exclusive);
	KUNIT_EXPECT_FALSE(test, psrwlock_is_locked(&bh_lock));
}

static void only_the_right_signal_ends_a_wait(struct kunit *test)
{
	static const enum lock_access accesses[] = { READ_P, WRITER };

	for (int i = 0; i < ARRAY_SIZE(accesses); i++) {
		for (enum lock_wait wait = WAIT_BLOCK; wait < NR_WAITS; wait++) {
			struct actor *waiter;

			if (wait == WAIT_TRY)
				continue;
			scene_begin(map_named(FULL_MAP), "%s %s", access_names[accesses[i]],
				    wait_names[wait]);
			take(thread_on(1), WRITER);
			waiter = thread_on(2);
			block(waiter, accesses[i], wait);
			send_sig(SIGUSR1, waiter->task, 1);
			if (wait != WAIT_INTERRUPTIBLE) {
				expect(!within(QUIET_MS, !is_busy(waiter)));
				send_sig(SIGKILL, waiter->task, 1);
			}
			if (wait == WAIT_BLOCK)
				expect(!within(QUIET_MS, !is_busy(waiter)));
			else
				expect(finish(waiter) && !waiter->got);
			end_scene(test);
		}
	}
}

static void outlive_writer(enum lock_access context, bool another_writer)
{
	struct actor *early = thread_on(1), *late = thread_on(2), *writer = thread_on(3);

	take(early, READ_P);
	block(writer, WRITER, WAIT_INTERRUPTIBLE);
	await(is_sifting());
	take(late, context);
	send_signal_to(writer);
	expect(finish(writer) && !writer->got);
	leave(early);
	expect(!is_shut(READ_P) && is_shut(WRITER) && !is_contended());
	if (!another_writer)
		return;

	block(writer, WRITER, WAIT_BLOCK);
	await(is_shut(context));
	expect(is_busy(writer));
	leave(late);
	finish(writer);
}

static void late_readers_outlive_a_writer_that_gives_up(struct kunit *test)
{
	for (enum lock_access context = READ_NP; context <= READ_IRQ; context++) {
		for (int another_writer = 0; another_writer <= 1; another_writer++) {
			scene_begin(map_named(FULL_MAP), "%s reader, %d more writers",
				    access_names[context], another_writer);
			outlive_writer(context, another_writer);
			end_scene(test);
		}
	}
}

/* The reader is woken, but kept off its CPU. Writers pass it meanwhile. */
ON_MAP(a_parked_reader_outlives_a_writer_that_gives_up, FULL_MAP)
{
	struct actor *early = thread_on(1), *parked = thread_on(2), *hog = thread_on(2);
	struct actor *writer = thread_on(3);

	take(early, READ_P);
	block(writer, WRITER, WAIT_INTERRUPTIBLE);
	await(is_sifting());
	block(parked, READ_P, WAIT_BLOCK);
	await(is_asleep(parked));
	mask(hog, READ_NP);
	send_signal_to(writer);
	expect(finish(writer) && !writer->got);
	leave(early);

	expect(try_take(writer, WRITER, WAIT_TRY));
	undo(writer);
	take(writer, WRITER);
	undo(writer);
	leave(hog);
	finish(parked);
}

/* The locks share a class, so lockdep lets them nest only as trylocks. */
static void hold_many_late(void *locks, enum lock_access context)
{
	struct actor *early = thread_on(1), *late = thread_on(2), *writers[MANY_LOCKS];

	for (int i = 0; i < MANY_LOCKS; i++) {
		full_lock_t *lock = (full_lock_t *)locks + i;

		expect(!scene_ops()->init(lock));
		writers[i] = thread_on(3);
		early->lock = lock;
		late->lock = lock;
		writers[i]->lock = lock;
		expect(try_take(early, READ_P, WAIT_TRY));
		start_pass(writers[i], WRITER);
		await(is_asleep(writers[i]));
		expect(try_take(late, context, WAIT_TRY));
	}
	expect(per_cpu(__psrw_notes.count, late->cpu) == PSRW_MAX_NOTES);

	/* The writers share a CPU, so only one at a time may go on to spin. */
	for (int i = MANY_LOCKS - 1; i >= 0; i--) {
		undo(early);
		expect(!within(QUIET_MS, !is_busy(writers[i])));
		undo(late);
		finish(writers[i]);
		expect(!psrwlock_is_locked((full_lock_t *)locks + i));
	}
	expect(!per_cpu(__psrw_notes.count, late->cpu));
}

static void a_cpu_may_hold_more_late_locks_than_notes(struct kunit *test)
{
	static full_lock_t locks[MANY_LOCKS];

	for (enum lock_access context = READ_NP; context <= READ_IRQ; context++) {
		scene_begin(map_named(FULL_MAP), "%s reader", access_names[context]);
		hold_many_late(locks, context);
		end_scene(test);
	}
}

/* The harness itself: it must notice a lock that lets a reader in beside a writer. */
static void a_scene_fails_on_broken_exclusion(struct kunit *test)
{
	scene_begin(lock_find(lock_table, "broken-exclusion"), "a careless reader");
	take(thread_on(1), WRITER);
	take(thread_on(2), READ_IRQ);
	KUNIT_EXPECT_NOT_NULL(test, strstr(scene_end() ?: "", "WRITER_INSIDE"));
}

static struct kunit_case api_cases[] = {
	KUNIT_CASE(there_are_26_maps),
	KUNIT_CASE(a_scene_fails_on_broken_exclusion),
	KUNIT_CASE(every_call_takes_an_idle_lock),
	KUNIT_CASE_SLOW(readers_share_and_writers_exclude),
	KUNIT_CASE_SLOW(a_waiter_makes_the_lock_contended),
	KUNIT_CASE_SLOW(a_sleeper_behind_a_waiter_makes_it_contended),
	KUNIT_CASE_SLOW(a_stage_shuts_out_no_higher_context),
	KUNIT_CASE_SLOW(a_downgrade_admits_readers_and_no_writer),
	KUNIT_CASE(a_downgrade_keeps_the_writers_context),
	KUNIT_CASE_SLOW(only_the_right_signal_ends_a_wait),
	KUNIT_CASE_SLOW(late_readers_outlive_a_writer_that_gives_up),
	KUNIT_CASE(a_parked_reader_outlives_a_writer_that_gives_up),
	KUNIT_CASE_SLOW(a_cpu_may_hold_more_late_locks_than_notes),
	{}
};

SCENE_SUITE(api);
