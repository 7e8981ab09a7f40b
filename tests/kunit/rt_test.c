// SPDX-License-Identifier: GPL-2.0
/* What psrwlock promises on PREEMPT_RT. Every case runs on each of the maps below. */
#include <linux/random.h>

#include "../lib/crew.h"
#include "../lib/kunit/suite.h"
#include "../lib/locks/guarded.h"

/* One map for each way in which the lock puts the kernel's locks together. */
static const struct map {
	const char *name;
} maps[] = { { "p:p" }, { "np:np+bh+irq" }, { "p:np+bh" }, { FULL_MAP }, { "p:p+np+bh" } };

KUNIT_ARRAY_PARAM_DESC(map, maps, name);

/* Most actors share a CPU, so that a waiter sleeps and does not spin on a running holder. */
#define CPU		3
/*
 * Where softirqs are disabled with a per-CPU lock, a writer on the holder's CPU
 * would wait for that lock instead, and one on the director's would stop its timers.
 */
#define SPARE_CPU	1

/* Sets of accesses that a case needs of its map. */
#define BOTH_KINDS	(BIT(READ_P) | BIT(READ_NP))

static const struct lock_ops *map_of(struct kunit *test)
{
	return map_named(((const struct map *)test->param_value)->name);
}

static bool offers_all(const struct lock_ops *ops, unsigned long accesses)
{
	unsigned int access;

	for_each_set_bit(access, &accesses, NR_ACCESSES)
		if (!lock_offers(ops, access))
			return false;
	return true;
}

/* Defines the case @name, which plays the script that follows if its map has what it @needs. */
#define RT_SCENE(name, needs)						\
	static void name##_script(void);				\
	static void name(struct kunit *test)				\
	{								\
		if (!offers_all(map_of(test), needs))			\
			kunit_skip(test, "not for this map");		\
		on_row(test, map_of(test), name##_script);		\
	}								\
	static void name##_script(void)

/* The first access from @access on that the lock offers, or NR_ACCESSES. */
static enum lock_access offered(enum lock_access access)
{
	while (access < NR_ACCESSES && !lock_offers(scene_ops(), access))
		access++;
	return access;
}

#define for_each_access(access)							\
	for (enum lock_access access = offered(0); (access) < NR_ACCESSES && !scene_is_over(); \
	     (access) = offered((access) + 1))

static struct actor *holding(enum lock_access access)
{
	struct actor *actor = thread_on(CPU);

	take(actor, access);
	return actor;
}

static struct actor *waiting(enum lock_access access, enum lock_wait wait)
{
	struct actor *actor = thread_on(CPU);

	block(actor, access, wait);
	return actor;
}

/* The director's own lock calls. */
static bool acquire(enum lock_access access, enum lock_wait wait)
{
	return scene_ops()->access[access].acquire[wait](scene_lock());
}

static void release(enum lock_access access)
{
	scene_ops()->access[access].release(scene_lock());
}

static int priority(struct actor *actor)
{
	return READ_ONCE(actor->task->prio);
}

RT_SCENE(a_waiter_lends_the_writer_its_priority, 0)
{
	for_each_access(access) {
		struct actor *writer = holding(WRITER), *waiter = waiting(access, WAIT_BLOCK);
		int own = writer->task->normal_prio;

		/* Once in, it would keep the writer from saying that it has left. */
		start_leaving(waiter);
		/* Above the kernel's own threads, which may wait for the writer's softirq lock. */
		sched_set_fifo(waiter->task);
		expect(priority(waiter) < own && priority(writer) == priority(waiter));
		undo(writer);
		await(priority(writer) == own);
		leave(writer);
		await(has_left(waiter));
	}
}

RT_SCENE(holders_keep_the_right_ones_out, 0)
{
	for_each_access(held) {
		struct actor *holder = holding(held);

		for_each_access(tried) {
			bool take_turns = offers_all(scene_ops(), BOTH_KINDS) &&
					  held != READ_P && tried != READ_P;

			expect(is_shut(tried) == (held == WRITER || tried == WRITER || take_turns));
		}
		leave(holder);
		expect(!is_shut(WRITER));
	}
}

RT_SCENE(atomic_readers_pass_a_writer_behind_a_sleeper, BOTH_KINDS)
{
	struct actor *sleeper = holding(READ_P), *writer = waiting(WRITER, WAIT_BLOCK);

	for_each_access(access)
		if (access != READ_P && access != WRITER)
			leave(holding(access));
	expect(is_shut(READ_P));
	leave(sleeper);
	finish(writer);
}

/* The inner unlock must end the inner read, and leave the outer one to keep writers out. */
RT_SCENE(reads_nest_under_a_preemptible_one, BOTH_KINDS)
{
	struct actor *reader = thread_on(SPARE_CPU), *writer = thread_on(CPU);

	take(reader, READ_P);
	start_lock(writer, WRITER, WAIT_BLOCK);
	await(is_contended());
	take(reader, READ_NP);
	take(reader, READ_BH);
	undo(reader);
	undo(reader);
	expect(!within(4 * QUIET_MS, !is_busy(writer)));
	undo(reader);
	finish(writer);
}

RT_SCENE(a_downgrade_lets_no_writer_in, 0)
{
	for_each_access(access) {
		struct actor *first, *second;

		if (!scene_ops()->access[access].downgrade)
			continue;
		first = holding(WRITER);
		second = waiting(WRITER, WAIT_BLOCK);
		/* It then preempts the first at once, if there is a gap. */
		sched_set_fifo_low(second->task);
		start_leaving(second);
		downgrade(first, access);
		await(is_asleep(second));
		leave(first);
		await(has_left(second));
	}
}

static void signal_ends(enum lock_access access, enum lock_wait wait)
{
	struct actor *waiter = waiting(access, wait);

	send_signal_to(waiter);
	expect(finish(waiter) && !waiter->got);
	leave(waiter);
}

RT_SCENE(a_signal_ends_a_wait_that_may_be_long, BIT(READ_P))
{
	struct actor *holder = holding(READ_P);

	signal_ends(WRITER, WAIT_KILLABLE);
	expect(!is_shut(READ_P));
	leave(holder);

	holding(WRITER);
	signal_ends(READ_P, WAIT_INTERRUPTIBLE);
	signal_ends(READ_P, WAIT_KILLABLE);
	signal_ends(WRITER, WAIT_KILLABLE);
}

typedef psrwlock_t(PSRW_PRIO_NP, PSR_NPTHREAD) atomic_lock_t;

/* Which lockdep map the assertions look at depends on the lock's type. */
static bool is_held_type(int read)
{
	atomic_lock_t *without_sleepers = scene_lock();
	full_lock_t *with_sleepers = scene_lock();

	if (lock_offers(scene_ops(), READ_P))
		return lockdep_is_held_type(with_sleepers, read);
	return lockdep_is_held_type(without_sleepers, read);
}

RT_SCENE(the_lock_tells_who_holds_and_waits, 0)
{
	full_lock_t *lock = scene_lock();

	for_each_access(access) {
		struct actor *holder, *waiter;

		expect(!psrwlock_is_locked(lock));
		acquire(access, WAIT_BLOCK);
		expect(is_held_type(access != WRITER) && !is_held_type(access == WRITER));
		expect(preemptible());
		release(access);
		expect(!is_held_type(true) && !is_held_type(false));

		holder = holding(access);
		expect(psrwlock_is_locked(lock) && !is_contended());
		waiter = thread_on(SPARE_CPU);
		start_lock(waiter, WRITER, WAIT_BLOCK);
		await(is_contended());
		leave(holder);
		leave(waiter);
	}
}

static struct task_struct *writing;

/* Another task may run the softirq. That one would wait for the writer, like any reader. */
static void miss_the_writer(void *unused)
{
	expect(READ_ONCE(writing) != current);
}

/* Entered with softirqs off and the lock held for writing. Undoes both, in that order. */
static void softirq_waits_for_unlock(void)
{
	static struct interrupt softirq;

	WRITE_ONCE(writing, current);
	interrupt_init(&softirq, READ_BH, smp_processor_id(), miss_the_writer, NULL);
	expect(interrupt_raise(&softirq));
	local_bh_enable();
	WRITE_ONCE(writing, NULL);
	release(WRITER);
	interrupt_flush(&softirq);
}

RT_SCENE(a_softirq_never_lands_on_the_writer, BIT(READ_BH))
{
	/* As when the Rust guard of another lock is dropped before this one's. */
	local_bh_disable();
	if (expect(acquire(WRITER, WAIT_TRY)))
		softirq_waits_for_unlock();
	else
		local_bh_enable();

	/* A writer that masks interrupts elsewhere may not enable softirqs. */
	if (lock_offers(scene_ops(), READ_IRQ))
		return;
	acquire(WRITER, WAIT_BLOCK);
	local_bh_disable();
	softirq_waits_for_unlock();
}

static void try_everything(void *ran_in_hardirq)
{
	*(bool *)ran_in_hardirq = in_hardirq();
	for_each_access(access)
		expect(is_shut(access));
}

RT_SCENE(a_trylock_fails_in_a_true_hardirq, 0)
{
	bool ran_in_hardirq = false;

	run_in_interrupt(READ_IRQ, try_everything, &ran_in_hardirq);
	expect(ran_in_hardirq);
}

/* The last reader to leave before a writer would turn interrupts on. */
RT_SCENE(no_reader_enters_with_interrupts_off, 0)
{
	guard(irqsave)();

	for_each_access(access)
		expect(access == WRITER || is_shut(access));
}

#define STORM_THREADS	6
#define STORM_ROUNDS	1500
#define STORM_SECONDS	100

struct storm {
	struct guarded *guarded;
	atomic_t torn;
};

/* One round by a random call. False if the words disagreed, or changed in a downgrade. */
static bool storm_round(struct guarded *guarded)
{
	const struct lock_access_ops *calls = guarded->ops->access;
	enum lock_access access = get_random_u32_below(NR_ACCESSES);
	enum lock_access next = get_random_u32_below(NR_ACCESSES);
	enum lock_wait wait = get_random_u32_below(NR_WAITS);
	bool whole;

	if (!calls[access].acquire[wait] || !guarded_acquire(guarded, access, wait))
		return true;
	whole = access == WRITER ? guarded_write(guarded, 20000) : guarded_read(guarded, 20000);
	if (access == WRITER && calls[next].downgrade) {
		unsigned long written = guarded->words[0];

		access = next;
		calls[access].downgrade(guarded->lock);
		whole &= guarded_agrees(guarded, written);
	}
	guarded_release(guarded, access);
	return whole;
}

static void storm_thread(void *arg, unsigned int index)
{
	struct storm *storm = arg;

	for (int i = 0; i < STORM_ROUNDS; i++)
		if (!storm_round(storm->guarded))
			atomic_inc(&storm->torn);
}

static void a_storm_tears_nothing(struct kunit *test)
{
	struct storm storm = { guarded_create(map_of(test)) };
	struct crew crew;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, storm.guarded);
	crew_init(&crew);
	for (int i = 0; i < STORM_THREADS; i++)
		crew_add(&crew, ANY_CPU, storm_thread, &storm, "psrw_storm/%d", i);
	KUNIT_EXPECT_EQ(test, crew_start(&crew), 0);
	KUNIT_EXPECT_TRUE(test, crew_returns_within(&crew, STORM_SECONDS * MSEC_PER_SEC));
	crew_stop(&crew);

	KUNIT_EXPECT_EQ(test, atomic_read(&storm.torn), 0);
	KUNIT_EXPECT_GT(test, storm.guarded->words[0], 0);
	KUNIT_EXPECT_FALSE(test, storm.guarded->ops->is_locked(storm.guarded->lock));
	guarded_destroy(storm.guarded);
}

#define ON_EACH_MAP(name)	KUNIT_CASE_PARAM(name, map_gen_params)

static struct kunit_case rt_cases[] = {
	ON_EACH_MAP(holders_keep_the_right_ones_out),
	ON_EACH_MAP(a_waiter_lends_the_writer_its_priority),
	ON_EACH_MAP(atomic_readers_pass_a_writer_behind_a_sleeper),
	ON_EACH_MAP(reads_nest_under_a_preemptible_one),
	ON_EACH_MAP(a_downgrade_lets_no_writer_in),
	ON_EACH_MAP(a_signal_ends_a_wait_that_may_be_long),
	ON_EACH_MAP(the_lock_tells_who_holds_and_waits),
	ON_EACH_MAP(a_softirq_never_lands_on_the_writer),
	ON_EACH_MAP(a_trylock_fails_in_a_true_hardirq),
	ON_EACH_MAP(no_reader_enters_with_interrupts_off),
	ON_EACH_MAP(a_storm_tears_nothing),
	{}
};

SCENE_SUITE(rt);
