// SPDX-License-Identifier: GPL-2.0
/*
 * Correct use that lockdep must accept, and what it then knows about the lock.
 * Every scene of the other suites checks for its silence too.
 */
#include <linux/debug_locks.h>
#include <linux/mutex.h>
#include <linux/panic.h>
#include <linux/spinlock.h>
#include <trace/events/lock.h>

#include "../lib/kunit/kernel_file.h"
#include "../lib/kunit/suite.h"

static void expect_held(full_lock_t *lock, enum lock_access access)
{
	lockdep_assert_held(lock);
	if (access == WRITER)
		lockdep_assert_held_write(lock);
	else
		lockdep_assert_held_read(lock);
	expect(!lockdep_is_held_type(lock, access == WRITER));
}

static void assert_under_every_call(struct actor *self)
{
	full_lock_t *lock = self->lock;

	for (enum lock_access access = READ_P; access < NR_ACCESSES; access++) {
		const struct lock_access_ops *calls = &scene_ops()->access[access];

		for (self->wait = WAIT_BLOCK; self->wait < NR_WAITS; self->wait++) {
			if (!calls->acquire[self->wait])
				continue;
			self->access = access;
			do_lock(self);
			expect_held(lock, access);
			do_undo(self);
			lockdep_assert_not_held(lock);
		}
		if (calls->downgrade) {
			scene_ops()->access[WRITER].acquire[WAIT_BLOCK](lock);
			calls->downgrade(lock);
			expect_held(lock, access);
			calls->release(lock);
		}
		expect(!current->lockdep_depth);
	}
}

ON_EVERY_MAP(assertions_know_how_the_lock_is_held)
{
	call(thread_on(1), assert_under_every_call);
}

static void hold_nothing(struct actor *self)
{
	expect(!current->lockdep_depth);
}

ON_MAP(a_failed_call_leaves_nothing_held, FULL_MAP)
{
	struct actor *waiter;

	take(thread_on(1), WRITER);
	waiter = thread_on(2);
	for (enum lock_access access = READ_P; access < NR_ACCESSES; access++) {
		expect(!try_take(waiter, access, WAIT_TRY));
		call(waiter, hold_nothing);
	}
	block(waiter, READ_P, WAIT_INTERRUPTIBLE);
	send_signal_to(waiter);
	finish(waiter);
	expect(!try_take(waiter, WRITER, WAIT_INTERRUPTIBLE));
	call(waiter, hold_nothing);
}

AT_EVERY_STAGE(reads_nest_in_rising_contexts, READ_BH)
{
	struct actor *reader = stall(thread_on(3), stage);

	for (enum lock_access context = stage + 1; context <= READ_IRQ; context++)
		if (lock_offers(scene_ops(), context))
			take(reader, context);
}

/* The interrupt's unlock must not end the read that it has interrupted. */
ON_MAP(an_interrupt_may_try_a_lower_context, FULL_MAP)
{
	struct actor *handler;

	take(thread_on(1), READ_BH);
	handler = interrupt_on(1, READ_IRQ);
	expect(try_take(handler, READ_NP, WAIT_TRY));
	undo(handler);
}

static void wake_from_hardirq(enum lock_access access)
{
	struct actor *handler = interrupt_on(1, READ_IRQ), *sleeper = thread_on(2);

	expect(try_take(handler, access, WAIT_TRY));
	block(sleeper, access == WRITER ? READ_P : WRITER, WAIT_BLOCK);
	await(is_asleep(sleeper));
	undo(handler);
	finish(sleeper);
}

static void a_hardirq_may_wake_a_sleeper(struct kunit *test)
{
	scene_begin(map_named(FULL_MAP), "a reader wakes a writer");
	wake_from_hardirq(READ_IRQ);
	end_scene(test);

	scene_begin(map_named(FULL_MAP), "a writer wakes a reader");
	wake_from_hardirq(WRITER);
	end_scene(test);
}

/* A script that needs no other CPU. It passes if its scene does: in silence. */
#define SILENT(name)							\
	static void name##_cue(struct actor *self);			\
	ON_MAP(name, FULL_MAP)						\
	{								\
		call(thread_on(1), name##_cue);				\
	}								\
	static void name##_cue(struct actor *self)

static full_lock_t pair[2];

static void init_pair_in_one_class(void)
{
	for (int i = 0; i < ARRAY_SIZE(pair); i++)
		psrwlock_init(&pair[i]);
}

#define READ_PAIR(lock, nested, unlock) do {				\
	lock(&pair[0]);							\
	nested(&pair[1], SINGLE_DEPTH_NESTING);				\
	unlock(&pair[1]);						\
	unlock(&pair[0]);						\
} while (0)

SILENT(nested_calls_tell_locks_of_one_class_apart)
{
	init_pair_in_one_class();
	READ_PAIR(psread_lock, psread_lock_nested, psread_unlock);
	READ_PAIR(psread_lock_any, psread_lock_any_nested, psread_unlock_any);
	preempt_disable();
	READ_PAIR(psread_lock_inatomic, psread_lock_inatomic_nested, psread_unlock);
	preempt_enable();
	local_bh_disable();
	READ_PAIR(psread_lock_bh, psread_lock_bh_nested, psread_unlock);
	local_bh_enable();
	local_irq_disable();
	READ_PAIR(psread_lock_irq, psread_lock_irq_nested, psread_unlock);
	local_irq_enable();

	psread_lock(&pair[0]);
	pswrite_lock_nested(&pair[1], SINGLE_DEPTH_NESTING);
	pswrite_unlock(&pair[1]);
	psread_unlock(&pair[0]);
}

SILENT(a_trylock_needs_no_subclass)
{
	init_pair_in_one_class();
	pswrite_lock(&pair[0]);
	if (expect(pswrite_trylock(&pair[1])))
		pswrite_unlock(&pair[1]);
	pswrite_unlock(&pair[0]);
}

static void write_under_read(full_lock_t *outer, full_lock_t *inner)
{
	psread_lock(outer);
	pswrite_lock(inner);
	pswrite_unlock(inner);
	psread_unlock(outer);
}

SILENT(a_lock_can_move_to_another_class_or_subclass)
{
	static DEFINE_PSRWLOCK(never_used, PSRW_PRIO_P, PSR_ALL);
	static struct psrwlock_class_key inner_key;

	init_pair_in_one_class();
	psrwlock_set_class(&pair[1], &inner_key);
	write_under_read(&pair[0], &pair[1]);

	init_pair_in_one_class();
	psrwlock_set_subclass(&pair[1], 2);
	write_under_read(&pair[0], &pair[1]);

	psrwlock_set_subclass(&never_used, 1);
	write_under_read(&pair[0], (full_lock_t *)&never_used);
}

SILENT(each_context_may_take_the_locks_that_suit_it)
{
	static DEFINE_PSRWLOCK(lock, PSRW_PRIO_P, PSR_ALL);
	static DEFINE_SPINLOCK(outer);
	static DEFINE_SPINLOCK(irq_unsafe);
	static DEFINE_SPINLOCK(irq_safe);
	static DEFINE_MUTEX(sleeping);

	psread_lock(&lock);
	mutex_lock(&sleeping);
	mutex_unlock(&sleeping);
	psread_unlock(&lock);

	psread_lock_any(&lock);
	spin_lock(&irq_unsafe);
	spin_unlock(&irq_unsafe);
	psread_unlock_any(&lock);

	spin_lock_irq(&outer);
	psread_lock_irq(&lock);
	psread_unlock(&lock);
	spin_unlock_irq(&outer);

	pswrite_lock(&lock);
	spin_lock(&irq_safe);
	spin_unlock(&irq_safe);
	pswrite_unlock(&lock);
}

static void expect_traced(enum lock_access access, enum lock_wait wait, unsigned int flags)
{
	struct actor *holder = thread_on(1), *waiter = thread_on(2);

	take(holder, WRITER);
	expect(!holder->waits);
	expect(!try_take(waiter, access, WAIT_TRY) && !waiter->waits);

	block(waiter, access, wait);
	expect(waiter->waits == 1 && waiter->wait_flags == flags && !waiter->waits_ended);
	if (wait == WAIT_BLOCK)
		undo(holder);
	else
		send_signal_to(waiter);
	finish(waiter);
	expect(waiter->waits == 1 && waiter->waits_ended == 1);
	expect(waiter->wait_result == (wait == WAIT_BLOCK ? 0 : -EINTR));
}

static void tracepoints_bracket_each_wait(struct kunit *test)
{
	static const struct {
		const char *map;
		enum lock_access access;
		enum lock_wait wait;
		unsigned int flags;
	} waits[] = {
		{ FULL_MAP, READ_P, WAIT_BLOCK, LCB_F_READ },
		{ FULL_MAP, READ_P, WAIT_INTERRUPTIBLE, LCB_F_READ },
		{ FULL_MAP, READ_NP, WAIT_BLOCK, LCB_F_READ | LCB_F_SPIN },
		{ FULL_MAP, READ_BH, WAIT_BLOCK, LCB_F_READ | LCB_F_SPIN },
		{ FULL_MAP, READ_IRQ, WAIT_BLOCK, LCB_F_READ | LCB_F_SPIN },
		{ FULL_MAP, READ_ANY, WAIT_BLOCK, LCB_F_READ | LCB_F_SPIN },
		{ FULL_MAP, WRITER, WAIT_BLOCK, LCB_F_WRITE },
		{ FULL_MAP, WRITER, WAIT_KILLABLE, LCB_F_WRITE },
		{ "np:np+irq", WRITER, WAIT_BLOCK, LCB_F_WRITE | LCB_F_SPIN },
	};

	for (int i = 0; i < ARRAY_SIZE(waits); i++) {
		scene_begin(map_named(waits[i].map), "%s %s", access_names[waits[i].access],
			    wait_names[waits[i].wait]);
		expect_traced(waits[i].access, waits[i].wait, waits[i].flags);
		end_scene(test);
	}
}

#define WAIT_MS	20

static void wait_a_while(struct actor *holder, struct actor *waiter, enum lock_access access)
{
	block(waiter, access, WAIT_BLOCK);
	expect(!within(WAIT_MS, !is_busy(waiter)));
	undo(holder);
	finish(waiter);
}

static void expect_row(struct kunit *test, const char *stats, const char *name,
		       unsigned long waits, unsigned long holds)
{
	unsigned long contentions, shortest_wait_us, acquisitions;
	const char *row = strstr(stats, name);
	int fields;

	KUNIT_ASSERT_NOT_NULL_MSG(test, row, "no row for %s", name);
	fields = sscanf(row + strlen(name), " %*s %lu %lu%*s %*s %*s %*s %*s %lu",
			&contentions, &shortest_wait_us, &acquisitions);
	KUNIT_ASSERT_EQ(test, fields, 3);
	KUNIT_EXPECT_EQ(test, contentions, waits);
	KUNIT_EXPECT_EQ(test, acquisitions, holds);
	/* Half, since the clocks of two CPUs are involved. */
	KUNIT_EXPECT_GE(test, shortest_wait_us, WAIT_MS * USEC_PER_MSEC / 2);
}

static void lock_stat_counts_waits_and_holds(struct kunit *test)
{
	static struct psrwlock_class_key measured;
	struct actor *reader, *writer;
	const char *stats;

	if (!IS_ENABLED(CONFIG_LOCK_STAT))
		kunit_skip(test, "needs CONFIG_LOCK_STAT");

	write_kernel_file(test, "proc", "lock_stat", "0");
	scene_begin(map_named(FULL_MAP), "two writes and a read that wait");
	if (!scene_is_over())
		psrwlock_set_class((full_lock_t *)scene_lock(), &measured);
	reader = thread_on(1);
	writer = thread_on(2);
	take(reader, READ_P);
	wait_a_while(reader, writer, WRITER);
	wait_a_while(writer, reader, READ_NP);
	wait_a_while(reader, writer, WRITER);
	end_scene(test);

	/* The end of the scene has tried one more write. */
	stats = read_kernel_file(test, "proc", "lock_stat");
	expect_row(test, stats, "&measured-W:", 2, 3);
	expect_row(test, stats, "&measured-R:", 1, 2);
}

/* Silence proves nothing once lockdep has turned itself off. */
static int require_lockdep(struct kunit *test)
{
	KUNIT_ASSERT_TRUE(test, debug_locks);
	KUNIT_ASSERT_FALSE(test, test_taint(TAINT_WARN));
	return 0;
}

static struct kunit_case lockdep_cases[] = {
	KUNIT_CASE(assertions_know_how_the_lock_is_held),
	KUNIT_CASE(a_failed_call_leaves_nothing_held),
	KUNIT_CASE_SLOW(reads_nest_in_rising_contexts),
	KUNIT_CASE(an_interrupt_may_try_a_lower_context),
	KUNIT_CASE(a_hardirq_may_wake_a_sleeper),
	KUNIT_CASE(nested_calls_tell_locks_of_one_class_apart),
	KUNIT_CASE(a_trylock_needs_no_subclass),
	KUNIT_CASE(a_lock_can_move_to_another_class_or_subclass),
	KUNIT_CASE(each_context_may_take_the_locks_that_suit_it),
	KUNIT_CASE(tracepoints_bracket_each_wait),
	KUNIT_CASE(lock_stat_counts_waits_and_holds),
	{}
};

SCENE_SUITE(lockdep, .init = require_lockdep);
